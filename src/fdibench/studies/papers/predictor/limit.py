"""How low the paper's test can go, whatever the predictor."""

import math

from scipy.linalg import null_space

from fdibench.problems.predictor.multiplier import SectorSignals
from fdibench.problems.predictor.problem import PredictorProblem
from fdibench.solvers.predictor.conditioning import Conditioning
from fdibench.solvers.predictor.shared.synthesis import diagonal_variable, weights
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import symmetric_variable, variable


def certifiable_limit(problem: PredictorProblem, backend: Backend) -> float:
    """Estimate the least bound that one multiplier certifies for any predictor. It is no floor."""
    units = Conditioning.of(problem)
    plant, signals = units.plant, SectorSignals.of(units.plant.sensed)
    state, step, w = signals.state, signals.step, signals.w
    X, Y, b = symmetric_variable(len(state)), symmetric_variable(len(state)), variable()
    H, N = diagonal_variable(plant.m), diagonal_variable(plant.m)
    z, unseen = plant.Ep @ state[: plant.n], null_space(signals.z + plant.D2 @ w)
    supplied = signals.supply(H, N) - b * (w.T @ w)
    forms = [
        unseen.T @ (step.T @ X @ step - state.T @ X @ state + z.T @ z + supplied) @ unseen,
        step.T @ Y @ step - state.T @ Y @ state + supplied,
        step.T @ Y @ step - state.T @ X @ state + z.T @ z + supplied,
    ]
    solution = backend.minimize(b, semidefinite=[X - Y, Y, *weights(H, N), *(-f for f in forms)])
    return units.level * math.sqrt(max(solution.lower_bound, 0.0))
