"""The paper's theorem as printed, to show where it accepts a bound that does not hold."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from fdibench.errors import NoDesign
from fdibench.problems.predictor.multiplier import SectorSignals
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import Affine, symmetric_variable, variable
from fdibench.systems.arrays import Array
from fdibench.systems.parametric import ParametricSystem


def accepts_with_printed_limits(loop: ParametricSystem, bound: float) -> bool:
    """(25) gives the performance block two equal limits, so it is the one gain w = z / bound."""
    closed = replace(loop, A=loop.A + loop.B @ loop.C / bound, C=0 * loop.C)
    return _feasible(closed, variable() * np.eye(len(loop.C)), bound)


def accepts_multipliers(loop: ParametricSystem, bound: float, H: Array, N: Array, h: float) -> bool:
    """The corrected test with a given multiplier, which leaves only P to find."""
    return _feasible(loop, h * np.eye(len(loop.C)), bound, (H, N))


def _feasible(
    loop: ParametricSystem, H2: Affine, bound: float, given: tuple[Array, Array] | None = None
) -> bool:
    """Look for a solution, and check its eigenvalues."""
    signals = SectorSignals.of(loop)
    P, t = symmetric_variable(len(signals.state)), variable()
    H, N = given or (variable(loop.m), variable(loop.m))
    z, w = signals.z / bound, signals.w
    form = replace(signals, z=0 * z).dissipation(P, cp.diag(H), cp.diag(N))
    form = form + z.T @ H2 @ z - w.T @ H2 @ w
    definite = [cp.Constant(0) + matrix for matrix in (-form, P, cp.diag(H), cp.diag(N), H2)]
    deep = [matrix - t * np.eye(matrix.shape[0]) for matrix in definite]
    try:
        Backend().minimize(-t, semidefinite=[*deep, 1e-3 - t], insist=False)
    except NoDesign:
        return False
    return all(np.linalg.eigvalsh(matrix.value)[0] > 0 for matrix in definite)
