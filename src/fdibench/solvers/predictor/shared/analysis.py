"""The best Popov-Tsypkin multiplier for given gains, on one box."""

import math
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag

from fdibench.errors import NoDesign
from fdibench.problems.predictor.certificates import multiplier_bound
from fdibench.problems.predictor.coordinates import rounded
from fdibench.problems.predictor.multiplier import SectorSignals
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import symmetric_variable, variable
from fdibench.systems.arrays import Array
from fdibench.systems.parametric import ParametricSystem
from fdibench.systems.stein import Stein


@dataclass(frozen=True, eq=False)
class Multiplier:
    """A certificate in the system's own coordinates, with the bound that it proves.

    ``prices`` tell how much each parameter's width adds to the bound.
    """

    bound: float
    P: Array
    H: Array
    N: Array
    prices: Array


def best_multiplier(system: ParametricSystem, level: float, backend: Backend) -> Multiplier | None:
    """Minimise the bound, which is expected to be of the order of ``level``.

    The system may be balls, and the bound then holds for whatever they enclose.
    """
    rough = rounded(system)
    try:
        T, channels = rough.scaled(np.eye(len(system.A)), output=level).conditioning()
        signals = _at_their_own_pace(rough.scaled(T, channels, level))
        P, H, N = symmetric_variable(len(signals.state)), variable(system.m), variable(system.m)
        b = variable()
        form = signals.dissipation(P, cp.diag(H), cp.diag(N)) - b * (signals.w.T @ signals.w)
        solution = backend.minimize(b, positive=[P, H, N], negative=[form], insist=False)
    except (NoDesign, np.linalg.LinAlgError):
        return None
    back = level * np.linalg.inv(block_diag(T, np.diag(channels)))
    weights = (level / channels) ** 2
    certificate = back.T @ P.value @ back, weights * H.value, weights * N.value
    bound = multiplier_bound(system, *certificate)
    if bound == math.inf:
        return None
    # The dual is the covariance of the signals that the multiplier fears most.
    covariance = np.eye(signals.w.shape[1]) if solution.duals is None else solution.duals[-1][0]
    entering = signals.s - signals.v
    prices = H.value * ((entering @ covariance) * entering).sum(axis=1)
    return Multiplier(bound, *certificate, prices)


def _at_their_own_pace(system: ParametricSystem) -> SectorSignals:
    """Stretch the slow states, which lose less in a step than the LMI's margin would ask."""
    signals, order = SectorSignals.of(system), len(system.A)
    stretch = np.linalg.cholesky(Stein(system.centre.A).solve_transposed(np.eye(order)))
    return signals.acting_on(block_diag(stretch, np.eye(signals.w.shape[1] - order)))
