"""Judging across short gaps: fill in what is missing, and raise the thresholds to match.

A residual from filled signals differs from the true one by the filter's response to the errors, so
it stays under its threshold plus a bound on that response. A guess rests on earlier values, whose
errors add to its own in the same way. The C code takes the same steps as `Crossing._step`.

A missing input is held. It is *assumed* to have been off by no more than it has changed when it
comes back, so no alarm is raised until then, and its effect waits in a column of its own.
Another column has what assumed values could add if they were wholly wrong. A guess may bring that
back long after the residuals have forgotten it.
"""

from collections import deque
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from fdibench.logs.log import Chunk
from fdibench.logs.pace import SHORT
from fdibench.problems.detector.detector import Detector
from fdibench.problems.detector.memory import CAUTION
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.problems.detector.reach import Reach
from fdibench.problems.detector.verification import MARGIN
from fdibench.replay.envelope import Envelope, chain_step
from fdibench.replay.guesses import Guesses, guesses_for, stacked
from fdibench.replay.recursion import Recursion, powers_applied
from fdibench.systems.arrays import Array

HEALTHY, FAULTY, UNSURE, WAITING = range(4)
"""The columns of errors: without faults, with them, if assumptions fail, and for missing inputs."""
HISTORY = 50_000
"""The guesses start so many samples before the first gap, or where the log does."""
NOTHING = 1e-30


class Plan(NamedTuple):
    """``matrix`` takes the lags of each signal and of the start, and then the signals' errors.

    It gives what they add to each guess, and then to each residual. ``spare`` is what each
    threshold has above its proof, so that an assumption of less effect does not matter.
    """

    guesses: Guesses
    rates: Array
    matrix: Array
    sizes: Array
    spare: Array

    @classmethod
    def of(cls, problem: DetectorProblem, detector: Detector, reach: Reach, guarantee: str) -> Self:
        guesses, sizes = guesses_for(problem, reach, guarantee), reach.faulty + NOTHING
        rates, weights, direct = Envelope.of(stacked([guesses.system, detector.system]), sizes)
        # The guesses start from rest, as if all before had been missing. Residuals have a warm-up.
        start = CAUTION * sizes @ weights
        start[len(guesses.errors) :] = 0
        matrix = np.hstack([weights.reshape(len(direct), -1), start, direct])
        return cls(guesses, rates, matrix, sizes, (MARGIN - 1) * detector.threshold)


class Bridge:
    """The plan is made when the first gap asks for it, since it takes a proof."""

    def __init__(
        self, problem: DetectorProblem, detector: Detector, reach: Reach, guarantee: str
    ) -> None:
        self._given = problem, detector, reach, guarantee
        self.detector, self.inputs = detector, len(problem.model.signals.inputs)

    @cached_property
    def plan(self) -> Plan:
        return Plan.of(*self._given)


class Filled(NamedTuple):
    """``rises`` are by sample, residual and column up to `UNSURE`, in the residuals' units.

    ``is_blind`` is where a sensor has been away for longer than a short gap.
    """

    values: Array
    rises: Array
    is_assumed: Array
    is_blind: Array


