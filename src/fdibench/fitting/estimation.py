"""The likeliest parameters and operating point, with their covariance, by least squares.

Each disturbance is taken to be random, with a spread and a correlation time that are estimated
too. Without that, a closed loop or a slow disturbance would bias the parameters.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, null_space
from scipy.optimize import least_squares
from scipy.special import chdtri

from fdibench.errors import BREAKDOWNS, InputError
from fdibench.fitting.recording import Recording
from fdibench.fitting.smoother import Explanation, Smoother, Spreads, pieces_of, usual_states
from fdibench.models.loop import sampled_plant
from fdibench.models.model import Model
from fdibench.models.signals import sizes_of
from fdibench.systems.arrays import Array

FIRST_MEMORY, BLOCKS = 20, 12
STEP, MOST_ROUNDS = 1e-5, 60
CHANCE = 1e-3
"""Of taking logs of one plant for logs of several."""


class Axes:
    """A parameter's declared range runs from -1 to 1: in its logarithm, if it has one sign."""

    def __init__(self, model: Model) -> None:
        limits = np.array([model.box.lower, model.box.upper])
        self._signs = np.sign(limits[0]) * (limits[0] * limits[1] > 0)
        low, high = self._straightened(limits)
        self._middle, self._half = (low + high) / 2, (high - low) / 2

    def place(self, point: Array) -> Array:
        return np.asarray((self._straightened(point) - self._middle) / self._half)

    def point(self, place: Array) -> Array:
        straight = self._middle + self._half * place
        grown = self._signs * np.exp(straight * self._signs**2)
        return np.asarray(np.where(self._signs, grown, straight))

    def _straightened(self, point: Array) -> Array:
        return np.where(self._signs, np.log(np.where(self._signs, np.abs(point), 1.0)), point)


@dataclass(frozen=True, eq=False)
class Estimate:
    """``places`` has a row on the `Axes` for each log, and ``covariances`` a matrix.

    ``explain`` gives each log's explanation about an operating point.
    """

    operating_point: Array
    places: Array
    covariances: Array
    explain: Callable[[Array], list[Explanation]]
    spreads: Spreads
    logs_differ: bool
    has_converged: bool
    is_steady: bool


class _Unknowns(NamedTuple):
    """Offsets; places; and logs of the spreads and memories, over their first guesses."""

    offsets: Array
    places: Array
    disturbances: Array
    memories: Array
    noises: Array


def estimate(
    model: Model, logs: Sequence[Recording], kept: Collection[str], is_steady: bool = False
) -> Estimate:
    """Fit one point to all logs, or one to each where that is clearly likelier.

    Parameters in ``kept`` stay within their range, and signals in it at their operating point.
    With ``is_steady``, each disturbance is constant within a log.
    """
    likelihood = _Likelihood(model, logs, kept, is_steady)
    best = likelihood.maximised(likelihood.start())
    if freedom := best.found.places.size * (len(logs) - 1):
        apart = likelihood.maximised(best.found._replace(places=best.found.places[[0] * len(logs)]))
        if best.deviance - apart.deviance > chdtri(freedom, CHANCE):
            best = apart
    found = best.found
    groups = np.arange(len(logs)) % len(found.places)
    own = len(found.offsets) + np.arange(found.places.size).reshape(found.places.shape)[groups]
    return Estimate(
        likelihood.operating_point(found),
        found.places[groups],
        best.covariance[own[:, :, None], own[:, None, :]],
        lambda origin: [likelihood.explanation(found, k, origin) for k in range(len(logs))],
        likelihood.guess,
        len(found.places) > 1,
        best.has_converged,
        is_steady,
    )


class _Optimum(NamedTuple):
    found: _Unknowns
    deviance: float
    covariance: Array
    has_converged: bool


