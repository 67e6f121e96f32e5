"""One residual's levels over a whole part of the box.

There the loop's [A B; C D] is M + sum of s_i M_i + R, with |s_i| <= 1 and |R| <= E by entry. Let
v0 = (x0, w) be the state and input of M, e = x - x0, and K the way from a push on the next state
and on the log to an output. That output is exactly

    K M (0, w) + sum of s_i K M_i v0  +  K R v0 + K (sum of s_i M_i + R) (e, 0).

The first two terms are affine in s, so their l1 norm is largest at a vertex. The rest is of second
order, and is bounded by products of l1 norms. With the state as the output, the same equation
bounds e, by a small-gain argument that also proves the loop stable on the whole part.
"""

from typing import NamedTuple, Self

import numpy as np

from fdibench.models.signals import Signals
from fdibench.problems.detector.levels import Levels, peaks_above
from fdibench.problems.detector.plant import in_series, response_of
from fdibench.proofs.affine import Affine
from fdibench.proofs.impulse import impulse_response
from fdibench.proofs.impulse_feedback import fed_back
from fdibench.proofs.impulse_response import Response
from fdibench.proofs.impulse_sums import TooLong, combined, l1_norms
from fdibench.proofs.intervals import Interval, raised
from fdibench.systems.arrays import Array, binary_rows, spectral_radius
from fdibench.systems.statespace import System

ACCURACY = 1e-5
VERTEX_SIDES = 6
"""The strongest sides count by their vertices, and any others by the triangle inequality."""
MOST_ENTRIES = 10**7


class Gains(NamedTuple):
    """Bounds, by output, on K M (0, w), on each K M_i v0, on each K M_i (e, 0), and on K."""

    nominal: Array
    first: Array
    state: Array
    push: Array

    @classmethod
    def split(cls, gains: Array, sides: int, order: int, inputs: int) -> Self:
        nominal, first, state, push = np.split(
            gains, np.cumsum([inputs, sides * inputs, sides * order]), axis=1
        )
        by_side = (each.reshape(len(gains), sides, -1).swapaxes(0, 1) for each in (first, state))
        return cls(nominal, next(by_side), next(by_side), push)

    def rest(self, E: Array, x0: Array) -> tuple[Array, Array]:
        """Return the gain from e, and the gain of K R v0 from w."""
        pushed = Interval.of(self.push) @ E
        from_e = pushed[:, : len(x0)] + _sum_above(self.state)
        from_w = pushed @ np.vstack([x0, np.eye(x0.shape[1])])
        return from_e.magnitude, from_w.magnitude


class Bound(NamedTuple):
    """``peak`` is the vertex where H looks largest, and ``estimate`` the levels without the rest.

    ``blame`` tells how much of the rest each side causes.
    """

    levels: Levels
    estimate: Levels
    peak: Array
    blame: Array
    work: float


