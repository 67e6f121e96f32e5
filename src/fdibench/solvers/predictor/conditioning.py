"""The plant in units and coordinates of order 1, and the way back for its gains."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import solve_discrete_are

from fdibench.problems.design import Design
from fdibench.problems.predictor.block import Block
from fdibench.problems.predictor.plant import Plant
from fdibench.problems.predictor.problem import PredictorProblem
from fdibench.proofs.balls import middle, precise, product, solve
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import hinf_norm
from fdibench.systems.stein import Stein

# Errors below this share of the open-loop norm are not scaled up any further.
SMALLEST_LEVEL = 1e-3
KALMAN_NOISE_FLOOR = 1e-6
BLOCK_ROOM = 1.001
"""Solvers see a block this much larger, so that its proof has a gain clearly under 1."""


@dataclass(frozen=True, eq=False)
class Conditioning:
    """``plant`` is in xp', y' and z', where y = sensors y' and |z| = level |z'|.

    The state takes two steps, xp = steady T xp'. Only the first may be too much for floats.
    A block's signals are ``block_gain`` times the user's.
    """

    plant: Plant
    steady: Array
    T: Array
    sensors: Array
    level: float
    block_gain: float

    @classmethod
    def of(cls, problem: PredictorProblem) -> Self:
        """Take the error that a Kalman predictor leaves as the unit of z."""
        plant, steady = problem.steady_plant, problem.coordinates
        rough = cls._at(plant, steady, hinf_norm(plant.unobserved.centre) or 1.0)
        loop = rough.plant.loop(*kalman_predictor(rough.plant))
        error = max(hinf_norm(loop.at(np.full(plant.m, fraction))) for fraction in (0, 0.5, 1))
        return cls._at(plant, steady, rough.level * min(max(error, SMALLEST_LEVEL), 1.0))

    @classmethod
    def _at(cls, plant: Plant, steady: Array, level: float) -> Self:
        sensed, centre = plant.sensed, plant.sensed.centre
        covariance = Stein(centre.A).solve(centre.B @ centre.B.T)
        rms = np.sqrt(np.abs((centre.C @ covariance) * centre.C).sum(axis=1) + _squares(plant.D2))
        units = np.r_[np.where(rms > 0, rms, 1.0), np.full(len(plant.Ep), level)]
        Dv = np.vstack([sensed.Dv, plant.unobserved.Dv])
        both = replace(sensed, C=np.vstack([sensed.C, plant.Ep]), Dv=Dv)
        T, channels = both.scaled(np.eye(plant.n), output=units).conditioning()
        sensors = np.sqrt(_squares(centre.C @ T) + _squares(plant.D2))
        sensors = np.where(sensors > 0, sensors, 1.0)
        block, gain = None, 1.0
        if plant.block is not None:
            B, D = np.linalg.solve(T, plant.block.B), plant.block.D / sensors[:, None]
            C = plant.block.C @ T
            gain = float(np.sqrt(np.linalg.norm(np.vstack([B, D])) / np.linalg.norm(C)))
            block = Block(B / gain, D / gain, BLOCK_ROOM * gain * C)
        scaled = replace(
            plant,
            sensed=sensed.scaled(T, channels, sensors),
            D2=plant.D2 / sensors[:, None],
            Ep=_independent_rows(plant.Ep @ T / level),
            block=block,
        )
        return cls(scaled, steady, T, sensors, level, gain)

    @precise()
    def design(self, Ae: Array, W: Array, claimed: float | None = None) -> Design:
        """Return gains of the conditioned plant, and their bound over the box, as the user's."""
        T = product(self.steady, self.T)
        Ae, W = solve(T.T, product(T, Ae).T).T, product(T, W / self.sensors)
        gains = {"Ae": middle(Ae), "W": middle(W)}
        if claimed is None:
            return Design(gains)
        return Design(gains, claimed=self.level * claimed, guarantee="box")

    @precise()
    def gains(self, design: Design) -> tuple[Array, Array]:
        """Return the user's gains as those of the conditioned plant."""
        T = product(self.steady, self.T)
        Ae, W = solve(T, product(design["Ae"], T)), solve(T, design["W"] * self.sensors)
        return middle(Ae), middle(W)


def kalman_predictor(plant: Plant) -> tuple[Array, Array]:
    """Return Ae and W of the nominal Kalman predictor, for a plant of order 1."""
    A, D1, C, _, _ = plant.sensed.at(plant.nominal)
    Q, R = (D @ D.T + KALMAN_NOISE_FLOOR * np.eye(len(D)) for D in (D1, plant.D2))
    cross = D1 @ plant.D2.T
    X = solve_discrete_are(A.T, C.T, Q, R, s=cross)
    W = np.linalg.solve(R + C @ X @ C.T, C @ X @ A.T + cross.T).T
    return A - W @ C, W


def _squares(matrix: Array) -> Array:
    return np.asarray((matrix**2).sum(axis=1))


def _independent_rows(Ep: Array) -> Array:
    """Return a matrix of full row rank under which every vector has the same length."""
    _, values, rows = np.linalg.svd(Ep, full_matrices=False)
    return np.asarray((values[:, None] * rows)[values > 1e-12 * values[0]])
