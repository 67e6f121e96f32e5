"""The paper's Algorithm 1 as printed, but for the misprint in (59)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdibench.errors import Failed
from fdibench.options import Natural, NonNegative
from fdibench.problems.design import Design
from fdibench.problems.filter.admissibility import minimum_gain, pattern_of
from fdibench.problems.filter.problem import FilterProblem
from fdibench.problems.filter.reference import Source
from fdibench.solvers.filter.conditioning import Conditioning
from fdibench.solvers.filter.shared.columns import Columns
from fdibench.solvers.filter.shared.minimum_gain import gain_certificate, gain_form
from fdibench.solvers.filter.shared.stability import has_common_matrix, without_common_matrix
from fdibench.solvers.filter.shared.synthesis import Iterate, Synthesis, Synthesiser
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import Affine, he, symmetric, symmetric_variable
from fdibench.solvers.sdp.restriction import descend
from fdibench.solvers.strategy import strategy
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System


class Point(NamedTuple):
    """What one step hands to the next: Z, Y and the reference, and the Pr of (39)."""

    iterate: Iterate
    Pr: Array


@strategy("algorithm-1", kind="local")
def algorithm_1(
    problem: FilterProblem,
    backend: Backend,
    seed: int,
    *,
    reference: Source | None = None,
    iterations: Natural = 100,
    tolerance: NonNegative = 1e-5,
) -> Design:
    """Design filter and reference by the paper's own steps, from a random start or a given one.

    References
    ----------
    [FilterPaper], Algorithm 1, with Remarks 6 and 8. See docs/references.md.
    """
    start = random_start(problem.nf, seed) if reference is None else problem.reference(reference)
    if not has_common_matrix(problem):
        raise without_common_matrix(problem)
    synthesiser = Synthesiser(Conditioning.of(problem), backend)
    columns = Columns.of(start, pattern_of(problem.reference_structure, problem.nf), 1, 1.0)
    first = synthesiser.first_filter(columns.start)

    def advance(last: Point) -> tuple[Point, float]:
        found = step(synthesiser, columns, last)
        return found, found.iterate.gamma * problem.scale

    point = Point(first, gain_certificate(first.reference, backend))
    descent = descend(advance, point, first.gamma * problem.scale, iterations, tolerance)
    design = descent.point.iterate.design(synthesiser.conditioning)
    return replace(design, iterations=descent.steps, history=descent.history, note=descent.note)


def random_start(faults: int, seed: int) -> System:
    """Draw a diagonal reference of the sizes of (75), and divide it by its minimum gain."""
    a, c, d = np.random.default_rng(seed).uniform(0.5, 2, (3, faults))
    alpha = minimum_gain(System(np.diag(-a), np.eye(faults), np.diag(c), np.diag(d)))
    # Remark 6 divides Br too, which Remark 8 then moves into Cr.
    return System(np.diag(-a / alpha), np.eye(faults), np.diag(c / alpha**2), np.diag(d / alpha))


def step(synthesiser: Synthesiser, columns: Columns, last: Point) -> Point:
    """Minimise gamma subject to (66), (67) and (68)."""
    old, units = last.iterate, synthesiser.conditioning.units
    A, B, C, D, _ = old.reference
    n, nr = synthesiser.conditioning.model.order, len(A)
    unknowns, Pr = Synthesis(synthesiser, nr), symmetric_variable(nr)
    dA, dC, dD = columns.changes()
    x, e = unknowns.x, unknowns.e
    # The length of a step depends on the units, so these weights restore the user's.
    weight = 1 / (units.frequency * old.sizes.diagonal())

    def costates(Z: Affine, W: Affine) -> list[Affine]:
        return [(x - e).T @ Z[:, n:], e.T @ (Z + W)[:, n:]]  # The paper's Y is Z + W.

    pairs = list(zip(costates(unknowns.Z, unknowns.W), costates(old.Z, old.W), strict=True))
    errors = [
        _lemma_7(form, pairs, x[n:].T @ dA.T, weight / np.sqrt(units.scale))
        for form in unknowns.forms(System(A, B, C + dC, D + dD))
    ]
    xr = np.eye(nr + len(D), nr)
    gain = gain_form(old.reference, Pr, dC, dD)
    shortfall = _lemma_7(-gain, [(-xr @ Pr, -xr @ last.Pr)], xr @ dA.T, weight)

    solution = synthesiser.backend.minimize(
        unknowns.gamma, positive=unknowns.positive, negative=[*errors, shortfall], insist=False
    )
    found = System(A + dA.value, B, C + dC.value, D + dD.value)
    if not solution.feasible or not found.is_stable:
        raise Failed(f"the answer of {solution.engine} breaks its inequalities")
    return Point(unknowns.iterate(solution, found, old.sizes), Pr.value)


def _lemma_7(fixed: Affine, pairs: list[tuple[Affine, Array]], dR: Affine, weight: Array) -> Affine:
    """Bound fixed + He(Q dR'), summed over pairs (Q, Q0), by He(dQ dR') <= dQ dQ' + dR dR'.

    This is (48) in increments, which spares it a difference of large terms.
    """
    borders = [(Q - Q0) @ np.diag(weight) for Q, Q0 in pairs]
    borders.append(dR @ np.diag(np.sqrt(len(pairs)) / weight))
    tangent = fixed + he(sum(Q0 for _, Q0 in pairs) @ dR.T)
    below = [[-np.eye(len(weight)), *[0] * k] for k in reversed(range(len(borders)))]
    return symmetric([[tangent, *borders], *below])
