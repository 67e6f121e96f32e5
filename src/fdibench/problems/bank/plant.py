"""The uncertain plant, as the user gives it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from fdibench.fields.boxes import read_box
from fdibench.fields.reader import Fields
from fdibench.systems.arrays import Array
from fdibench.systems.box import Box

UNCERTAIN = ("Ap", "Bp", "Cp")
PARTS = ("H", "G", "lower", "upper")
MATRICES = (*UNCERTAIN, "Dp1", "Dp2", "Ra", "Rs")
PLANT_KEYS = (*MATRICES, *(f"{part}_{name}" for name in UNCERTAIN for part in PARTS))


@dataclass(frozen=True, eq=False)
class Perturbation:
    """-H diag(delta) G, with delta in the box."""

    H: Array
    G: Array
    box: Box

    @classmethod
    def from_fields(cls, fields: Fields, name: str, rows: int, columns: int) -> Self:
        keys = H, G, lower, upper = [f"{part}_{name}" for part in PARTS]
        given = [key for key in keys if key in fields]
        if not given:
            return cls(np.zeros((rows, 0)), np.zeros((0, columns)), Box.unit(0))
        if missing := [key for key in (*keys, name) if key not in fields]:
            raise fields.error(
                missing[0],
                f"missing; {given[0]} needs it, as in {name} - {H} diag(delta) {G} with "
                f"{lower} <= delta <= {upper}",
            )
        left = fields.matrix(H, rows, f"m_{name}")
        count = left.shape[1]
        box = read_box(fields, lower, upper, count)
        return cls(left, fields.matrix(G, count, columns), box)

    def at(self, delta: Array) -> Array:
        return np.asarray(-(self.H * delta[..., None, :]) @ self.G)


@dataclass(frozen=True, eq=False)
class Plant:
    """xp+ = Ap xp + Bp u + Dp1 w + Ra f,  y = Cp xp + Dp2 w + Rs f, with Ap, Bp, Cp uncertain.

    A point of the box is eta in [-1, 1]^m, one entry for each parameter whose limits differ: -1
    is the limit nearer to zero, and 1 the farther one.
    """

    Ap: Array
    Bp: Array
    Cp: Array
    Dp1: Array
    Dp2: Array
    Ra: Array
    Rs: Array
    perturbations: tuple[Perturbation, ...]

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        Ap = fields.matrix("Ap", "n", "n")
        Bp = fields.matrix("Bp", "n", "nu", zero_if_absent=True)
        Cp = fields.matrix("Cp", "ny", "n")
        Dp1, Dp2 = _pair(fields, "Dp1", "Dp2", "nw")
        if not (Dp1.any() or Dp2.any()):
            raise fields.error(
                "Dp2", "found no disturbance to set a threshold by; give Dp1 or Dp2, for |w| <= 1"
            )
        Ra, Rs = _pair(fields, "Ra", "Rs", "nf")
        if not Rs.size:
            Ra, Rs = np.zeros(Cp.T.shape), np.eye(len(Cp))
        perturbations = tuple(
            Perturbation.from_fields(fields, name, *matrix.shape)
            for name, matrix in zip(UNCERTAIN, (Ap, Bp, Cp), strict=True)
        )
        return cls(Ap, Bp, Cp, Dp1, Dp2, Ra, Rs, perturbations)

    def to_fields(self) -> dict[str, Any]:
        fields = {key: getattr(self, key) for key in MATRICES}
        for name, perturbation in zip(UNCERTAIN, self.perturbations, strict=True):
            values = perturbation.H, perturbation.G, perturbation.box.lower, perturbation.box.upper
            fields |= {f"{part}_{name}": value for part, value in zip(PARTS, values, strict=True)}
        return {key: value for key, value in fields.items() if value.size}

    @property
    def ny(self) -> int:
        return len(self.Cp)

    @property
    def nw(self) -> int:
        return int(self.Dp1.shape[1])

    @property
    def nf(self) -> int:
        return int(self.Rs.shape[1])

    @property
    def m(self) -> int:
        return len(self.free)

    @cached_property
    def box(self) -> Box:
        """The parameters of Ap, then those of Bp and of Cp."""
        lower = np.concatenate([p.box.lower for p in self.perturbations])
        return Box(lower, np.concatenate([p.box.upper for p in self.perturbations]))

    @cached_property
    def reach(self) -> Array:
        """The step from the centre of each parameter's range to its limit at eta = 1."""
        half = self.box.width / 2
        return np.where(self.box.centre < 0, -half, half)

    @cached_property
    def free(self) -> Array:
        return self.box.free

    @property
    def nominal(self) -> Array:
        """The point of the box that is nearest to delta = 0."""
        return np.asarray(np.clip(-self.box.centre[self.free] / self.reach[self.free], -1, 1))

    @property
    def nearest_zero(self) -> Array:
        """The parameters at that point."""
        return np.asarray(np.clip(0.0, self.box.lower, self.box.upper))

    def delta(self, eta: Array) -> Array:
        delta = np.tile(self.box.centre, (*eta.shape[:-1], 1))
        delta[..., self.free] += eta * self.reach[self.free]
        return delta

    def at(self, eta: Array) -> list[Array]:
        """Return Ap, Bp and Cp at one point of the box, or at a stack of them."""
        ends = np.cumsum([len(p.G) for p in self.perturbations])
        deltas = np.split(self.delta(eta), ends[:-1], axis=-1)
        return [
            getattr(self, name) + perturbation.at(delta)
            for name, perturbation, delta in zip(UNCERTAIN, self.perturbations, deltas, strict=True)
        ]

    def narrowed(self, box: Box) -> Self:
        """Return the same plant on another box."""
        ends = np.cumsum([len(p.G) for p in self.perturbations])[:-1]
        boxes = map(Box, np.split(box.lower, ends), np.split(box.upper, ends))
        pairs = zip(self.perturbations, boxes, strict=True)
        return replace(self, perturbations=tuple(replace(p, box=part) for p, part in pairs))

    def sensor_of(self, fault: int) -> int | None:
        """Return the sensor, counted from 1, of a fault that touches nothing else."""
        [touched] = np.nonzero(self.Rs[:, fault])
        return int(touched[0]) + 1 if len(touched) == 1 and not self.Ra[:, fault].any() else None

    @cached_property
    def labels(self) -> list[str]:
        sensors = [self.sensor_of(fault) for fault in range(self.nf)]
        return [
            f"sensor {sensor}" if sensor and sensors.count(sensor) == 1 else f"fault {fault + 1}"
            for fault, sensor in enumerate(sensors)
        ]


def _pair(fields: Fields, state: str, output: str, columns: str) -> tuple[Array, Array]:
    """Read how a signal enters the state and the output; an absent matrix is zero."""
    rows = {state: "n", output: "ny"}
    given_first = sorted(rows, key=lambda key: key not in fields)
    read = {key: fields.matrix(key, rows[key], columns, zero_if_absent=True) for key in given_first}
    return read[state], read[output]
