"""Each other family's design as a detector."""

import numpy as np

from fdibench.problems.design import Design
from fdibench.problems.detector.detector import residuals_of
from fdibench.solvers.detector.kalman import observer_errors
from fdibench.solvers.detector.shared.matching import matched_filter, roles
from fdibench.solvers.detector.via.borrowing import Borrowed, borrowing
from fdibench.systems.statespace import System


@borrowing("observer")
def via_observer(borrowed: Borrowed) -> Design:
    """Match the derived observer's errors to each fault; to name it, switch off the others.

    References
    ----------
    The problem of [ObserverPaper]. See docs/references.md.
    """
    conditioning, signals = borrowed.conditioning, borrowed.conditioning.model.signals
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


@borrowing("filter")
def via_filter(borrowed: Borrowed) -> Design:
    """Sample the derived filter problem's filter, whose residuals follow the faults.

    References
    ----------
    The problem of [FilterPaper]. See docs/references.md.
    """
    [system] = borrowed.problem.systems(borrowed.design)
    return borrowed.one_for_each_fault(residuals_of(borrowed.on_log(system)))


@borrowing("predictor", default_method="small-gain")
def via_predictor(borrowed: Borrowed) -> Design:
    """Match the errors of the derived predictor problem's predictions to each fault.

    References
    ----------
    The problem of [Collins2000]. See docs/references.md.
    """
    Cp, design = borrowed.problem.Cp, borrowed.design
    errors = borrowed.on_log(System(design["Ae"], design["W"], -Cp, np.eye(len(Cp)), 1.0))
    conditioning, signals = borrowed.conditioning, borrowed.conditioning.model.signals
    filters = [matched_filter(conditioning, errors, *role) for role in roles(signals)]
    return conditioning.design(filters, borrowed.note)


@borrowing("bank")
def via_bank(borrowed: Borrowed) -> Design:
    """Take the members of the derived bank problem, one for each fault.

    References
    ----------
    The problem of [BankPaper]. See docs/references.md.
    """
    members = borrowed.problem.systems(borrowed.design)
    return borrowed.one_for_each_fault([borrowed.on_log(member) for member in members])


@borrowing("lpv")
def via_lpv(borrowed: Borrowed) -> Design:
    """Sample the derived lpv problem's fault estimator, frozen at the nominal parameters.

    References
    ----------
    The problem of [Abouselima]. See docs/references.md.
    """
    rho = np.array([each.value for each in borrowed.conditioning.model.uncertain if each.measured])
    system = borrowed.problem.estimator(borrowed.design, rho)
    return borrowed.one_for_each_fault(residuals_of(borrowed.on_log(system)))
