"""A published number or statement beside what is measured."""

import math
from dataclasses import dataclass
from typing import Literal

ClaimVerdict = Literal["reproduced", "within_rounding", "not_reproduced"]


@dataclass(frozen=True)
class Claim:
    """One claim of a paper.

    Attributes
    ----------
    id
        The family, a dot, and a short name.
    measured, verdict, note
        Computed on the spot; the note says why in one line.
    recorded, tolerance
        The verdict and the value known to be right, and how far the value may lie from that.
        They serve only to notice a change. A recorded value of None leaves the value free.
    """

    id: str
    published: float | str
    measured: float | str
    verdict: ClaimVerdict
    note: str
    recorded: tuple[ClaimVerdict, float | str | None]
    tolerance: float = 0.0

    @property
    def moved(self) -> bool:
        verdict, value = self.recorded
        if verdict != self.verdict:
            return True
        if isinstance(value, str) or isinstance(self.measured, str):
            return value is not None and value != self.measured
        return value is not None and not math.isclose(self.measured, value, abs_tol=self.tolerance)


def verdict_of(holds: bool, within_rounding: bool = False) -> ClaimVerdict:
    return "reproduced" if holds else "within_rounding" if within_rounding else "not_reproduced"
