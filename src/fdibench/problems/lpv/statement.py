"""The lpv problem's data and what follows from them: all that its judges work on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from fdibench.problems.base import Problem
from fdibench.problems.design import Design
from fdibench.problems.lpv.diagnosis import Diagnosis, diagnose
from fdibench.problems.lpv.gains import Gains
from fdibench.problems.lpv.limits import Limits
from fdibench.problems.lpv.model import Model, augmented, reduced, shaped
from fdibench.problems.lpv.plant import Plant
from fdibench.problems.lpv.scales import Scales
from fdibench.systems.arrays import Array

Form = Literal["reduced", "augmented"]
Objective = Literal["gains", "variance"]
ScenarioName = Literal["open-loop", "quadrotor"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Statement(Problem):
    plant: Plant
    limits: Limits
    form: Form
    objective: Objective
    scenario: ScenarioName = "open-loop"

    @property
    def sizes(self) -> dict[str, int]:
        return self.plant.sizes

    @cached_property
    def model(self) -> Model:
        return self.model_of(self.plant)

    def model_of(self, plant: Plant) -> Model:
        """Return the estimator's model for the plant in another form, such as in balls."""
        if self.objective == "variance" and plant.signals:
            return shaped(plant, plant.signals)
        return (augmented if self.form == "augmented" else reduced)(plant)

    @cached_property
    def units(self) -> Scales:
        return Scales.of(self.model, self.limits)

    @cached_property
    def diagnosis(self) -> Diagnosis:
        return diagnose(self.plant, self.limits, self.model_of)

    @cached_property
    def scale(self) -> float:
        """The objective of the estimator that always reports zero."""
        if self.objective == "variance" and self.plant.signals:
            return float(np.sum((self.plant.Q * self.plant.signals.fault_rms) ** 2))
        return float(np.linalg.norm(self.plant.Q, 2) ** 2)

    def gains(self, design: Design) -> Gains:
        return Gains.of(self.plant.box, self.model, design)

    def frozen(self, gains: Gains, points: Array) -> tuple[Model, Array, Array]:
        """Return the model, L and M at one point of the box, or at each of several."""
        model = self.model.mapped(lambda stack: self.plant.box.blend(stack, points))
        return model, *gains.at(points, model, self.units)
