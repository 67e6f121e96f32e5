"""The detector problem's data and what follows from them: all that its judges work on."""

from dataclasses import dataclass

from fdibench.models.model import Model
from fdibench.problems.base import Problem
from fdibench.problems.detector.proof import Extent


@dataclass(frozen=True, eq=False, kw_only=True)
class Statement(Problem):
    model: Model
    proof: Extent

    @property
    def sizes(self) -> dict[str, int]:
        return dict(self.model.sizes)
