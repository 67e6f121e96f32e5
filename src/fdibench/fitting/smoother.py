"""The likeliest first state, disturbances and noise under which a plant gives a log.

This is a Kalman smoother, written as one banded system of equations. In that form it needs no
stable plant, and takes missing samples as they come.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs

from fdibench.fitting.recording import BREAK
from fdibench.models.plant import Matrices
from fdibench.systems.arrays import Array

UNKNOWN = 100.0
"""The spread of a first state or a missing input, in multiples of its usual size."""
MOST_ENTRIES, SHORTEST_PIECE = 2**23, 200


class Spreads(NamedTuple):
    """Usual sizes of the states and inputs, and standard deviations of disturbances and noises.

    A disturbance keeps the share ``poles`` of its value from one sample to the next.
    """

    states: Array
    inputs: Array
    disturbances: Array
    poles: Array
    noises: Array


class Explanation(NamedTuple):
    """With these the plant gives the log exactly. ``misfits`` are what is least in squares."""

    states: Array
    disturbances: Array
    noises: Array
    misfits: Array


def pieces_of(values: Array, order: int) -> list[Array]:
    """Cut a log so that a smoother of so many states and disturbances fits into memory."""
    length = max(MOST_ENTRIES // (12 * order**2), SHORTEST_PIECE)
    return np.array_split(values, -(-len(values) // length))


class Smoother:
    """The unknowns of each sample are the multipliers of its state equation, and then its state.

    ``log_volume`` is the log-determinant of the readings' covariance.
    """

    def __init__(self, plant: Matrices, spreads: Spreads, is_missing: Array) -> None:
        A, B, Bd, C, self._D, Dd = plant
        (n, nu), nd, count = B.shape, Bd.shape[1], len(is_missing)
        self._spreads, self._n, m = spreads, n, n + nd
        self._scale = scale = np.r_[spreads.states, spreads.disturbances]
        step = np.block([[A, Bd], [np.zeros((nd, n)), np.diag(spreads.poles)]])
        step = step * scale / scale[:, None]
        self._B = np.vstack([B, np.zeros((nd, nu))]) / scale[:, None]
        self._C = np.hstack([C, Dd]) * scale / spreads.noises[:, None]
        self._lacks_input = is_missing[:, :nu]
        self.is_read = ~(is_missing[:, nu:] | (self._lacks_input @ (self._D != 0).T))
        # After a long gap the plant starts afresh.
        lost = np.convolve(is_missing.all(axis=1), np.ones(BREAK))[: count - 1] >= BREAK
        self._is_start = np.r_[True, lost]
        self._is_guessed = self._lacks_input[:-1] & ~lost[:, None]
        self._first = np.r_[np.full(n, UNKNOWN), np.ones(nd)]
        self._renewal = np.r_[np.zeros(n), np.sqrt(1 - spreads.poles**2)]
        self._guess = UNKNOWN * self._B * spreads.inputs

        free = np.tile(np.diag(self._renewal**2), (count, 1, 1))
        free[self._is_start] = np.diag(self._first**2)
        free[1:] += np.tensordot(self._is_guessed, _outers(self._guess.T), 1)
        self._width = width = 2 * m - 1
        band, (i, j) = np.zeros((count, 2 * m, 3 * width + 1)), np.indices((m, m))
        diagonal = 2 * width + i - j
        band[:, j, diagonal] = -free
        band[:, m + j, diagonal] = np.tensordot(self.is_read, _outers(self._C), 1)
        band[:, :m, 2 * width + m] = band[:, m:, 2 * width - m] = 1.0
        band[:-1, m + j, diagonal + m] = -step * ~lost[:, None, None]
        band[1:, j, diagonal - m] = -step.T * ~lost[:, None, None]
        stored = band.reshape(count * 2 * m, -1).T
        self._factors, self._pivots, _ = dgbtrf(stored, width, width, overwrite_ab=True)
        self.log_volume = float(
            np.log(np.abs(self._factors[2 * width])).sum()
            + 2 * self.is_read.sum(axis=0) @ np.log(spreads.noises)
        )

    def explain(self, values: Array) -> Explanation:
        """Take the inputs and then the readings, less the operating point."""
        inputs, readings = np.hsplit(np.nan_to_num(values), [self._B.shape[1]])
        readings = (readings - inputs @ self._D.T) / self._spreads.noises * self.is_read
        pushes = np.vstack([np.zeros(len(self._B)), inputs[:-1] @ self._B.T])
        right = np.hstack([pushes, readings @ self._C]).ravel()
        solved, _ = dgbtrs(self._factors, self._width, self._width, right, self._pivots)
        multipliers, states = np.hsplit(solved.reshape(len(values), -1), 2)
        noises = (readings - states @ self._C.T) * self.is_read
        # But for those of the first states, the misfits run in the order of time.
        first = multipliers[self._is_start] * self._first
        surprises = (multipliers * self._renewal)[:, self._n :]
        surprises[self._is_start] = first[:, self._n :]
        each = [noises, surprises]
        if self._is_guessed.any():
            guesses = multipliers[1:] @ self._guess * self._is_guessed
            each.append(np.vstack([guesses, 0 * guesses[0]]))
        misfits = np.r_[first[:, : self._n].ravel(), np.hstack(each).ravel()]
        states, disturbances = np.hsplit(states * self._scale, [self._n])
        return Explanation(states, disturbances, noises * self._spreads.noises, misfits)


def rates(samples: int) -> Array:
    """Return a stack of points on the unit circle, from the slowest turn that a log holds."""
    return np.asarray(np.exp(1j * np.geomspace(1 / samples, 3, 8))[:, None, None])


def usual_states(A: Array, driven: Array, samples: int) -> Array:
    """Return how far the columns of ``driven`` move each state."""
    responses = np.linalg.solve(rates(samples) * np.eye(len(A)) - A, driven)
    sizes = np.abs(responses).sum(axis=2).max(axis=0)
    return np.where(sizes > 1e-12 * sizes.max(), sizes, sizes.max() or 1.0)


def _outers(rows: Array) -> Array:
    return rows[:, :, None] * rows[:, None, :]
