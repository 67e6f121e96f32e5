"""The model: a plant by its parameters, with its signals, faults and controller."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fdibench.models.arithmetic import FLOATS, Arithmetic
from fdibench.models.controller import Controller
from fdibench.models.function import FunctionPlant
from fdibench.models.parameters import Parameter, box_of
from fdibench.models.plant import Drift, FormulaPlant, Matrices
from fdibench.models.signals import Signals
from fdibench.systems.arrays import Array
from fdibench.systems.box import Box

ENUMERATED = 10
"""With more uncertain parameters than this, the corners are sampled and not all visited."""
STACKED_ENTRIES = 2**22


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """A *point* holds the uncertain parameters in their order, along its last axis.

    ``dt`` is the time base of the matrices, 0 if continuous; ``sample_time`` is the detector's.
    """

    name: str
    parameters: tuple[Parameter, ...]
    signals: Signals
    plant: FormulaPlant | FunctionPlant
    controller: Controller
    dt: float
    sample_time: float
    states: tuple[str, ...] = ()
    drift: Drift | None = None

    @cached_property
    def uncertain(self) -> tuple[Parameter, ...]:
        """The sides of the box, the measured parameters included."""
        return tuple(each for each in self.parameters if each.is_uncertain)

    @cached_property
    def box(self) -> Box:
        return box_of(self.parameters)

    @property
    def nominal(self) -> Array:
        return np.array([each.value for each in self.uncertain])

    @property
    def can_be_enclosed(self) -> bool:
        """Whether a point may hold balls or other such numbers. If not, only corners are proven."""
        return isinstance(self.plant, FormulaPlant)

    @property
    def drifting(self) -> Array:
        """Which logged signals have no bound, so that no residual may read them."""
        sensors = self.drift.sensors if self.drift else np.zeros(len(self.signals.sensors), bool)
        return np.concatenate([np.zeros(len(self.signals.inputs), bool), sensors])

    @cached_property
    def sizes(self) -> dict[str, int]:
        signals = self.signals
        return {
            "n": len(self.matrices(self.nominal).A),
            "ny": len(signals.sensors),
            "nu": len(signals.inputs),
            "nd": len(signals.disturbances),
            "nf": len(signals.faults),
            "m": self.box.dimension,
        }

    @cached_property
    def survey(self) -> Array:
        """The nominal point, then every corner or a seeded sample of the corners."""
        box = self.box
        if box.dimension <= ENUMERATED:
            return np.vstack([self.nominal, box.vertices])
        is_upper = np.random.default_rng(0).random((2**ENUMERATED, box.dimension)) < 0.5
        return np.vstack([self.nominal, np.where(is_upper, box.upper, box.lower)])

    def affordable(self, points: Array) -> Array:
        """Return the points or, for a large model, the first and a seeded sample of the others."""
        signals = self.signals
        width = self.sizes["n"] + len(self.controller.matrices[0].numbers) + len(signals.sizes)
        most = max(STACKED_ENTRIES // width**2, 8)
        if len(points) <= most:
            return points
        return np.vstack([points[0], np.random.default_rng(0).permutation(points[1:])[: most - 1]])

    def values(self, point: Any, arithmetic: Arithmetic = FLOATS) -> dict[str, Any]:
        """Return every parameter by name. The floats of a point become the given kind of number."""
        if arithmetic.dtype is float:
            sides = list(np.moveaxis(np.asarray(point, dtype=float), -1, 0))
        else:
            sides = [
                arithmetic.number(float(x)) if isinstance(x, float | int) else x for x in point
            ]
        fixed = {each.name: arithmetic.number(each.value) for each in self.parameters}
        return fixed | {each.name: side for each, side in zip(self.uncertain, sides, strict=True)}

    def matrices(self, point: Any, arithmetic: Arithmetic = FLOATS) -> Matrices:
        """Return the plant on its own time base; in floats, also at a stack of points."""
        if not self.can_be_enclosed and arithmetic.dtype is not float:
            if not all(isinstance(side, float) for side in point):
                raise TypeError("a model from a function is known only at points given as floats")
            return self.plant.at(self.values(point), arithmetic)
        plant = self.plant.at(self.values(point, arithmetic), arithmetic)
        if self.drift:
            plant = self.drift.removed_from(plant, arithmetic)
        return Matrices(*stacked(plant, point))

    def describe(self, point: Array) -> str:
        """Word a point for a message."""
        pairs = zip(self.uncertain, point, strict=True)
        return ", ".join(f"{each.name} = {value:.6g}" for each, value in pairs)

    def to_fields(self) -> dict[str, Any]:
        """Return the model's file, less its name, as plain data. A table's order counts."""
        fields: dict[str, Any] = {"dt": self.dt} if self.dt else {}
        fields["sample_time"] = self.sample_time
        if self.states:
            fields["states"] = list(self.states)
        fields |= self.plant.to_fields()
        if self.parameters:
            fields["parameters"] = {each.name: each.to_field() for each in self.parameters}
        return fields | self.signals.to_fields() | self.controller.to_fields()


def stacked(matrices: Any, point: Any) -> list[Array]:
    """Give each matrix one copy a point, which it lacks if no parameter is uncertain."""
    stack = point.shape[:-1] if isinstance(point, np.ndarray) else ()
    return [np.broadcast_to(matrix, (*stack, *matrix.shape[-2:])) for matrix in matrices]
