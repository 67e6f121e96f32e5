"""Smooth estimates of the fault-free norm and of the scaled loop's, with their gradients.

A gain feeds back only through the sensors. So once the plant's responses are known on a grid, a
loop costs matrices of the size of its signals, and none of the size of the state.
"""

from typing import NamedTuple

import numpy as np

from fdibench.problems.observer.plant import Plant
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

POINTS_A_DECADE = 12
RESONANT = 0.3
"""A pole with less damping than this gets frequencies of its own."""


class Peak(NamedTuple):
    """The logarithm of a norm, rounded off from above, and its slopes.

    They are by the gain, and by the logarithms of the weights of the outputs and of the inputs.
    """

    value: float
    by_gain: Array
    by_outputs: Array
    by_inputs: Array


class FrequencyGrid:
    """The responses of z and y to an injection into the state, and to d."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._outputs = plant, np.vstack([plant.Cz, plant.C])
        moduli = np.abs(_poles(plant.A, plant.dt))
        first = np.log10(moduli.min()) - 1
        last = np.log10(np.pi) if plant.dt else np.log10(moduli.max()) + 2
        spaced = np.logspace(first, last, 2 + int(POINTS_A_DECADE * abs(last - first)))
        # In continuous time, a response of 0 stands for the infinite frequency.
        self.injected = np.zeros((0 if plant.dt else 1, *self._outputs.shape), dtype=complex)
        self.add(np.r_[0.0, spaced, resonances(plant.A, plant.dt)])

    def add(self, frequencies: Array) -> None:
        plant, outputs = self._plant, self._outputs
        adjoint = System(plant.A.T, outputs.T, np.eye(plant.n), 0 * outputs.T, plant.dt)
        self.injected = np.concatenate([self.injected, adjoint.response(frequencies).mT])
        self.disturbed = self.injected @ plant.Bd
        self.disturbed[:, len(plant.Cz) :] += plant.Dd

    def peak(
        self, L: Array, pattern: Array, outputs: Array, inputs: Array, sharpness: float
    ) -> Peak:
        """Close the loop under a pattern, from d and additions to Delta y, to z and y.

        These signals are weighted by ``inputs`` and ``outputs``. The norm is the ``sharpness``
        norm of all singular values on the grid.
        """
        nz, identity = len(self._plant.Cz), np.eye(len(pattern))
        rows, columns = np.flatnonzero(outputs), np.flatnonzero(inputs)
        flat = self.injected.reshape(-1, len(L))
        H, G = (flat @ L).reshape(len(self.injected), -1, len(pattern)), self.disturbed
        N = np.linalg.inv(identity - pattern[:, None] * H[:, nz:])
        fed = np.concatenate([(N * pattern) @ G[:, nz:], N], axis=2)
        closed = H @ fed
        closed[:, :, : G.shape[2]] += G
        weights = np.outer(outputs[rows], inputs[columns])
        M = closed[:, rows[:, None], columns] * weights
        value, slope = _soft_peak(M, sharpness)

        by_closed = np.zeros_like(closed)
        by_closed[:, rows[:, None], columns] = slope * weights
        by_H = by_closed @ fed.conj().mT
        by_H[:, nz:] += (H @ (N * pattern)).conj().mT @ by_H
        by_gain = (flat.T @ by_H.conj().reshape(len(flat), -1)).real
        shares = (by_closed.conj() * closed).real.sum(axis=0)
        return Peak(value, by_gain, shares.sum(axis=1), shares.sum(axis=0))


def resonances(A: Array, dt: float) -> Array:
    """Return the frequency of each lightly damped pole, and those of its flanks."""
    poles = _poles(A, dt)
    poles = poles[(poles.imag > 0) & (-poles.real < RESONANT * np.abs(poles))]
    return np.ravel(poles.imag[:, None] + poles.real[:, None] * np.array([-0.7, 0, 0.7]))


def _poles(A: Array, dt: float) -> Array:
    poles = np.linalg.eigvals(A).astype(complex)
    return np.asarray(np.log(poles + 1e-300) if dt else poles)


def _soft_peak(M: Array, sharpness: float) -> tuple[float, Array]:
    """Return the logarithm of a p-norm of a stack's singular values, and its slope by M."""
    if M.shape[1] < M.shape[2]:
        value, slope = _soft_peak(M.mT, sharpness)
        return value, slope.mT
    squares, vectors = np.linalg.eigh(M.conj().mT @ M)
    squares = np.maximum(squares, 1e-200)
    shares = (squares / squares.max()) ** (sharpness / 2)
    value = np.log(squares.max()) / 2 + np.log(shares.sum()) / sharpness
    factors = shares / shares.sum() / squares
    return float(value), (M @ vectors * factors[:, None, :]) @ vectors.conj().mT
