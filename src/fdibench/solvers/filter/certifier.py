"""A certificate for a filter that comes without one, or with one that proves too little."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fdibench.errors import BREAKDOWNS
from fdibench.problems.design import Design
from fdibench.problems.filter.certificate import KEYS
from fdibench.problems.filter.matrices import SAMPLED_KEYS, named_sampled, without
from fdibench.problems.filter.problem import FilterProblem
from fdibench.problems.filter.sampling import sampled_filter
from fdibench.problems.filter.verification import reads_no_sensor
from fdibench.problems.verdict import understated
from fdibench.proofs.balls import middle, precise, product, solve
from fdibench.solvers.filter.shared.splitting import Prover
from fdibench.solvers.filter.shared.stability import has_common_matrix
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import certifier
from fdibench.systems.arrays import Array


@certifier
def certify(problem: FilterProblem, design: Design, backend: Backend) -> Design:
    """Add the certificate that proves the least bound, and the filter in discrete time."""
    if problem.flaw(design):
        return design
    if not problem.model.is_certain:
        design = _certified(problem, design, backend)
    matrices = without(design.matrices, SAMPLED_KEYS)
    if problem.sample_time:
        matrices |= named_sampled(sampled_filter(problem, design), problem.sizes["nu"])
    return replace(design, matrices=matrices)


def with_certificate(design: Design, certificate: Mapping[str, Array]) -> Design:
    return replace(design, matrices=without(design.matrices, KEYS) | dict(certificate))


def _certified(problem: FilterProblem, design: Design, backend: Backend) -> Design:
    design, proven = _plainest(problem, design)
    if design.claimed is not None and not understated(design.claimed, proven, problem.scale):
        return design
    with suppress(*BREAKDOWNS):
        if reads_no_sensor(design):
            prover = Prover.of_stability(problem, backend)
        else:
            prover = Prover.of_error(problem, design, backend)
        found = {} if "splits" in design else prover.common()
        # Where the plants share a Lyapunov matrix, cells would not mend a numerical failure.
        if "splits" in design or not (found or proven < math.inf or has_common_matrix(problem)):
            found = prover.split()
        candidate, bound = _plainest(problem, with_certificate(design, found))
        if bound < proven:
            return candidate
    return design


def _plainest(problem: FilterProblem, design: Design) -> tuple[Design, float]:
    """Return the design and its bound, with P in the user's coordinates if it survives there."""
    if "T" not in design or "splits" in design or "P" not in design:
        return design, problem.proven(design)
    with suppress(*BREAKDOWNS), precise():
        back = solve(design["T"], np.eye(len(design["T"])))
        P = middle(product(back.T, design["P"], back))
        plain = replace(design, matrices=without(design.matrices, ("T",)) | {"P": P})
        bound = problem.proven(plain)
        wanted = problem.proven(design) if design.claimed is None else design.claimed
        if bound < math.inf and bound <= wanted * (1 + 1e-6):
            return plain, bound
    return design, problem.proven(design)
