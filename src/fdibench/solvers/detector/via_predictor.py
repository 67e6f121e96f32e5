"""The predictor family's design as a detector."""

import numpy as np

from fdibench.options import Count
from fdibench.problems.design import Design
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.solvers.detector.shared.borrowing import borrow
from fdibench.solvers.detector.shared.matching import matched_filter, roles
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy
from fdibench.systems.statespace import System


@strategy("via-predictor", kind="heuristic")
def via_predictor(
    problem: DetectorProblem,
    backend: Backend,
    seed: int,
    *,
    method: str = "small-gain",
    evaluations: Count | None = None,
) -> Design:
    """Match the errors of the derived predictor problem's predictions to each fault.

    References
    ----------
    The problem of [Collins2000]. See docs/references.md.
    """
    borrowed = borrow(problem, "predictor", backend, seed, method, evaluations)
    Cp, design = borrowed.problem.Cp, borrowed.design
    errors = borrowed.on_log(System(design["Ae"], design["W"], -Cp, np.eye(len(Cp)), 1.0))
    conditioning, signals = borrowed.conditioning, problem.model.signals
    filters = [matched_filter(conditioning, errors, *role) for role in roles(signals)]
    return conditioning.design(filters, borrowed.note)