class _Likelihood:
    def __init__(
        self, model: Model, logs: Sequence[Recording], kept: Collection[str], is_steady: bool
    ) -> None:
        self._memory = np.inf if is_steady else FIRST_MEMORY * model.sample_time
        self.model, self.logs, self.axes, signals = model, logs, Axes(model), model.signals
        self._nu, sizes = len(signals.inputs), model.sizes
        self._limits = np.array([1 if each.name in kept else np.inf for each in model.uncertain])
        self._pieces = [pieces_of(log.values, sizes["n"] + sizes["nd"]) for log in logs]
        # A long log is estimated from one piece, though all are explained.
        self._used = [max(pieces, key=self._liveliness) for pieces in self._pieces]

        values = np.vstack([log.values for log in logs]) - signals.operating_point
        reach = np.nanmax(np.abs(values), axis=0)
        inputs = np.maximum(sizes_of(signals.inputs), reach[: self._nu])
        inputs[inputs == 0] = 1.0
        self._is_absent = sizes_of(signals.disturbances) == 0
        disturbances = sizes_of(signals.disturbances) / 2 + self._is_absent
        rough = np.sqrt(np.nanmean(np.diff(values[:, self._nu :], 2, axis=0) ** 2, axis=0) / 6)
        noises = np.fmax(rough, 1e-6 * np.fmax(reach[self._nu :], sizes_of(signals.sensors)))
        A, B, Bd, *_ = sampled_plant(model, model.nominal)
        driven = np.hstack([B * inputs, Bd * disturbances])
        states = usual_states(A, driven, max(len(log.values) for log in logs))
        self.guess = Spreads(states, inputs, disturbances, np.zeros(0), noises + (noises == 0))
        # The readings' offsets can stand in for an input's, unless the plant integrates that.
        at_rest = steady_states(model, model.nominal, self.guess)[: self._nu] / inputs[:, None]
        integrated = np.eye(self._nu)
        if at_rest.size:
            axes, lengths, _ = np.linalg.svd(at_rest)
            integrated = axes[:, (lengths > 1e-9).sum() :]
        self._moves = block_diag(integrated * inputs[:, None] / 100, np.diag(self.guess.noises))
        self._moves[[name in kept for name in signals.logged]] = 0.0
        self._smoother = lru_cache(len(logs) + 1)(self._smoother_of)

    def start(self) -> _Unknowns:
        """Begin at the nominal point, with the offsets and the common scale that suit it."""
        sizes, places = self.model.sizes, self.axes.place(self.model.nominal)[None]
        ny, nd = np.zeros(sizes["ny"]), np.zeros(sizes["nd"])
        steps = np.eye(self._moves.shape[1])
        start = _Unknowns(0 * steps[0], np.clip(places, -0.99, 0.99), nd, nd, ny)
        misfits = self._misfits(start)[0]
        slopes = [self._misfits(start._replace(offsets=e))[0] - misfits for e in steps]
        start = start._replace(offsets=np.linalg.lstsq(np.transpose(slopes), -misfits, 1e-6)[0])
        misfits, _, count = self._misfits(start)
        scale = np.log(max(misfits @ misfits / count, 1e-6)) / 2
        return start._replace(disturbances=nd + scale, noises=ny + scale)

    def maximised(self, start: _Unknowns) -> _Optimum:
        _, volume, count = self._misfits(start)
        cuts, first = np.cumsum([part.size for part in start])[:-1], _flat(start)

        def unpacked(x: Array) -> _Unknowns:
            found = _Unknowns(*np.split(x, cuts))
            return found._replace(places=found.places.reshape(start.places.shape))

        @lru_cache(1)
        def remembered(key: bytes) -> Array:
            """With the common scale left free, their sum of squares orders as the likelihood."""
            found = unpacked(np.frombuffer(key))
            misfits, log_volume, _ = self._misfits(found)
            # What was declared is a weak prior, which settles only what the logs leave open.
            weak = np.r_[found.disturbances, found.memories, found.noises] / 5
            priors = np.arcsinh(np.r_[found.places.ravel(), weak, found.offsets / 1e3])
            scale = np.sqrt(count) * np.log(misfits @ misfits / count + 1e-300) / 2
            return np.asarray(
                np.r_[misfits, priors, scale] * np.exp((log_volume - volume) / count / 2)
            )

        def residuals(x: Array) -> Array:
            try:
                return remembered(x.tobytes())
            except BREAKDOWNS:  # The search then takes a shorter step.
                return np.full(len(at_first), np.nan)

        def slopes(x: Array) -> Array:
            here = residuals(x)
            columns = [(residuals(x + STEP * e) - here) / STEP for e in np.eye(len(x))]
            return np.asarray(np.nan_to_num(np.transpose(columns), posinf=0, neginf=0))

        at_first = remembered(first.tobytes())
        if not np.isfinite(at_first).all():
            raise InputError(
                f"{self.model.name}: the model's response to the logs overflows; check their units"
            )
        limits = _Unknowns(*(np.full(part.shape, np.inf) for part in start))
        limit = _flat(limits._replace(places=np.broadcast_to(self._limits, start.places.shape)))
        result = least_squares(
            residuals,
            first,
            slopes,
            (-limit, limit),
            x_scale="jac",
            ftol=0.05 / count,
            xtol=None,
            gtol=None,
            max_nfev=MOST_ROUNDS,
        )
        deviance = count * np.log(result.cost) + volume
        covariance = _covariance(result.jac, result.fun, count)
        return _Optimum(unpacked(result.x), deviance, covariance, result.status > 0)

    def operating_point(self, found: _Unknowns) -> Array:
        return np.asarray(self.model.signals.operating_point + self._moves @ found.offsets)

    def explanation(self, found: _Unknowns, k: int, origin: Array) -> Explanation:
        key = self._key(found, k)
        parts = [
            self._smoother_of(k, key, piece).explain(piece - origin) for piece in self._pieces[k]
        ]
        return Explanation(*map(np.concatenate, zip(*parts, strict=True)))

    def _misfits(self, found: _Unknowns) -> tuple[Array, float, int]:
        """Return those of all logs, the log-determinant, and the number of readings."""
        smoothers = [self._smoother(k, self._key(found, k)) for k in range(len(self.logs))]
        origin, pairs = self.operating_point(found), zip(smoothers, self._used, strict=True)
        return (
            np.concatenate([each.explain(values - origin).misfits for each, values in pairs]),
            sum(each.log_volume for each in smoothers),
            sum(int(each.is_read.sum()) for each in smoothers),
        )

    def _key(self, found: _Unknowns, k: int) -> tuple[bytes, ...]:
        return tuple(part.tobytes() for part in (found.places[k % len(found.places)], *found[2:]))

    def _smoother_of(self, k: int, key: tuple[bytes, ...], values: Array | None = None) -> Smoother:
        place, disturbances, memories, noises = map(np.frombuffer, key)
        model, guess, period = self.model, self.guess, self.logs[k].period
        plant = sampled_plant(replace(model, sample_time=period), self.axes.point(place))
        plant = plant._replace(Bd=plant.Bd * ~self._is_absent, Dd=plant.Dd * ~self._is_absent)
        spreads = guess._replace(
            disturbances=guess.disturbances * np.exp(disturbances),
            poles=np.exp(-period / (self._memory * np.exp(memories))),
            noises=guess.noises * np.exp(noises),
        )
        return Smoother(plant, spreads, np.isnan(self._used[k] if values is None else values))

    def _liveliness(self, values: Array) -> float:
        """Multiply what each signal does, so that no unit counts."""
        whole = values[~np.isnan(values).any(axis=1)]
        return (
            float(np.log(len(whole) * whole.var(axis=0) + 1e-300).sum()) if len(whole) else -np.inf
        )


