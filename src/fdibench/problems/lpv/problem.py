"""The LPV problem: reading it, and what it offers to the rest of the program."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Literal, Self

from fdibench.errors import Infeasible
from fdibench.problems.base import Problem, family
from fdibench.problems.design import Design, Verdict
from fdibench.problems.fields import Fields
from fdibench.problems.lpv.gains import read_gains
from fdibench.problems.lpv.limits import Limits
from fdibench.problems.lpv.plant import SIGNAL_SIZES, SPELLINGS, Plant
from fdibench.problems.lpv.task import Form, Objective, Task
from fdibench.problems.lpv.verification import judge
from fdibench.systems.statespace import System

ScenarioName = Literal["open-loop", "quadrotor"]
QUADROTOR_SIZES = {"n": 8, "ny": 8, "nd": 3, "np": 2}
QUADROTOR_INPUTS = 5


@family
@dataclass(frozen=True, eq=False, kw_only=True)
class LpvProblem(Problem, Task):
    """Make a residual r follow the sensor faults Q f, whatever the scheduling parameters do."""

    scenario: ScenarioName = "open-loop"

    family = "lpv"
    keys = (
        *chain(*SPELLINGS),
        *("Q", "rho_lower", "rho_upper", "decay_rate", "pole_radius", "gain_bound"),
        *("form", "objective", "scenario", *SIGNAL_SIZES),
    )
    alternatives = (*SPELLINGS, ("pole_radius", "gain_bound"))
    gain_keys = ("L", "M")
    design_keys = ("L", "M", "P", "rate_bound")

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        fields.require_continuous_time(cls.family)
        plant = Plant.from_fields(fields)
        form = fields.value("form", Form, "reduced")
        objective = fields.value("objective", Objective, "variance" if plant.signals else "gains")
        if objective == "variance" and not plant.signals:
            raise fields.error("objective", f"variance needs {', '.join(SIGNAL_SIZES)}")
        if objective == "variance" and form == "augmented":
            raise fields.error(
                "form", "objective=variance has its own extra states; set form=reduced"
            )
        scenario = fields.value("scenario", ScenarioName, "open-loop")
        fits = QUADROTOR_SIZES.items() <= plant.sizes.items()
        if scenario == "quadrotor" and not (fits and plant.B.shape[2] == QUADROTOR_INPUTS):
            raise fields.error(
                "scenario",
                "the quadrotor has 8 states, 5 inputs, 3 disturbances, 8 sensors and 2 "
                "parameters, and this plant has not; set scenario=open-loop",
            )
        return cls(
            name=fields.value("name", str),
            plant=plant,
            limits=Limits.from_fields(fields, plant.A),
            form=form,
            objective=objective,
            scenario=scenario,
        )

    def to_fields(self) -> dict[str, Any]:
        choices = {"form": self.form, "objective": self.objective, "scenario": self.scenario}
        return self.plant.to_fields() | self.limits.to_fields() | choices

    @property
    def sizes(self) -> dict[str, int]:
        return self.plant.sizes

    @property
    def warnings(self) -> tuple[str, ...]:
        diagnosis = self.diagnosis
        if diagnosis.constant_faults.holds:
            return ()
        warning = f"{diagnosis.constant_faults.reason}, so no estimator can follow it"
        if self.objective == "gains":
            warning += f" and J is at least {diagnosis.least_error:.6g}"
        return (warning,)

    def check_feasible(self) -> None:
        if not self.diagnosis.observer.holds:
            raise Infeasible(self.diagnosis.observer.reason)

    def read_matrices(self, fields: Fields) -> dict[str, Any]:
        needs_M = self.objective == "gains" and not self.diagnosis.exact_decoupling.holds
        return read_gains(fields, self.plant.box, self.model, needs_M)

    def verify(self, design: Design) -> Verdict:
        verdict, diagnosis = judge(self, design), self.diagnosis
        return replace(
            verdict,
            floor=diagnosis.least_error if self.objective == "gains" else None,
            details={**verdict.details, **diagnosis.answers()},
        )

    def estimator(self, design: Design, rho: Any) -> System:
        """Return the estimator from (u, y) to r at one value of the scheduling parameters."""
        model, L, M = self.frozen(self.gains(design), self.plant.box.inside(rho))
        return model.estimator(L, M)

    def systems(self, design: Design) -> list[System]:
        """Return the estimator at each vertex."""
        return [self.estimator(design, vertex) for vertex in self.plant.box.vertices]
