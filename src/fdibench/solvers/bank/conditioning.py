"""The units in which one member is designed, and its Kalman estimator."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import solve_discrete_are

from fdibench.problems.bank.cascade import Cascade
from fdibench.problems.bank.estimator import Estimator
from fdibench.problems.bank.problem import BankProblem
from fdibench.systems.arrays import Array, spectral_radius
from fdibench.systems.statespace import System, steady_gain
from fdibench.systems.stein import stein_sum

POLE_LIMIT = 0.95
NOISE_FLOOR = 1e-8


@dataclass(frozen=True, eq=False)
class Conditioning:
    """x = diag(states) x' and y = diag(sensors) y', where x' and y' are of order 1.

    The state x is that of the problem's `tamed` loop.
    """

    cascade: Cascade

    @classmethod
    def of(cls, problem: BankProblem, fault: int) -> Self:
        return cls(problem.guides[fault])

    @cached_property
    def pole_limit(self) -> float:
        """The slowest estimator allowed: 0.95, or half as fast as a loop that is slower still."""
        radius = max(self.cascade.radius, float(spectral_radius(self._nominal.A)))
        return max(POLE_LIMIT, (1 + radius) / 2)

    @cached_property
    def system(self) -> System:
        """(v, fault) -> y' of the nominal loop, with the state x'."""
        A, B, C, D, dt = self._nominal
        x, y = self.states, self.sensors[:, None]
        return System(A * x / x[:, None], B / x[:, None], C * x / y, D / y, dt)

    @cached_property
    def states(self) -> Array:
        return _root(self._covariance.diagonal())

    @cached_property
    def sensors(self) -> Array:
        _, _, C, D, _ = self._nominal
        return _root((C @ self._covariance @ C.T).diagonal() + D**2 @ self._variances)

    def restored(self, estimator: Estimator) -> Estimator:
        """Return an estimator, or a stack, in the units of the tamed loop."""
        Ae, W, P = estimator
        x, y = self.states, self.sensors
        return Estimator(x[:, None] * Ae / x, x[:, None] * W / y, P / y)

    @cached_property
    def kalman(self) -> Estimator:
        """The Kalman predictor for a white v, with the projection that best sees a settled fault.

        Where that predictor is slower than the limit, the next one that discounts the past is not.
        """
        A, B, C, D, _ = self.system
        noise = np.vstack([B, D])[:, :-1] / self.cascade.loop.nuisance
        n, joint = len(A), noise @ noise.T + NOISE_FLOOR * np.eye(len(noise))
        Q, S, R = joint[:n, :n], joint[:n, n:], joint[n:, n:]
        for radius in (1.0, self.pole_limit):
            X = solve_discrete_are(A.T / radius, C.T, Q, R, s=S)
            spread = C @ X @ C.T + R
            W = np.linalg.solve(spread, (A @ X @ C.T + radius * S).T).T
            if spectral_radius(A - W @ C) <= self.pole_limit:
                break
        signature = steady_gain(System(A - W @ C, B - W @ D, C, D))[:, -1]
        P = np.linalg.solve(spread, signature)
        return Estimator(A, W, P[None] / (np.linalg.norm(P) or 1.0))

    @cached_property
    def _nominal(self) -> System:
        loop = self.cascade.loop
        return loop.for_fault(loop.at(loop.plant.nominal), self.cascade.fault)._replace(C=loop.C)

    @cached_property
    def _variances(self) -> Array:
        """Every fault at the size of the nuisance, and all measured in that unit."""
        loop = self.cascade.loop
        return np.append(np.full(loop.nv, loop.nuisance**-2), 1.0)

    @cached_property
    def _covariance(self) -> Array:
        A, B = self._nominal[:2]
        return stein_sum(A.T, (B * self._variances) @ B.T)


def _root(variances: Array) -> Array:
    return np.sqrt(np.where(variances > 0, variances, 1.0))
