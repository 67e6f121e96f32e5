"""One step of the joint design of filter and reference: the QMIs, restricted to LMIs."""

from contextlib import suppress

import numpy as np

from fdibench.errors import Failed
from fdibench.problems.filter.admissibility import minimum_gain
from fdibench.problems.filter.reference import normalised
from fdibench.solvers.filter.shared.columns import Columns
from fdibench.solvers.filter.shared.minimum_gain import gain_certificate, gain_form
from fdibench.solvers.filter.shared.synthesis import Iterate, Synthesis, Synthesiser
from fdibench.solvers.sdp.lmi import symmetric_variable
from fdibench.solvers.sdp.restriction import restricted
from fdibench.systems.statespace import System

STRIDES = 3.0 ** np.arange(1, 8)


def step(synthesiser: Synthesiser, columns: Columns, last: Iterate) -> Iterate:
    """Minimise gamma over a convex part of the feasible set that holds the last iterate."""
    reference, n = last.reference, synthesiser.conditioning.model.order
    nr, speeds = len(reference.A), np.diag(np.linalg.norm(reference.A, axis=1))
    unknowns, Pr = Synthesis(synthesiser, nr), symmetric_variable(nr)
    dA, dC, dD = columns.changes()
    A, B, C, D, _ = reference
    moved = System(A, B, C + dC, D + dD)

    # Only the change of Ar multiplies other unknowns: Z and W here, and Pr below.
    Q, Q0 = unknowns.costate(unknowns.Z, unknowns.W), unknowns.costate(last.Z, last.W)
    R = unknowns.x[n:].T @ dA.T
    errors = [restricted(M, Q, R, Q0, 0 * Q0, speeds) for M in unknowns.forms(moved)]

    xr = np.eye(nr + len(reference.D), nr)
    q, q0 = xr @ Pr, xr @ gain_certificate(reference, synthesiser.backend)
    shortfall = restricted(-gain_form(reference, Pr, dC, dD), -q, xr @ dA.T, -q0, 0 * q0, speeds)

    solution = synthesiser.backend.minimize(
        unknowns.gamma,
        positive=unknowns.positive,
        negative=errors,
        semidefinite=[-shortfall],
        insist=False,
    )
    found = System(A + dA.value, B, C + dC.value, D + dD.value)
    if not solution.feasible or not found.is_stable or minimum_gain(found) < 1 - 1e-4:
        raise Failed(f"the answer of {solution.engine} breaks its inequalities")
    return unknowns.iterate(solution, found, last.sizes).normalised()


def extrapolated(synthesiser: Synthesiser, last: Iterate, found: Iterate) -> Iterate:
    """Go on along a step's change of the reference, in growing strides, while gamma falls."""
    best, ends = found, list(zip(last.reference[:4], found.reference[:4], strict=True))
    with suppress(Failed):
        for stride in STRIDES:
            A, B, C, D = (old + stride * (new - old) for old, new in ends)
            if not (trial := System(A, B, C, D)).is_stable or minimum_gain(trial) < 0.1:
                break
            candidate = synthesiser.best_filter(normalised(trial), last.sizes)
            if not (candidate.feasible and candidate.gamma < best.gamma):
                break
            best = candidate
    return best