class Part:
    """What all residuals share on one part. It raises `LinAlgError` unless M is surely stable."""

    def __init__(self, loop: Affine, signals: Signals, most_work: float) -> None:
        self.signals, self.inputs, self.most_work = signals, len(signals.sizes), most_work
        M, slopes, self.E = loop.constant.centre, loop.slopes.centre, loop.constant.radius
        self.sides, self.order = len(slopes), M.shape[1] - self.inputs
        n, identity = self.order, np.eye(len(M))
        if 100 * (self.sides * n + n) ** 3 > most_work:
            raise TooLong
        pushes = _pushes(M, slopes, n)
        self.logged = in_series(pushes, System(M[:n, :n], identity[:n], M[n:, :n], identity[n:]))
        states = System(M[:n, :n], identity[:n], np.eye(n), np.zeros((n, len(M))))
        response = impulse_response(in_series(pushes, states), ACCURACY)
        norms, self.work = self._norms(response)
        self.norms = self._split(norms)
        self.steady = self._split(response.steady.magnitude)

    @property
    def blame(self) -> Array:
        """Each side's share in the loop gain."""
        return spectral_radius(self.norms.state)

    def bound(self, residual: System) -> Bound:
        """Return the levels, or raise `LinAlgError` if the loop gain is too high."""
        drift, steady_drift = self._drift(self.norms), self._drift(self.steady)
        response = response_of(self.logged, residual, ACCURACY)
        all_norms, work = self._norms(response)
        norms = self._split(all_norms)
        rest = self._rest(norms, self.norms, drift)
        vertices, affine, more_work = self._at_vertices(response, norms.first[:, 0])
        peaks = peaks_above(raised(affine + rest, 1), self.signals)
        rough = peaks_above(affine, self.signals)

        steady, faults = self._split(response.steady.magnitude), slice(self.signals.healthy, None)
        centre, swing = response.steady[0, : self.inputs][faults], _sum_above(steady.first)[0]
        spread = raised(swing + self._rest(steady, self.steady, steady_drift), 1)[faults]
        gain = centre + Interval(np.zeros(spread.shape), spread)
        levels = Levels.of(peaks.max(axis=0), gain.high, gain.low)
        estimate = Levels.of(
            rough.max(axis=0), centre.centre + swing[faults], centre.centre - swing[faults]
        )
        blame = norms.state @ drift + norms.state.sum(axis=0) @ self.norms.first
        peak = vertices[rough[:, 0].argmax()]
        return Bound(levels, estimate, peak, blame[:, 0] @ self.signals.sizes, work + more_work)

    def _norms(self, response: Response) -> tuple[Array, float]:
        """Return the l1 norms by output and input, and about the operations that they cost."""
        outputs, _, order = response.rows.shape
        work, norms = 200.0 * outputs * response.columns.size, []
        for output in range(outputs):
            if work > self.most_work:
                raise TooLong
            enclosed, samples = l1_norms(response, output, self.most_work / (order + 20))
            norms.append(enclosed.high)
            work += (order + 20) * samples
        return np.array(norms), work + 100 * order**3

    def _split(self, gains: Array) -> Gains:
        return Gains.split(gains, self.sides, self.order, self.inputs)

    def _drift(self, states: Gains) -> Array:
        """Bound the gains from w to e."""
        from_e, from_w = states.rest(self.E, states.nominal)
        drift = fed_back(from_e, raised(from_w + _sum_above(states.first), 1))
        if not np.isfinite(drift).all():
            raise np.linalg.LinAlgError("the loop gain is not surely under 1")
        return drift

    def _rest(self, output: Gains, states: Gains, drift: Array) -> Array:
        from_e, from_w = output.rest(self.E, states.nominal)
        return np.asarray((Interval.of(from_e) @ drift + from_w).magnitude[0])

    def _at_vertices(self, response: Response, first: Array) -> tuple[Array, Array, float]:
        """Return vertices, at each a bound on the affine terms' norms by input, and the work."""
        ranked = np.argsort(-first @ self.signals.sizes, kind="stable")
        strong, weak = ranked[:VERTEX_SIDES], ranked[VERTEX_SIDES:]
        vertices = np.zeros((2 ** len(strong), self.sides))
        vertices[:, strong] = 2 * binary_rows(len(strong)) - 1
        if len(vertices) * self.inputs * response.columns[0].size > MOST_ENTRIES:
            raise TooLong
        signs = np.column_stack([np.ones(len(vertices)), vertices])
        norms, work = self._norms(combined(response, signs, self.inputs))
        return vertices, raised(norms.reshape(len(vertices), -1) + _sum_above(first[weak]), 1), work


def _pushes(M: Array, slopes: Array, n: int) -> System:
    """Return the pushes that `Gains` lists. Each M_i v0 needs its own copy of the state."""
    copies = np.eye(len(slopes))
    on_state, on_input = np.hstack([*slopes[:, :, :n]]), np.hstack([*slopes[:, :, n:]])
    D = np.hstack([M[:, n:], on_input, on_state, np.eye(len(M))])
    B, start = np.zeros((on_state.shape[1], D.shape[1])), M.shape[1] - n
    B[:, start : start + on_input.shape[1]] = np.kron(copies, M[:n, n:])
    return System(np.kron(copies, M[:n, :n]), B, on_state, D)


def _sum_above(stack: Array) -> Array:
    return raised(stack.sum(axis=0), len(stack))
