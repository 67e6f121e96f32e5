"""Parity relations of the nominal plant: sums over a window of the log that no state can move."""

from typing import Annotated

import numpy as np
from scipy.linalg import null_space

from fdibench.errors import Failed
from fdibench.options import Range
from fdibench.problems.design import Design
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.solvers.detector.conditioning import Conditioning
from fdibench.solvers.detector.shared.matching import matched, roles
from fdibench.solvers.strategy import strategy
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

SPARE_SAMPLES = 10


@strategy("parity", kind="baseline")
def parity(
    problem: DetectorProblem, *, window: Annotated[int, Range(1, 200)] | None = None
) -> Design:
    """Match the nullspace of the window's observability matrix to each fault; by default n + 10.

    References
    ----------
    [Chow1984]. See docs/references.md.
    """
    signals, conditioning = problem.model.signals, Conditioning.of(problem)
    known, unknown = conditioning.plant
    window = window or len(known.A) + SPARE_SAMPLES
    sights = [known.C @ np.linalg.matrix_power(known.A, k) for k in range(window)]
    observability = np.vstack(sights)
    lengths = np.linalg.norm(observability, axis=0)
    relations = null_space((observability / np.where(lengths > 0, lengths, 1.0)).T).T
    if not len(relations):
        raise Failed(f"a window of {window} samples holds no parity relation; lengthen it")
    # Each of these is indexed by relation, by sample of the window, and by signal.
    from_y = relations.reshape(len(relations), window, -1)
    from_u, from_w = (np.tensordot(relations, _forced(s, sights), 1) for s in (known, unknown))
    taps = np.concatenate([-from_u, from_y], axis=2)
    healthy = np.ones(signals.healthy - len(signals.inputs), dtype=bool)
    signatures = from_w[..., len(healthy) :].sum(axis=1)
    filters = []
    for fault, ignored in roles(signals):
        noises = from_w[..., np.r_[healthy, ignored]].reshape(len(relations), -1)
        weights = matched(noises @ noises.T, signatures, signals, fault, ignored)
        filters.append(_moving_sum(np.tensordot(weights, taps, 1)[::-1]))
    return conditioning.design(filters)


def _forced(plant: System, sights: list[Array]) -> Array:
    """Return the window's readings by their row, the input's sample, and the input."""
    window = len(sights)
    markov = np.array([plant.D, *(sight @ plant.B for sight in sights)])
    lag = np.arange(window)[:, None] - np.arange(window)
    blocks = np.where((lag >= 0)[..., None, None], markov[np.abs(lag)], 0.0)
    return blocks.swapaxes(1, 2).reshape(window * len(plant.C), window, plant.B.shape[1])


def _moving_sum(taps: Array) -> System:
    """The newest sample's weights come first."""
    order = len(taps) - 1
    return System(np.eye(order, k=1), taps[1:], np.eye(1, order), taps[:1], 1.0)
