"""Timing a short case several times, since one reading of it is mostly noise."""

import time
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace

from fdibench.problems.base import Problem
from fdibench.results.result import Result

SHORT = 0.5
"""Seconds."""


@dataclass(frozen=True)
class Repeats:
    """A case runs up to ``most`` times, and is not begun again after ``seconds``."""

    most: int = 1
    seconds: float = SHORT

    def timed(self, evaluate: Callable[[Problem], Result], problem: Problem) -> Result:
        """Return the run of the median time. Each has a problem on which no other has worked."""
        runs: list[Result] = []
        started = time.perf_counter()
        while not runs or (len(runs) < self.most and time.perf_counter() - started < self.seconds):
            runs.append(evaluate(deepcopy(problem) if self.most > 1 else problem))
        # A user's strategy may vary from run to run, and the first outcome must stand.
        first = runs[0].row
        alike = [
            run for run in runs if (run.row.status, run.row.bound) == (first.status, first.bound)
        ]
        median = sorted(alike, key=lambda run: run.row.seconds or 0.0)[(len(alike) - 1) // 2]
        return replace(median, row=replace(median.row, timings=len(alike)))


ONCE = Repeats()
