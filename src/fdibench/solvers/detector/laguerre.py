"""The convex optimum: for each fault, one filter that detects it and one that names it."""

import math
from functools import partial
from typing import Annotated

from fdibench.errors import Failed
from fdibench.options import NonNegative, Range
from fdibench.problems.design import Design
from fdibench.problems.detector.memory import memory_of
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.problems.detector.reach import Reach
from fdibench.problems.detector.verification import with_thresholds
from fdibench.solvers.clock import proving
from fdibench.solvers.detector.conditioning import Conditioning
from fdibench.solvers.detector.shared.goals import Goal, goals
from fdibench.solvers.laguerre.basis import coefficients_of
from fdibench.solvers.laguerre.optimum import Optimum, Search
from fdibench.solvers.laguerre.shortest import Wanted, shortest_filter
from fdibench.solvers.strategy import strategy
from fdibench.systems.arrays import Array

CORNERS, INSIDE = 256, 12
HEADROOM = 0.01
"""The thresholds lie this share of H above their proof. A warm-up can end once the start adds less
than that. Otherwise it may last until the start is lost in rounding, which is twice as long."""


@strategy("laguerre", kind="relaxed", default=True)
def laguerre(
    problem: DetectorProblem,
    *,
    delay: NonNegative | None = None,
    memory: NonNegative | None = None,
    within: Annotated[float, Range(0, 1)] = 0.05,
    pole: Annotated[float, Range(0, 0.999999)] | None = None,
    terms: Annotated[int, Range(0, 64)] | None = None,
) -> Design:
    """Minimise sure fault sizes over Laguerre filters; delay and memory are limits in seconds.

    References
    ----------
    The basis of [Wahlberg1991]. See docs/references.md.
    """
    conditioning, period = Conditioning.of(problem), problem.model.sample_time
    peaks = Reach(problem.model).faulty / conditioning.logged
    wanted = Wanted(within, math.inf if memory is None else _samples(memory, period), pole, terms)
    chosen = []
    for name, goal in goals(conditioning, CORNERS, INSIDE):
        search = Search(goal, None if delay is None else _samples(delay, period))
        try:
            chosen.append(shortest_filter(search, partial(_memory, goal, peaks), wanted))
        except Failed as error:
            raise Failed(f"{name}: {error}") from None
    longest = period * max(each.memory for each in chosen)
    note = f"its memory is {longest:g} s, and the warm-up on a log at most about that"
    design = conditioning.design([each.optimum.filter for each in chosen], note)
    return _with_headroom(problem, design)


def _samples(seconds: float, period: float) -> int:
    return math.floor(min(seconds / period, 1e15) + 1e-9)


def _memory(goal: Goal, peaks: Array, found: Optimum) -> int:
    """Return the samples after which the log adds less to a residual than its headroom."""
    healthy = found.healthy
    if len(goal.parts) > 1:
        healthy = goal.parts[0].measured(found.basis, coefficients_of(found.filter)).healthy.max()
    return memory_of(found.filter, peaks, HEADROOM * healthy)


@proving()
def _with_headroom(problem: DetectorProblem, design: Design) -> Design:
    try:
        design = with_thresholds(problem, design)
    except Failed:
        return design  # The verifier names the cause.
    room = HEADROOM * design["threshold"]
    named_by = problem.detector(design).named_by
    return design.with_matrices(
        threshold=design["threshold"] + room,
        naming_threshold=design["naming_threshold"] + room[named_by],
    )
