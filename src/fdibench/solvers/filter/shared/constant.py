"""A filter for parameters that are uncertain but constant.

In the Lyapunov function x'Z x + e'W e only W multiplies the filter. So each plant can have its
own Z, and the design stays convex. It is made on a few plants, and then proven on cells.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Literal

import numpy as np

from fdibench.errors import Failed
from fdibench.problems.design import Design
from fdibench.problems.filter.preconditions import instability
from fdibench.problems.filter.problem import FilterProblem
from fdibench.problems.filter.system_set import error_system
from fdibench.problems.filter.worst_case import worst_case
from fdibench.solvers.clock import proving
from fdibench.solvers.filter.certifier import with_certificate
from fdibench.solvers.filter.shared.splitting import MOST_CELLS, TOLERANCE, Prover
from fdibench.solvers.filter.shared.stability import has_common_matrix, without_common_matrix
from fdibench.solvers.filter.shared.synthesis import Synthesiser
from fdibench.solvers.sdp.backend import Backend
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

Lyapunov = Literal["auto", "common", "split"]

FIRST_PLANTS = 12
TRIAL_PLANTS = 128
ROUNDS = 6


def common_or_split(
    synthesiser: Synthesiser,
    lyapunov: Lyapunov,
    references: Iterable[System],
    with_common_matrix: Callable[[], Design],
) -> Design:
    """Design with one Lyapunov matrix, or for constant parameters where there is none."""
    problem = synthesiser.conditioning.problem
    can_split = problem.cutter.sides > 0
    if lyapunov == "split" and can_split:
        return _for_constant_parameters(synthesiser, references)
    if has_common_matrix(problem):
        return with_common_matrix()
    if lyapunov == "auto" and can_split:
        return _for_constant_parameters(synthesiser, references)
    raise without_common_matrix(problem)


def _for_constant_parameters(synthesiser: Synthesiser, references: Iterable[System]) -> Design:
    problem = synthesiser.conditioning.problem

    def if_unstable(point: Array) -> None:
        if obstacle := instability(problem, point):
            raise obstacle

    if not Prover.of_stability(problem, Backend()).split(if_unstable):
        raise _too_many_cells(problem)
    designs = [_on_samples(synthesiser, reference) for reference in references]
    design = min(designs, key=lambda each: each.objective)
    with proving():
        design = with_certificate(design, Prover.of_error(problem, design, Backend()).split())
        bound = problem.proven(design)
    if bound == math.inf:
        raise _too_many_cells(problem)
    return replace(design, claimed=bound)


def _on_samples(synthesiser: Synthesiser, reference: System) -> Design:
    """Design for a few plants, and add the worst other one until there is none to speak of."""
    conditioning = synthesiser.conditioning
    problem, model = conditioning.problem, conditioning.model
    places = np.random.default_rng(0).uniform(size=(TRIAL_PLANTS, problem.cutter.sides))
    trials = [problem.cutter.point(model, place) for place in places]
    points, designs = list(model.samples(FIRST_PLANTS)), []
    for _ in range(ROUNDS):
        sampled = replace(synthesiser, plants=tuple(map(model.member, points)))
        design = sampled.design(sampled.first_filter(reference))
        worst = worst_case(error_system(problem.tamed, *problem.pair(design)), trials)
        designs.append(replace(design, claimed=worst.norm))
        if worst.norm <= design.objective * (1 + TOLERANCE):
            break
        points.append(worst.member)
    return min(designs, key=lambda each: each.objective)


def _too_many_cells(problem: FilterProblem) -> Failed:
    mend = "shrink the uncertainty"
    if len(problem.model.vertices) > 2:
        mend += ", or write it as a diagonal Delta, which needs fewer"
    return Failed(
        f"the limit of at most {MOST_CELLS} cells left some without a Lyapunov matrix; {mend}"
    )
