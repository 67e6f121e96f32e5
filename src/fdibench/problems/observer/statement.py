"""The observer problem's data and what follows from them: all that its judges work on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from fdibench.problems.base import Problem
from fdibench.problems.observer.plant import Plant
from fdibench.proofs.sampling import sampled
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System


@dataclass(frozen=True, eq=False, kw_only=True)
class Statement(Problem, Plant):
    B: Array
    gamma_fault_ratio: float | None = None
    unsampled: Mapping[str, Array] = field(default_factory=dict)
    """A, B and Bd in continuous time, if the plant is their zero-order hold over ``dt``."""

    def enclosed(self) -> Plant:
        plant = super().enclosed()
        if not self.unsampled:
            return plant
        A, Bd = sampled(
            System(self.unsampled["A"], self.unsampled["Bd"], self.C, self.Dd), self.dt
        )[:2]
        return replace(plant, A=A, Bd=Bd)

    @property
    def sizes(self) -> dict[str, int]:
        return {"n": self.n, "ny": self.ny, "nd": self.nd, "nz": len(self.Cz)}
