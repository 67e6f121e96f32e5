"""The convex baseline: a nominal peak-to-peak observer for a fixed projection."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from fdibench.errors import BREAKDOWNS, Failed, Infeasible
from fdibench.problems.bank.estimator import Estimator
from fdibench.problems.bank.problem import BankProblem
from fdibench.problems.design import Design
from fdibench.solvers.bank.conditioning import Conditioning
from fdibench.solvers.bank.shared.assembly import assembled
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import Affine, Batch, symmetric, symmetric_variable, variable
from fdibench.solvers.strategy import strategy
from fdibench.systems.arrays import Array, spectral_radius
from fdibench.systems.statespace import steady_gain

DECAYS = 10
CONDITION = 1e3


@strategy("convex", kind="baseline")
def convex(problem: BankProblem, backend: Backend) -> Design:
    """Minimise each residual's nominal peak gain over W, with Ae = A and a fixed projection.

    References
    ----------
    The peak-to-peak bound of [Abedor1996], for the estimator of [BankPaper]. See
    docs/references.md.
    """
    faults = range(problem.loop.plant.nf)
    found = [_member(Conditioning.of(problem, fault), backend) for fault in faults]
    return assembled(problem, [problem.tamed.restored(estimator) for estimator in found])


def _member(conditioning: Conditioning, backend: Backend) -> Estimator:
    """Return the best observer that seems to see a settled fault, or else the raw readings."""
    cascade, blind = conditioning.cascade, []
    with suppress(*BREAKDOWNS):
        for P in _projections(conditioning):
            for observer in map(conditioning.restored, _observers(conditioning, P, backend)):
                if cascade.bounds(observer).steady > 0:
                    return observer
                blind.append(observer)
    A, _, C, _, _ = conditioning.system
    signature = steady_gain(conditioning.system)[:, -1:]
    raw = conditioning.restored(Estimator(0 * A, 0 * C.T, signature.T))
    return blind[0] if blind and not cascade.bounds(raw).steady > 0 else raw


def _projections(conditioning: Conditioning) -> Iterator[Array]:
    """Where each fault has a sensor of its own, try that sensor before the Kalman projection."""
    plant = conditioning.cascade.loop.plant
    sensors = [plant.sensor_of(fault) for fault in range(plant.nf)]
    if None not in sensors:
        yield 1.0 * (np.arange(1, plant.ny + 1)[None] == sensors[conditioning.cascade.fault])
    yield conditioning.kalman.P


def _observers(conditioning: Conditioning, P: Array, backend: Backend) -> list[Estimator]:
    """Return the stable observers over a grid of decay rates, the smallest gain first."""
    A, B, C, D, _ = conditioning.system
    D1, D2 = B[:, :-1], D[:, :-1]
    n, nv = D1.shape
    X, Y, mu, g = symmetric_variable(n), variable(n, len(C)), variable(), variable()

    def reach(decay: float) -> Affine:
        return symmetric(
            [[decay * X, 0, (X @ A - Y @ C).T], [mu * np.eye(nv), (X @ D1 - Y @ D2).T], [X]]
        )

    def peak(decay: float) -> Affine:
        return symmetric(
            [[(1 - decay) * X, 0, (P @ C).T], [(g - mu) * np.eye(nv), (P @ D2).T], [g * np.eye(1)]]
        )

    # Both are affine in the decay rate, so that their two ends are compiled once for all rates.
    ends = [(lmi(0.0), lmi(1.0)) for lmi in (reach, peak)]
    limits = [X - np.eye(n) / CONDITION, CONDITION * np.eye(n) - X]
    fastest = 1 - 0.996 * (1 - spectral_radius(A) ** 2)  # A mode that y hides keeps its rate.
    found = []
    for decay in np.linspace(fastest, 2 * conditioning.pole_limit - 1, DECAYS):
        lmis = [Batch(terms, np.array([[1 - decay, decay]])) for terms in ends]
        with suppress(Failed, Infeasible, np.linalg.LinAlgError):
            backend.minimize(g, semidefinite=[*lmis, *limits], insist=False)
            W = np.linalg.solve(X.value, Y.value)
            if spectral_radius(A - W @ C) < 1:
                found.append((float(g.value), Estimator(A, W, P)))
        if len(found) > 2 and found[-3][0] < found[-2][0] < found[-1][0]:
            break  # The gain has one valley, and it lies behind.
    return [observer for _, observer in sorted(found, key=lambda pair: pair[0])]