def steady_states(model: Model, point: Array, usual: Spreads) -> Array:
    """Return columns of inputs and readings at which the plant can rest."""
    A, B, _, C, D, _ = sampled_plant(model, point)
    scale = np.r_[usual.states, usual.inputs]
    balance = np.hstack([A - np.eye(len(A)), B]) * scale / usual.states[:, None]
    x, u = np.vsplit(null_space(balance, 1e-12) * scale[:, None], [len(A)])
    return np.vstack([u, C @ x + D @ u])


def _flat(unknowns: _Unknowns) -> Array:
    return np.concatenate([part.ravel() for part in unknowns])


def _covariance(slopes: Array, residuals: Array, count: int) -> Array:
    """Widen the textbook's covariance wherever stretches of the logs disagree by more than it."""
    lengths = np.linalg.norm(slopes, axis=0)
    slopes = slopes / lengths
    inverse = np.linalg.inv(slopes.T @ slopes + 1e-13 * np.eye(len(lengths)))
    textbook = inverse * (residuals @ residuals) / count
    stretches = np.array_split(np.arange(len(residuals)), BLOCKS)
    pulls = np.array([residuals[rows] @ slopes[rows] for rows in stretches]) @ inverse
    widening = np.sqrt(np.maximum((pulls**2).sum(axis=0) / np.diag(textbook), 1)) / lengths
    return np.asarray(textbook * np.outer(widening, widening))
