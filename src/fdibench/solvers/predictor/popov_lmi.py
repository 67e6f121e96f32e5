from fdibench.problems.design import Design
from fdibench.problems.predictor.multiplier import SectorSignals
from fdibench.problems.predictor.problem import PredictorProblem
from fdibench.solvers.predictor.conditioning import Conditioning
from fdibench.solvers.predictor.shared.synthesis import Filter, diagonal_variable, weights
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import symmetric_variable
from fdibench.solvers.strategy import strategy


@strategy("popov-lmi", kind="relaxed")
def popov_lmi(problem: PredictorProblem, backend: Backend) -> Design:
    """Use the Popov-Tsypkin multiplier, made convex by a structured slack: one SDP.

    References
    ----------
    The multiplier of [Collins2000], with a slack after [Oliveira2002]. See docs/references.md.
    """
    units = Conditioning.of(problem)
    signals = SectorSignals.of(units.plant.widened.sensed)
    estimator = Filter.unknown(units.plant, len(signals.state), symmetric_slack=False)
    P = symmetric_variable(estimator.S.shape[0])
    H, N = diagonal_variable(units.plant.m), diagonal_variable(units.plant.m)
    inequality = estimator.inequality(signals, P, signals.supply(H, N))
    estimator.minimize(backend, [inequality, *weights(H, N)])
    return units.design(*estimator.gains(), estimator.bound)
