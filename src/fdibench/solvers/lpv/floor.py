"""The floor: no single Lyapunov function proves less on the box than at its worst point."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from fdibench.errors import BREAKDOWNS, NoDesign
from fdibench.problems.design import ONE_LYAPUNOV, Floor
from fdibench.problems.lpv.cells import blended
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.problems.lpv.verification import VARYING_LYAPUNOV
from fdibench.solvers.lpv.conditioning import Conditioning
from fdibench.solvers.lpv.shared.attempts import MARGIN
from fdibench.solvers.lpv.shared.inequalities import Inequalities
from fdibench.solvers.lpv.shared.necessary import (
    least_objective_at,
    necessary_limits,
    slowest_conditioning,
    without_integrals,
)
from fdibench.solvers.lpv.shared.unknowns import Unknowns, scheduled_gains
from fdibench.solvers.sdp.backend import Backend, Solution
from fdibench.solvers.strategy import floor
from fdibench.systems.arrays import Array
from fdibench.systems.box import Box

PER_AXIS, MOST_POINTS, MOST_PROOFS = 3, 27, 4
RESOLUTION = 1e-7


@floor
def find_floor(problem: LpvProblem, backend: Backend) -> list[Floor]:
    """Solve the LMIs at single points of the box, and prove the largest optimum."""
    diagnosis = problem.diagnosis
    is_blind = problem.objective == "gains" and diagnosis.least_error > problem.scale * (1 - 1e-9)
    if is_blind or diagnosis.exact_decoupling.holds:  # Then the verdict's floor is the optimum.
        return []
    problem, points = without_integrals(problem), []
    whole = slowest_conditioning(problem)
    for share in Box.unit(problem.plant.box.dimension).sample(PER_AXIS, MOST_POINTS):
        there = partial(blended, shares=share[None])
        frozen = replace(problem, plant=problem.plant.mapped(there))
        with suppress(NoDesign):
            conditioning = replace(whole, problem=frozen, model=whole.model.mapped(there))
            points.append(_solved(share, conditioning, backend))
    best = -math.inf
    for point in sorted(points, key=lambda point: -point.estimate)[:MOST_PROOFS]:
        if point.solution.lower_bound <= RESOLUTION or point.is_met_by(best, 1e-3):
            break
        best = max(best, _proven(problem, point, backend))
        if not point.is_met_by(best, 3e-5):  # A nearly singular P costs the proof digits.
            with suppress(NoDesign, *BREAKDOWNS):
                L, _, P = point.unknowns.values()
                again = _solved(point.share, point.conditioning.around(L, P), backend)
                best = max(best, _proven(problem, again, backend))
    return [Floor(best, of) for of in (ONE_LYAPUNOV, VARYING_LYAPUNOV)] if best > 0 else []


class _Point(NamedTuple):
    """The solved LMIs of one point of the box."""

    share: Array
    conditioning: Conditioning
    unknowns: Unknowns
    solution: Solution
    estimate: float

    def is_met_by(self, proven: float, share: float) -> bool:
        return self.estimate <= proven * (1 + share)


def _solved(share: Array, conditioning: Conditioning, backend: Backend) -> _Point:
    lmis = Inequalities(conditioning, unknowns := scheduled_gains(conditioning))
    J, unit, bounding = lmis.objective()
    negative = bounding + lmis.within(necessary_limits(conditioning.problem))
    found = backend.minimize(J, positive=unknowns.P, negative=negative, margin=MARGIN, insist=False)
    return _Point(share, conditioning, unknowns, found, unit * found.lower_bound)


def _proven(problem: LpvProblem, point: _Point, backend: Backend) -> float:
    duals = point.solution.duals
    return least_objective_at(problem, point.share, point.conditioning, duals, backend)
