"""The observer family's design as a detector."""

import numpy as np

from fdibench.options import Count
from fdibench.problems.design import Design
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.solvers.detector.kalman import observer_errors
from fdibench.solvers.detector.shared.borrowing import borrow
from fdibench.solvers.detector.shared.matching import matched_filter, roles
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy
from fdibench.systems.statespace import System


@strategy("via-observer", kind="heuristic")
def via_observer(
    problem: DetectorProblem,
    backend: Backend,
    seed: int,
    *,
    method: str | None = None,
    evaluations: Count | None = None,
) -> Design:
    """Match the derived observer's errors to each fault; to name it, switch off the others.

    References
    ----------
    The problem of [ObserverPaper]. See docs/references.md.
    """
    borrowed = borrow(problem, "observer", backend, seed, method, evaluations)
    conditioning, signals = borrowed.conditioning, problem.model.signals
    derived, L = borrowed.problem, borrowed.design["L"]
    plant = System(derived.A, derived.B, derived.C, np.zeros((len(derived.C), derived.B.shape[1])))
    filters = []
    for fault, ignored in roles(signals):
        is_on = ~signals.fault_matrix("sensor")[:, ignored].any(axis=1)
        errors = observer_errors(plant, -L * is_on)
        if not errors.is_stable:  # The design did not promise to bear so many failures.
            errors = observer_errors(plant, -L)
        filters.append(matched_filter(conditioning, borrowed.on_log(errors), fault, ignored))
    return conditioning.design(filters, borrowed.note)
