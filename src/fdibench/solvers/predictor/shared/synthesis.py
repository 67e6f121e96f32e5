"""What the convex designs share: the change of variables, and the way back to (Ae, W).

The filter is xf+ = Af xf + Bf y with the estimate Cf xf. Its unknowns enter linearly through the
slack S = [S1, J S2; S3, S2] with J = [I; 0], as Ah = S2 Af and Bh = S2 Bf.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag

from fdibench.errors import Failed, Infeasible
from fdibench.problems.predictor.multiplier import SectorSignals
from fdibench.problems.predictor.plant import Plant
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import Affine, he, symmetric, symmetric_variable, variable
from fdibench.systems.arrays import Array

# The optimum is seldom attained, and a margin then costs about its square root.
MARGIN = 1e-9
SMALLEST_OUTPUT_GAIN = 1e-6


@dataclass(frozen=True, eq=False)
class Filter:
    """The unknowns of a filter for a plant-side state [xp; xi], and b, the bound squared."""

    plant: Plant
    S: Affine
    Ah: Affine
    Bh: Affine
    Cf: Affine
    b: Affine

    @classmethod
    def unknown(cls, plant: Plant, order: int, *, symmetric_slack: bool) -> Self:
        n, J = plant.n, np.eye(order, plant.n)
        if symmetric_slack:
            S2 = symmetric_variable(n)
            S = symmetric([[symmetric_variable(order), J @ S2], [S2]])
        else:
            S2 = variable(n, n)
            S = cp.bmat([[variable(order, order), J @ S2], [variable(n, order), S2]])
        return cls(
            plant, S, variable(n, n), variable(n, plant.ny), variable(*plant.Ep.shape), variable()
        )

    def inequality(self, signals: SectorSignals, P: Affine, supply: Affine) -> Affine:
        """Return the LMI that, if positive, bounds the error. The plant's output z is y - D2 w.

        The signals are those of the widened plant.
        """
        n, order, width = self.plant.n, *signals.state.shape
        own, xf = np.split(np.eye(width + n), [width])
        y = (signals.z + self.plant.widened.D2 @ signals.w) @ own
        if self.plant.block is not None:  # The LMI itself keeps the block's weight positive.
            signals, unstructured = self.plant.block.parted(signals, signals.state[:n])
            supply = supply + variable() * unstructured
        state, w = np.vstack([signals.state @ own, xf]), signals.w @ own
        drive = np.vstack([np.eye(order, n), np.eye(n)]) @ (self.Ah @ xf + self.Bh @ y)
        step = self.S[:, :order] @ (signals.step @ own) + drive
        error = self.plant.Ep @ state[:n] - self.Cf @ xf
        stored = state.T @ P @ state + self.b * (w.T @ w) - own.T @ supply @ own
        return symmetric(
            [[stored, step.T, error.T], [he(self.S) - P, 0], [np.eye(len(self.plant.Ep))]]
        )

    def minimize(self, backend: Backend, positive: Sequence[Affine]) -> None:
        try:
            backend.minimize(self.b, positive=positive, margin=MARGIN)
        except Infeasible as error:
            raise Failed(
                f"{error}. That rules out this relaxation, not a predictor: try "
                "bfgs, or narrow the box"
            ) from None

    @property
    def bound(self) -> float:
        return math.sqrt(max(self.b.value, 0.0))

    def gains(self) -> tuple[Array, Array]:
        """Return Ae and W of the solved filter."""
        n, T = self.plant.n, self.realisation()
        S2 = self.S.value[-n:, -n:]
        Af, Bf = np.linalg.solve(S2, self.Ah.value), np.linalg.solve(S2, self.Bh.value)
        return T @ Af @ np.linalg.inv(T), T @ Bf

    def realisation(self) -> Array:
        """Return a regular T with Ep T = Cf, so that xe = T xf."""
        Ep, rank = self.plant.Ep, len(self.plant.Ep)
        left, values, right = np.linalg.svd(self.Cf.value)
        Cf = left * np.maximum(values, SMALLEST_OUTPUT_GAIN) @ right[:rank]
        unseen = np.linalg.svd(Ep)[2][rank:]
        return np.asarray(np.linalg.pinv(Ep) @ Cf + unseen.T @ right[rank:])

    def to_estimator_state(self) -> Array:
        """Return the map from [xp; xf] to [xp; xe]."""
        return np.asarray(block_diag(np.eye(self.plant.n), self.realisation()))


def diagonal_variable(size: int) -> Affine:
    return cp.diag(variable(size)) if size else np.zeros((0, 0))


def weights(*diagonals: Affine) -> list[Affine]:
    """Return the entries of diagonal variables, to be required positive."""
    return [diagonal @ np.ones(diagonal.shape[0]) for diagonal in diagonals if diagonal.size]
