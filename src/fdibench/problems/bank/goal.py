"""A loop with the objective that its bank is judged by."""

from dataclasses import dataclass
from functools import cached_property

from fdibench.errors import NoDesign
from fdibench.problems.bank.cascade import Cascade
from fdibench.problems.bank.loop import Loop
from fdibench.problems.bank.objective import Name, Weights
from fdibench.problems.bank.preconditions import loop_obstacle
from fdibench.problems.bank.vertices import Survey


@dataclass(frozen=True, eq=False, kw_only=True)
class Goal:
    loop: Loop
    objective: Name
    weights: Weights

    @cached_property
    def cascades(self) -> list[Cascade]:
        return [Cascade(self.loop, fault) for fault in range(self.loop.plant.nf)]

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.loop)

    @cached_property
    def loop_obstacle(self) -> NoDesign | None:
        return loop_obstacle(self.survey)
