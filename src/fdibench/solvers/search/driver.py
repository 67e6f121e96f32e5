"""What the searches share: the plan, the seeds, and the way from best points to a design."""

import inspect
import random
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np

from fdibench.errors import Failed, Skipped
from fdibench.options import Count, Range
from fdibench.problems.base import Problem
from fdibench.problems.design import Design
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.search.run import Run, Spent
from fdibench.solvers.search.space import PLANNERS, SearchPlan, SearchSpace
from fdibench.solvers.strategy import Function, Kind, described_by, strategy

Population = Annotated[int, Range(5, 100_000)]
Algorithm = Callable[[Run], None]
"""Evaluates points of a run until the run raises `Spent`."""

HISTORY_POINTS = 200


def searching(
    name: str, kind: Kind, default_size_at_most: int = sys.maxsize
) -> Callable[[Function], Function]:
    """Register ``algorithm(run[, size])`` as a strategy of every family that has a search plan.

    One that takes ``size`` has the option ``population``, by default the plan's.
    """

    def register(algorithm: Function) -> Function:
        has_population = "size" in inspect.signature(algorithm).parameters

        @described_by(algorithm)
        def propose(
            problem: Problem,
            backend: Backend,
            seed: int,
            *,
            evaluations: Count | None = None,
            population: Population | None = None,
        ) -> Design:
            plan = plan_for(problem, backend)
            size = population or min(plan.population, default_size_at_most)
            sized = partial(algorithm, size=size) if has_population else algorithm
            return search(plan, sized, seed, evaluations)

        if not has_population:
            *kept, _ = inspect.signature(propose).parameters.values()
            vars(propose)["__signature__"] = inspect.Signature(kept)
        strategy(name, kind, search=True)(propose)
        return algorithm

    return register


def plan_for(problem: Problem, backend: Backend) -> SearchPlan:
    if problem.family not in PLANNERS:
        raise Skipped(f"the {problem.family} family offers no search space")
    return PLANNERS[problem.family](problem, backend)


def search(plan: SearchPlan, algorithm: Algorithm, seed: int, evaluations: int | None) -> Design:
    """Run an algorithm in each space of a plan, with equal budgets, and decode the best points."""
    runs = []
    for k, entropy in enumerate(np.random.SeedSequence(seed).spawn(len(plan.spaces))):
        run = _explore(plan.spaces[k], algorithm, evaluations or plan.evaluations, entropy)
        if not run.history:
            where = f" for {plan.labels[k]}" if plan.labels else ""
            advice = plan.advice and f"{plan.advice}, or else "
            raise Failed(
                f"the search found no stable, admissible design{where} in {run.used} evaluations; "
                f"{advice}allow more evaluations, or try another seed or strategy"
            )
        runs.append(run)
    design = plan.decode([run.best.vector for run in runs])
    return replace(design, evaluations=max(run.used for run in runs), history=_worst_history(runs))


def _explore(
    space: SearchSpace, algorithm: Algorithm, budget: int, entropy: np.random.SeedSequence
) -> Run:
    run = Run(space, budget, np.random.default_rng(entropy))
    with _global_generators(int(run.rng.integers(2**32))):
        run.begin()
        if len(run.start):
            with suppress(Spent):
                algorithm(run)
        run.refined(now=True)
    return run


@contextmanager
def _global_generators(seed: int) -> Iterator[None]:
    """Seed the global generators, which DEAP and cma draw from, and restore them afterwards."""
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


def _worst_history(runs: Sequence[Run]) -> tuple[tuple[int, float], ...]:
    """Return the worst best-so-far cost over the spaces, from when each has an admissible point."""
    first, last = max(run.history[0][0] for run in runs), max(run.used for run in runs)
    counts = np.unique([last, *(n for run in runs for n, _ in run.history if n >= first)])
    if len(counts) > HISTORY_POINTS:
        half = HISTORY_POINTS // 2  # Fine enough on a linear axis and on a logarithmic one.
        marks = np.r_[np.linspace(first, last, half), np.geomspace(first, last, half)]
        counts = np.unique(marks.round().astype(int))
    worst = np.full(len(counts), -np.inf)
    for run in runs:
        when, costs = np.transpose(run.history)
        worst = np.maximum(worst, costs[np.searchsorted(when, counts, side="right") - 1])
    return tuple(zip(counts.tolist(), worst.tolist(), strict=True))
