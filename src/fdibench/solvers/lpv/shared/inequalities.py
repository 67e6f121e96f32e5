"""The matrix inequalities of the LPV estimator, over the vertices and their pairs."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from fdibench.errors import Skipped
from fdibench.problems.lpv.limits import Limits
from fdibench.problems.lpv.model import Model
from fdibench.solvers.lpv.conditioning import Conditioning
from fdibench.solvers.lpv.shared.unknowns import Unknowns, distinct
from fdibench.solvers.sdp.lmi import Affine, Batch, he, symmetric
from fdibench.systems.arrays import binary_rows

MAX_CONDITIONS = 2200
LEAST_METRIC = 1e-8
Pair = tuple[int, int]


def vertex_pairs(model: Model, unknowns: Unknowns) -> list[Pair]:
    """Return the pairs i <= j for which T_ij + T_ji < 0 is needed.

    The vertices alone are enough unless a scheduled unknown multiplies a scheduled matrix.
    """
    vertices = range(len(model.A))
    if unknowns.lyapunov_varies or (unknowns.gains_vary and model.measurement_varies):
        return list(combinations_with_replacement(vertices, 2))
    return [(i, i) for i in vertices]


@dataclass(frozen=True, eq=False)
class Inequalities:
    """The LMIs for a conditioned model; each must be negative."""

    conditioning: Conditioning
    unknowns: Unknowns

    @property
    def model(self) -> Model:
        return self.conditioning.model

    def __post_init__(self) -> None:
        count = len(self._pairs) * 2 ** len(self.unknowns.drift)
        if count > MAX_CONDITIONS:
            raise Skipped(
                f"{len(self.model.A)} vertices need {count:,} copies of each LMI here, and the "
                f"limit is {MAX_CONDITIONS:,}; use constant, which needs one a vertex, or fewer "
                "scheduling parameters"
            )

    def objective(self, without: Collection[str] = ()) -> tuple[Affine, float, list[Affine]]:
        """Return J as an expression of order 1, its unit, and the LMIs that make it a bound."""
        units = self.conditioning.units
        if self.model.by_variance:
            W = self.unknowns.another(count := self.model.Z.shape[1])
            trace = sum(W[k : k + 1, k : k + 1] for k in range(count))
            spread = [-symmetric([[W, self.model.Z[0]], [P]]) for P in distinct(self.unknowns.P)]
            unit = units.rate * (units.residual / units.inputs["noise"]) ** 2
            return trace, unit, [*spread, *map(self._covariance, self._pairs)]
        levels = {
            name: self.unknowns.scalar() for name in self.model.channels if name not in without
        }
        weights = {name: (units.residual / units.inputs[name]) ** 2 for name in levels}
        # Reporting zero costs the weight of the fault, so J is never far above that.
        unit = weights.get("fault", max(weights.values()))
        J = sum(weights[name] / unit * level for name, level in levels.items())
        return (
            J,
            unit,
            [self.bounded_real(p, *item) for item in levels.items() for p in self._pairs],
        )

    def within(self, limits: Limits) -> list[Affine]:
        """Return the LMIs of the decay rate, the pole radius and the gain bound."""
        rate = self.conditioning.units.rate
        decay, radius = limits.decay_rate / rate, limits.pole_radius / rate
        negative = []
        for pair in self._pairs:
            P, S = self._mean(pair, lambda _, j: self.unknowns.P[j]), self._S(pair)
            negative.append(self._drifting(he(S) + 2 * decay * P))
            if radius < math.inf:
                negative.append(symmetric([[-P, S / radius], [-P]]))
        if limits.gain_bound < math.inf:
            negative += self._bounded_gain(limits.gain_bound)
        return negative

    def bounded_real(self, pair: Pair, name: str, level: Affine) -> Affine:
        """A channel's squared gain to r - Q f is below the level."""
        H, (_, D, T), M = self.model.H, self.model.channels[name], self.unknowns.M
        C = self._mean(pair, lambda i, j: M[j] @ H[i])
        through = self._mean(pair, lambda i, j: M[j] @ D[i] - T[i])
        residuals, inputs = T.shape[1:]
        return self._drifting(
            symmetric(
                [
                    [he(self._S(pair)), self._input(pair, name), C.T],
                    [-level * np.eye(inputs), through.T],
                    [-np.eye(residuals)],
                ]
            )
        )

    def _covariance(self, pair: Pair) -> Affine:
        """The covariance of the error under unit white noise stays below P^-1."""
        B = self._input(pair, "noise")
        return self._drifting(symmetric([[he(self._S(pair)), B], [-np.eye(B.shape[1])]]))

    def _bounded_gain(self, bound: float) -> list[Affine]:
        """Return LMIs that suffice for the norm of L, in the user's units, to be under a bound.

        Without an anchor they are P > q I and L' P L < q bound^2 I. With one, they replace P^2 in
        V V' < bound^2 P^2 by its tangent at the anchor, where they are necessary too.
        """
        conditioning, units, q = self.conditioning, self.conditioning.units, self.unknowns.scalar()
        T = conditioning.states_back()
        size = np.linalg.norm(T, 2)
        metric = (T / size).T @ (T / size)
        measurements = np.diag(units.rate * size / (bound * units.measurements))
        no_gain = conditioning.gains_in(0 * conditioning.L[None])[0]
        pairs = zip(self.unknowns.P, distinct(self.unknowns.V), strict=False)
        gains = [(P, (V - P @ no_gain) @ measurements) for P, V in pairs]
        corner = q * np.eye(len(measurements))
        if self.unknowns.lyapunov_varies or not conditioning.is_anchored:
            least = [q * metric - P for P in distinct(self.unknowns.P)]
            return least + [-symmetric([[P, V], [corner]]) for P, V in gains]
        root = np.linalg.cholesky(metric + LEAST_METRIC * np.eye(len(T))).T
        tangent = he(root @ self.unknowns.P[0] @ np.linalg.inv(root)) - q * np.eye(len(T))
        return [-symmetric([[tangent, root @ V], [corner]]) for _, V in gains]

    def _S(self, pair: Pair) -> Affine:
        A, H, P, V = self.model.A, self.model.H, self.unknowns.P, self.unknowns.V
        return self._mean(pair, lambda i, j: P[j] @ A[i] - V[j] @ H[i])

    def _input(self, pair: Pair, name: str) -> Affine:
        (B, D, _), P, V = self.model.channels[name], self.unknowns.P, self.unknowns.V
        return self._mean(pair, lambda i, j: P[j] @ B[i] - V[j] @ D[i])

    def _drifting(self, matrix: Affine) -> Affine:
        """Weigh the leading block, and add dP/dt for every sign of every parameter's speed."""
        drift, weights = self.unknowns.drift, self.conditioning.weights
        corner = np.eye(matrix.shape[0], len(weights)) * weights
        if self.conditioning.is_anchored:
            weighing = np.diag(np.r_[weights, np.ones(len(corner) - len(weights))])
            matrix = he(weighing @ matrix @ weighing) / 2
        if not drift:
            return matrix
        signs = 2 * binary_rows(len(drift)) - 1
        terms = [matrix, *(corner @ term @ corner.T for term in drift)]
        return Batch(terms, np.c_[np.ones(len(signs)), signs])

    @staticmethod
    def _mean(pair: Pair, term: Callable[[int, int], Affine]) -> Affine:
        """Average a term of (plant vertex, gain vertex) over both orders of a pair."""
        i, j = pair
        return term(i, i) if i == j else (term(i, j) + term(j, i)) / 2

    @property
    def _pairs(self) -> list[Pair]:
        return vertex_pairs(self.model, self.unknowns)
