"""The default: BFGS from several starts, and the other methods wherever they may prove more."""

import math
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial

from fdibench.errors import BREAKDOWNS, Failed, NoDesign
from fdibench.options import Count, NonNegative
from fdibench.problems.design import Design
from fdibench.problems.predictor.coordinates import rounded
from fdibench.problems.predictor.problem import PredictorProblem
from fdibench.problems.verdict import Verdict
from fdibench.solvers.clock import proving
from fdibench.solvers.floors import floors_of
from fdibench.solvers.predictor.certifier import certify
from fdibench.solvers.predictor.continuation import continuation
from fdibench.solvers.predictor.nominal import nominal
from fdibench.solvers.predictor.popov_lmi import popov_lmi
from fdibench.solvers.predictor.portfolio.multistart import multistart
from fdibench.solvers.predictor.small_gain import small_gain
from fdibench.solvers.predictor.vertices import vertices
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy

NEAR_THE_FLOOR, TIGHT_PROOF = 1e-3, 0.05
# Up to these orders 2n + m, a method takes a second or two, or some tens of seconds.
QUICK_POPOV, QUICK_NOMINAL, AFFORDABLE = 16, 40, 24
QUICK_VERTICES = 16

Method = Callable[[PredictorProblem, Backend], Design]


@strategy("portfolio", kind="local", default=True)
def portfolio(
    problem: PredictorProblem,
    backend: Backend,
    seed: int,
    *,
    evaluations: Count = 4000,
    barrier: bool = True,
    iterations: Count = 200,
    steps: Count = 40,
    tolerance: NonNegative = 2e-3,
) -> Design:
    """Refine the convex designs by BFGS, and keep whichever design has the lowest proven bound.

    References
    ----------
    The descent of [Lewis2013], for the problem of [Collins2000]. See docs/references.md.
    """
    contest, order = _Contest(problem, backend), 2 * problem.plant.n + problem.plant.m
    if order <= QUICK_NOMINAL:
        contest.enter("nominal", nominal)
    if not problem.plant.m and contest.judged().is_optimal:
        return contest.winner()
    if order <= QUICK_POPOV:
        contest.enter("popov-lmi", popov_lmi)
    starts = [design for design in contest.designs.values() if design is not None]
    contest.enter("bfgs", lambda problem, _: multistart(problem, starts, seed, evaluations))

    # These minimise what a certificate can prove, which matters where the proof is loose.
    continued = partial(
        continuation, barrier=barrier, iterations=iterations, steps=steps, tolerance=tolerance
    )
    if not contest.judged().is_tight and order <= AFFORDABLE:
        contest.enter("popov-lmi", popov_lmi)
        contest.enter("continuation", continued)
        contest.enter("vertices", partial(vertices, max_vertices=QUICK_VERTICES))
    last_resorts: dict[str, Method] = {
        "nominal": nominal,
        "small-gain": small_gain,
        "popov-lmi": popov_lmi,
        "continuation": continued,
        "vertices, all of them": vertices,
    }
    for name, method in last_resorts.items():
        verdict = contest.judged().verdict
        if not verdict.verified or (verdict.guarantee != "box" and order <= AFFORDABLE):
            contest.enter(name, method)
    return contest.winner()


class _Contest:
    """The designs of several methods, and the best verdict on any of them."""

    def __init__(self, problem: PredictorProblem, backend: Backend) -> None:
        self.problem, self.backend = problem, backend
        self.designs: dict[str, Design | None] = {}
        self.verdict = Verdict(False)
        self._best: Design | None = None
        self._waiting: dict[str, Design] = {}

    def enter(self, name: str, method: Method) -> None:
        if name not in self.designs:
            self.designs[name] = None
            with suppress(NoDesign, *BREAKDOWNS):
                # Another method's own bound would stand in the way of a verdict that is weaker.
                design = replace(method(self.problem, self.backend), claimed=None, guarantee="")
                self.designs[name] = self._waiting[name] = design

    def judged(self) -> "_Contest":
        """Prove the waiting designs, the most promising first, while one may still win."""
        waiting, self._waiting = self._waiting, {}
        for gain, name in sorted(self._gains(waiting.items())):
            if (False, False, gain) >= _rank(self.verdict):
                break
            # Every strategy has one proof for free. The others serve this one's choice.
            with suppress(NoDesign, *BREAKDOWNS), nullcontext() if self._best else proving():
                design = certify(self.problem, waiting[name], Backend())
                if _rank(verdict := self.problem.verify(design)) < _rank(self.verdict):
                    self.verdict, self._best = verdict, design
        return self

    @property
    def is_optimal(self) -> bool:
        floor = max((floor.value for floor in floors_of(self.problem)), default=0.0)
        return _rank(self.verdict) <= (False, False, floor * (1 + NEAR_THE_FLOOR))

    @property
    def is_tight(self) -> bool:
        achieved = self.verdict.achieved or 0.0
        return _rank(self.verdict) <= (False, False, achieved * (1 + TIGHT_PROOF))

    def winner(self) -> Design:
        self.judged()
        if self._best is None:
            raise Failed(f"none of {'; '.join(self.designs)} gave a design that can be proven")
        return self._best

    def _gains(self, designs: Iterable[tuple[str, Design]]) -> Iterable[tuple[float, str]]:
        for name, design in designs:
            loop = self.problem.enclosed_loop(design, self.problem.coordinates)
            yield rounded(loop).worst_vertex_norm(), name


def _rank(verdict: Verdict) -> tuple[bool, bool, float]:
    """Lower is better: first a proof at all, then one for the whole box, then its bound."""
    if not verdict.verified or verdict.bound is None:
        return True, True, math.inf
    return False, verdict.guarantee != "box", verdict.bound
