"""Filter and reference together, by iterative linearisation of the QMIs."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated

from fdibench.errors import Failed
from fdibench.options import Natural, NonNegative, Positive, Range
from fdibench.problems.design import Design
from fdibench.problems.filter.admissibility import pattern_of
from fdibench.problems.filter.problem import FilterProblem
from fdibench.problems.filter.reference import Source
from fdibench.problems.verdict import understated
from fdibench.solvers.filter.conditioning import Conditioning
from fdibench.solvers.filter.qmi.linearisation import extrapolated, step
from fdibench.solvers.filter.shared.columns import Columns
from fdibench.solvers.filter.shared.constant import Lyapunov, common_or_split
from fdibench.solvers.filter.shared.starts import default_starts
from fdibench.solvers.filter.shared.synthesis import Iterate, Synthesiser
from fdibench.solvers.floors import floors_of
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.restriction import Descent, descend
from fdibench.solvers.strategy import strategy
from fdibench.systems.statespace import System

# A step that gains more than this share of gamma is not worth a search along it.
BRISK = 0.05


@strategy("qmi", kind="local", default=True)
def qmi(
    problem: FilterProblem,
    backend: Backend,
    *,
    reference: Source | None = None,
    order: Annotated[int, Range(1, 10)] = 1,
    iterations: Natural = 30,
    tolerance: NonNegative = 1e-5,
    extrapolate: bool = True,
    skew: bool = True,
    pole_radius: Positive = math.inf,
    lyapunov: Lyapunov = "auto",
) -> Design:
    """Design the reference too, by convex steps from a given one or from several.

    A descent ends when a step gains less than ``tolerance`` of gamma, or gamma is that near to
    the floor. Starts are taken best first, until one reaches the floor. Where the
    uncertainty is split, the best start is kept as it is.

    References
    ----------
    [FilterPaper], Algorithm 1. See docs/references.md.
    """
    given = default_starts(problem) if reference is None else {"": problem.reference(reference)}
    synthesiser = Synthesiser(Conditioning.of(problem), backend, skew, pole_radius)

    def descended() -> Design:
        starts = _solved(synthesiser, given, order)
        return _best_descent(synthesiser, starts, iterations, tolerance, extrapolate)

    return common_or_split(synthesiser, lyapunov, given.values(), descended)


@dataclass(frozen=True, eq=False)
class Start:
    name: str
    columns: Columns
    iterate: Iterate


def _best_descent(
    synthesiser: Synthesiser,
    starts: list[Start],
    iterations: int,
    tolerance: float,
    extrapolate: bool,
) -> Design:
    problem = synthesiser.conditioning.problem
    floor = max((each.value for each in floors_of(problem)), default=0.0)
    target = floor * (1 + tolerance) + 1e-6 * problem.scale
    descents: dict[str, Descent[Iterate]] = {}
    for start in starts:
        first, advance = start.iterate, _stepper(synthesiser, start.columns, extrapolate)
        descent = descend(
            advance, first, first.gamma * problem.scale, iterations, tolerance, target
        )
        descents[start.name] = _polished(synthesiser, descent)
        if descents[start.name].cost <= target:
            break
    name, best = min(descents.items(), key=lambda item: item[1].cost)
    notes = [best.note, f"the best start was {name}" if len(starts) > 1 else ""]
    if best.steps == iterations > 0 and best.cost > target:
        notes.append(f"stopped at the limit iterations={iterations}")
    return replace(
        synthesiser.design(best.point),
        iterations=best.steps,
        history=best.history,
        note="; ".join(filter(None, notes)),
    )


def _solved(synthesiser: Synthesiser, references: dict[str, System], order: int) -> list[Start]:
    """Return the starts with their filters, best first. One that fails is dropped."""
    problem, starts, failures = synthesiser.conditioning.problem, [], []
    pattern = pattern_of(problem.reference_structure, problem.nf)
    for name, reference in references.items():
        columns = Columns.of(reference, pattern, order, synthesiser.conditioning.units.frequency)
        # States that the reference does not use yet would only enlarge the filter.
        lean = reference if len(reference.A) < len(columns.start.A) else columns.start
        try:
            starts.append(Start(name, columns, synthesiser.first_filter(lean)))
        except Failed as failure:
            failures.append(failure)
    if not starts:
        raise failures[0]
    feasible = [start for start in starts if start.iterate.feasible]
    return sorted(feasible or starts, key=lambda start: start.iterate.gamma)


def _stepper(
    synthesiser: Synthesiser, columns: Columns, extrapolate: bool
) -> Callable[[Iterate], tuple[Iterate, float]]:
    def advance(last: Iterate) -> tuple[Iterate, float]:
        if len(last.reference.A) < len(columns.start.A):
            last = synthesiser.best_filter(*synthesiser.conditioning.inward(columns.start))
        found = step(synthesiser, columns, last)
        cost = _checked(synthesiser, found)
        if extrapolate and (1 - BRISK) * last.gamma < found.gamma < last.gamma:
            farther = extrapolated(synthesiser, last, found)
            with suppress(Failed):
                return farther, _checked(synthesiser, farther)
        return found, cost

    return advance


def _polished(synthesiser: Synthesiser, descent: Descent[Iterate]) -> Descent[Iterate]:
    """Solve once more for the last reference, without the restriction."""
    if descent.steps:
        with suppress(Failed):
            final = synthesiser.best_filter(descent.point.reference, descent.point.sizes)
            if (cost := _checked(synthesiser, final)) < descent.cost:
                return Descent(final, (*descent.history[:-1], (descent.steps, cost)), descent.note)
    return descent


def _checked(synthesiser: Synthesiser, iterate: Iterate) -> float:
    """Return an iterate's gamma in the user's units, if its filter would pass verification."""
    problem, design = synthesiser.conditioning.problem, iterate.design(synthesiser.conditioning)
    complaint = problem.flaw(design) or understated(
        design.claimed, problem.proven(design), problem.scale
    )
    if complaint:
        raise Failed(complaint)
    return iterate.gamma * problem.scale
