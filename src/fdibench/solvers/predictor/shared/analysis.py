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
from fdibench.problems.predictor.plant import Plant
from fdibench.solvers.predictor.conditioning import SMALLEST_LEVEL
from fdibench.solvers.predictor.shared.synthesis import diagonal_variable, weights
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import symmetric_variable, variable
from fdibench.systems.arrays import Array
from fdibench.systems.box import Box
from fdibench.systems.parametric import ParametricSystem
from fdibench.systems.statespace import hinf_norm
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


def provable_bound(plant: Plant, gains: Array, box: Box, backend: Backend) -> float:
    """Return the least bound that one multiplier gives for [Ae, W] on a conditioned plant."""
    if plant.block is not None:
        return best_block_weight(plant, gains, box, backend)[0]
    loop = plant.error_loop(*np.hsplit(gains, [plant.n])).over(box)
    level = _level(loop)
    if not loop.m:
        return max(level, float(np.finfo(float).eps))
    found = best_multiplier(loop, max(level, SMALLEST_LEVEL), backend)
    return math.inf if found is None else found.bound


def best_block_weight(
    plant: Plant, gains: Array, box: Box, backend: Backend
) -> tuple[float, float]:
    """Return the solver's least bound with the block, or infinity, and the block's entry of H."""
    assert plant.block is not None
    loop = plant.widened.error_loop(*np.hsplit(gains, [plant.n])).over(box)
    level = max(_level(loop), SMALLEST_LEVEL)
    try:
        T, channels = loop.scaled(np.eye(len(loop.A)), output=level).conditioning()
        signals = _at_their_own_pace(loop.scaled(T, channels, level))
        signals, unstructured = plant.block.parted(signals, T[: plant.n] @ signals.state[: len(T)])
        P, b, h = symmetric_variable(len(signals.state)), variable(), variable()
        H, N = diagonal_variable(loop.m), diagonal_variable(loop.m)
        form = signals.dissipation(P, H, N) + h * unstructured - b * (signals.w.T @ signals.w)
        backend.minimize(b, positive=[P, h, b, *weights(H, N)], negative=[form], insist=False)
    except (NoDesign, np.linalg.LinAlgError):
        return math.inf, 0.0
    if not min(b.value, h.value) > 0:
        return math.inf, 0.0
    return level * math.sqrt(b.value), level**2 * float(h.value)


def _level(loop: ParametricSystem) -> float:
    return max(hinf_norm(loop.at(np.full(loop.m, side))) for side in (0, 1))


def _at_their_own_pace(system: ParametricSystem) -> SectorSignals:
    """Stretch the slow states, which lose less in a step than the LMI's margin would ask."""
    signals, order = SectorSignals.of(system), len(system.A)
    stretch = np.linalg.cholesky(Stein(system.centre.A).solve_transposed(np.eye(order)))
    return signals.acting_on(block_diag(stretch, np.eye(signals.w.shape[1] - order)))
