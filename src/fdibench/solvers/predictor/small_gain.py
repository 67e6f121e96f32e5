from fdibench.problems.design import Design
from fdibench.problems.predictor.multiplier import SectorSignals
from fdibench.problems.predictor.problem import PredictorProblem
from fdibench.solvers.predictor.conditioning import Conditioning
from fdibench.solvers.predictor.shared.synthesis import Filter, diagonal_variable, weights
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("small-gain", kind="relaxed")
def small_gain(problem: PredictorProblem, backend: Backend) -> Design:
    """Bound each parameter by its sector alone, with a diagonal scaling: one SDP.

    References
    ----------
    Diagonal scalings, as in [Boyd1994]. See docs/references.md.
    """
    units = Conditioning.of(problem)
    signals = SectorSignals.of(units.plant.widened.sensed, memory=False)
    estimator = Filter.unknown(units.plant, len(signals.state), symmetric_slack=True)
    H = diagonal_variable(units.plant.m)
    inequality = estimator.inequality(signals, estimator.S, signals.supply(H, 0 * H))
    estimator.minimize(backend, [inequality, *weights(H)])
    return units.design(*estimator.gains(), estimator.bound)
