"""Thresholds for a bank that comes without them."""

from contextlib import suppress

import numpy as np

from fdibench.errors import BREAKDOWNS
from fdibench.problems.bank.estimator import Member, members
from fdibench.problems.bank.popov import Certificate, certificate_of, stored
from fdibench.problems.bank.problem import BankProblem
from fdibench.problems.design import Design
from fdibench.solvers.bank.shared.popov import popov_certificate
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import certifier

HEADROOM = 1 + 1e-8
"""Lets a saved threshold pass its check on a machine that rounds differently."""


@certifier
def certify(problem: BankProblem, design: Design, backend: Backend) -> Design:
    """Add the lowest thresholds that can be proven, and on request the LMI's certificates."""
    if problem.loop_obstacle is not None:
        return design
    bank = [problem.examined(member, fault) for fault, member in enumerate(members(design))]
    if not all(np.isfinite(each.plain.disturbance) for each in bank):
        return design
    if problem.certificate == "popov" and "levels" not in design:
        certificates = [_by_lmi(problem, each.member, each.fault, backend) for each in bank]
        design = design.with_matrices(**stored(certificates))
    if "threshold" in design:
        return design
    gains = np.array([each.tight.disturbance for each in bank])
    for fault in range(len(gains)):
        if certificate := certificate_of(design, fault):
            gains[fault] = min(gains[fault], certificate.g)
    return design.with_matrices(threshold=HEADROOM * gains[:, None])


def _by_lmi(problem: BankProblem, member: Member, fault: int, backend: Backend) -> Certificate:
    """Return a member's certificate, or the zeros that stand for none."""
    with suppress(*BREAKDOWNS):
        if certificate := popov_certificate(problem.cascades[fault], member, backend):
            return certificate
    m = problem.loop.plant.m
    X, H = np.zeros((problem.loop.order + len(member.Ae) + m,) * 2), np.zeros((m, m))
    return Certificate(X, H, H, H, 0.0, 0.0, 0.0)
