"""The plant dx/dt = A x + B u + E d + Bf f, y = C x + D u + F f + noise, over its box."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from fdibench.fields.reader import Fields
from fdibench.options import Positive
from fdibench.problems.lpv.schedule import read_schedule
from fdibench.proofs.balls import balls
from fdibench.systems.arrays import Array, is_constant
from fdibench.systems.box import Box

SHAPES = {
    "A": ("n", "n"),
    "B": ("n", "nu"),
    "E": ("n", "nd"),
    "C": ("ny", "n"),
    "D": ("ny", "nu"),
    "Bf": ("n", "nf"),
    "F": ("ny", "nf"),
}
STORED_UNLESS_ZERO = ("D", "Bf")
SPELLINGS = tuple((name, f"{name}_affine", f"{name}_vertices") for name in SHAPES)
SIGNAL_SIZES = {
    "noise_density": "ny",
    "fault_rms": "nf",
    "fault_bandwidth": "nf",
    "disturbance_rms": "nd",
    "disturbance_bandwidth": "nd",
}


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """White sensor noise, and faults and disturbances as first-order random processes."""

    noise_density: Array
    fault_rms: Array
    fault_bandwidth: Array
    disturbance_rms: Array
    disturbance_bandwidth: Array

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(**{k: _levels(fields, k, fields.sizes[n]) for k, n in SIGNAL_SIZES.items()})


@dataclass(frozen=True, eq=False)
class Plant:
    """All matrices but Q have one block a vertex. The residual is to follow Q f.

    ``terms`` holds the affine terms of those matrices that the user gave so.
    """

    box: Box
    A: Array
    B: Array
    E: Array
    C: Array
    F: Array
    D: Array
    Bf: Array
    Q: Array
    signals: NoiseModel | None
    terms: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        box = read_schedule(fields)
        stacks = _read_matrices(fields, box)
        Q = fields.matrix("Q", "nr", "nf") if "Q" in fields else np.eye(fields.sizes["nf"])
        for key, matrix in (("F", np.concatenate([stacks["F"], stacks["Bf"]], 1)), ("Q", Q)):
            if not matrix.any():
                raise fields.error(key, "found only zeros, which leaves no fault to estimate")
        noisy = any(key in fields for key in SIGNAL_SIZES)
        signals = NoiseModel.from_fields(fields) if noisy else None
        terms = {
            name: fields.stack(key, box.dimension + 1, *SHAPES[name])
            for name, key, _ in SPELLINGS
            if key in fields
        }
        return cls(box, **stacks, Q=Q, signals=signals, terms=terms)

    def readings(self) -> list[Self]:
        """Return in balls each plant that a proof must cover. For use under `precise`.

        The first has the vertices that are stored, and that make the problem's id. If they were
        rounded from affine terms, the second has the vertices that those terms really give.
        """
        stored = replace(balls(self), box=self.box)
        given: dict[str, Any] = {k: self.box.from_affine(X) for k, X in stored.terms.items()}
        if all((getattr(stored, name) == X).all() for name, X in given.items()):
            return [stored]
        return [stored, replace(stored, **given)]

    def mapped(self, change: Callable[[Array], Array]) -> Self:
        """Apply a function of the leading axis, such as a blend, to every scheduled matrix."""
        changed: dict[str, Any] = {name: change(getattr(self, name)) for name in SHAPES}
        return replace(self, terms={}, **changed)

    def to_fields(self) -> dict[str, Any]:
        fields = {"rho_lower": self.box.lower, "rho_upper": self.box.upper}
        for name in SHAPES:
            stack = getattr(self, name)
            if name in STORED_UNLESS_ZERO and not stack.any():
                continue
            fields |= {name: stack[0]} if is_constant(stack) else {f"{name}_vertices": stack}
        if not np.array_equal(self.Q, np.eye(self.F.shape[2])):
            fields["Q"] = self.Q
        fields |= vars(self.signals) if self.signals else {}
        return {key: value for key, value in fields.items() if value.size}

    @property
    def sizes(self) -> dict[str, int]:
        (_, ny, n), nd, nf = self.C.shape, self.E.shape[2], self.F.shape[2]
        return {"n": n, "ny": ny, "nd": nd, "nf": nf, "np": self.box.dimension}


def _read_matrices(fields: Fields, box: Box) -> dict[str, Array]:
    """Read the given matrices first, since they fix the sizes of those that are left out."""
    given = [keys for keys in SPELLINGS if any(key in fields for key in keys)]
    absent = [keys for keys in SPELLINGS if keys not in given]
    required = ("A", "C") if any(keys[0] == "Bf" for keys in given) else ("A", "C", "F")
    for name, affine, by_vertex in absent:
        if name in required:
            raise fields.error(name, f"missing; give {name} if constant, {affine} or {by_vertex}")
    return {keys[0]: _at_vertices(fields, box, keys) for keys in [*given, *absent]}


def _at_vertices(fields: Fields, box: Box, spellings: tuple[str, str, str]) -> Array:
    name, affine, _ = spellings
    given = [key for key in spellings if key in fields]
    if len(given) > 1:
        raise fields.error(given[0], f"found {given[1]} too; give only one of them")
    count = len(box.corners)
    if given in ([], [name]):
        return np.tile(fields.matrix(name, *SHAPES[name], zero_if_absent=True), (count, 1, 1))
    [key] = given
    if not box.dimension:
        raise fields.error("rho_lower", f"missing; {key} needs the box, rho_lower and rho_upper")
    stack = fields.stack(key, f"the length of {key}", *SHAPES[name])
    expected, which = (
        (box.dimension + 1, "the constant term, then one a parameter")
        if key == affine
        else (count, "one a vertex of the box")
    )
    if len(stack) != expected:
        raise fields.error(key, f"found {len(stack)} matrices, expected {expected}: {which}")
    if key == affine and not np.isfinite(stack := box.from_affine(stack)).all():
        raise fields.error(key, "the matrix overflows at a vertex of the box; choose other units")
    return stack


def _levels(fields: Fields, key: str, count: int) -> Array:
    """Read one positive number a channel, or one for all."""
    if not count:
        return np.zeros(0)
    if key not in fields:
        raise fields.error(key, f"missing; the noise model needs all of {', '.join(SIGNAL_SIZES)}")
    values = fields.value(key, list[Positive])
    if len(values) not in (1, count) or math.inf in values:
        raise fields.error(key, f"found {values}, expected {count} finite numbers, or one for all")
    return np.broadcast_to(values, count).copy()