class Crossing:
    """One run over a log. Until the first gap it only keeps the latest samples."""

    def __init__(self, bridge: Bridge) -> None:
        self._bridge, self._inputs = bridge, bridge.inputs
        self._history: deque[Chunk] | None = deque()
        self._since = np.full(len(bridge.detector.system.D.T) - bridge.inputs, np.inf)

    def fill(self, chunk: Chunk) -> Filled | None:
        """Return None for a chunk that is whole, and that no gap came before."""
        if self._history is None:
            return self._filled(chunk)
        if chunk.doubts is None and not ((chunk.runs < 0) & (chunk.ages >= 0)).any():
            self._history.append(chunk)
            while (
                sum(len(each.ages) for each in self._history) - len(self._history[0].ages) > HISTORY
            ):
                self._history.popleft()
            return None
        self._plan = plan = self._bridge.plan
        self._guessing, self._lag = Recursion(plan.guesses.system), chain_step(plan.rates).T
        self._powers = powers_applied(np.eye(len(plan.rates)), self._lag, 256)
        self._restart()
        for earlier in self._history:
            self._filled(earlier)
        self._history = None
        return self._filled(chunk)

    def _restart(self) -> None:
        self._guessing.state = np.zeros_like(self._guessing.state)
        self._lags = np.zeros((len(self._plan.sizes) + 1, len(self._plan.rates), 4))
        self._lags[-1, :, :UNSURE] = 1
        self._held, self._is_away = np.zeros(self._inputs), np.zeros(self._inputs, bool)
        self._share = 0.0

    def _filled(self, chunk: Chunk) -> Filled:
        values, ages, index = chunk.values.copy(), chunk.ages, np.arange(len(chunk.ages))
        doubts = np.zeros_like(values) if chunk.doubts is None else chunk.doubts
        is_missing = np.isnan(values)
        is_rough = np.asarray(is_missing.any(axis=1) | doubts.any(axis=1))
        rises = np.zeros((len(ages), len(self._plan.matrix) - len(self._plan.guesses.errors), 3))
        # The sample after a rough one settles what a missing input has left.
        steps = np.flatnonzero((is_rough | np.r_[True, is_rough[:-1]] | (ages == 0)) & (ages >= 0))
        ends = np.flatnonzero(np.r_[ages < 0, True])
        stops = np.minimum(np.r_[steps[1:], len(ages)], ends[np.searchsorted(ends, steps)])
        for k, stop in zip(steps.tolist(), stops.tolist(), strict=False):
            if ages[k] == 0:
                self._restart()
            rises[k] = self._step(values[k], doubts[k], is_missing[k])
            if stop > k + 1:
                self._glide(values[k + 1 : stop], rises[k + 1 : stop])
        # The samples since each sensor's last reading.
        since = index[:, None] - np.maximum.accumulate(
            np.where(is_missing[:, self._inputs :], -1 - self._since, index[:, None])
        )
        self._since = since[-1]
        is_assumed = np.asarray((rises[..., UNSURE] > self._plan.spare).any(axis=1))
        return Filled(values, rises, is_assumed, np.minimum(since.max(axis=1), ages + 1) > SHORT)

    def _step(self, values: Array, doubts: Array, is_missing: Array) -> Array:
        """Fill one sample in place, and return the rises."""
        plan, inputs, lags = self._plan, self._inputs, self._lags
        (A, B, C, D, _), sensors = plan.guesses.system, len(values) - inputs
        errors, is_away = np.zeros((len(values), 4)), is_missing[:inputs]
        errors[:, :UNSURE] = doubts[:, None]
        errors[:, UNSURE] = CAUTION * plan.sizes * ((doubts > 0) | is_missing)
        if self._is_away.any():
            changes = np.abs(values[:inputs] - self._held) / plan.sizes[:inputs]
            self._share = changes[self._is_away & ~is_away].max(initial=self._share)
            if not is_away.any():
                lags[..., :UNSURE] += self._share * lags[..., WAITING:]
                lags[..., WAITING], self._share = 0, 0.0
        self._held, self._is_away = np.where(is_away, self._held, values[:inputs]), is_away
        values[:inputs], errors[:inputs, WAITING] = self._held, is_away * plan.sizes[:inputs]

        earlier = plan.matrix[:, : -len(values)] @ lags.reshape(-1, 4)
        direct, state = plan.matrix[:, -len(values) :], self._guessing.state
        if len(lost := np.flatnonzero(is_missing[inputs:])):
            bounds = earlier[: 2 * sensors] + direct[: 2 * sensors] @ errors
            bounds[:, :UNSURE] += plan.guesses.errors
            if not plan.guesses.is_proven:
                bounds[:, UNSURE] = bounds[:, FAULTY]
            ways = lost + sensors * (bounds[lost + sensors, HEALTHY] < bounds[lost, HEALTHY])
            values[inputs + lost] = C[ways] @ state + D[ways, :inputs] @ self._held
            errors[inputs + lost] = bounds[ways]
        self._guessing.state = A @ state + B @ values
        self._lags = self._lag @ lags
        self._lags[:-1, 0] += errors
        return np.asarray((earlier + direct @ errors)[2 * sensors :, :WAITING])

    def _glide(self, values: Array, rises: Array) -> None:
        """Take whole samples many at a time, and write their rises."""
        plan, length = self._plan, len(self._powers) - 1
        self._guessing.advance(values)
        self._held = values[-1, : self._inputs]
        weights = plan.matrix[len(plan.guesses.errors) :, : -len(plan.sizes)]
        for start in range(0, len(values), length):
            self._lags[self._lags < NOTHING] = 0
            if not self._lags.any():
                return
            count = min(length, len(values) - start)
            lags = self._powers[: count + 1, None] @ self._lags
            rises[start : start + count] = weights @ lags[:-1, ..., :WAITING].reshape(count, -1, 3)
            self._lags = lags[-1]
