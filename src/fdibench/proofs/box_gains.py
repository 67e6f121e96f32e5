"""The l1 and steady gains of a fixed filter behind a `BoxResponse`, over its whole box."""

import math
from typing import NamedTuple

import numpy as np

from fdibench.proofs.bernstein import (
    bernstein_weights,
    chosen_degrees,
    rounding_of,
)
from fdibench.proofs.box_response import BoxResponse
from fdibench.proofs.impulse import float_mass, impulse_response
from fdibench.proofs.impulse_response import STRETCH
from fdibench.proofs.intervals import TINY, UNIT, Interval, in_series, raised
from fdibench.proofs.polynomials import sum_above
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

SHORTEST = 64
AT_ONCE = 2**17


class TooLong(Exception):
    """A response would take more work than was allowed."""


class Aim(NamedTuple):
    """The gains times the ``sizes`` add up to about ``scale``. Short cuts may add a ``share``."""

    sizes: Array
    scale: float
    share: float

    @property
    def allowed(self) -> float:
        return self.share * self.scale


class BoxGains(NamedTuple):
    """At each point the gains are at most a weighted mean of the rows of ``norms``, plus ``rest``.

    Both go by group of inputs, and ``places`` has the point that each row stands for. ``steady``
    encloses each input's steady gain. ``blame`` tells how much each side bends the response.
    """

    norms: Array
    rest: Array
    places: Array
    steady: Interval
    blame: Array
    work: float


def box_gains(
    response: BoxResponse,
    filter_: System,
    aim: Aim,
    most_work: float,
    joint: int = 1,
) -> BoxGains:
    """Return the gains of a filter with one output, or raise `TooLong`.

    The first ``joint`` inputs form one group, measured by its Euclidean norm.
    """
    outputs, sizes = response.outputs, aim.sizes
    terms, coefficients, radius = outputs
    by_input = np.r_[np.full(joint - 1, sizes[0]), sizes]
    filtered = _Filtered(response, filter_, by_input @ outputs.magnitude, aim, most_work)
    pushed = sum_above(
        filtered.norms(response.pushed.coefficients, 1), filtered.roughly(response.pushed.radius)
    )
    lost = raised(filtered.roughly(radius) + pushed @ response.spill + TINY, len(pushed) + 2)

    # The noise of a sensor outside the loop, say, has the same response everywhere.
    varies = coefficients[1:].any(axis=(0, 2)) | (np.arange(len(radius)) < joint)
    moving, groups = coefficients[:, varies], varies[joint - 1 :]
    own = np.zeros((len(terms), len(sizes)))
    own[:1], own[:, groups] = filtered.norms(coefficients[:1], joint), filtered.norms(moving, joint)
    most = most_work / 2 / (moving[0].size * (len(terms) + len(filtered.knots)))
    degrees = chosen_degrees(terms, own @ sizes, aim.allowed / 2, most)
    kept = (terms.exponents <= degrees).all(axis=1)
    weights = bernstein_weights(terms.exponents[kept], degrees)
    norms, moving = own[:1].repeat(len(weights), axis=0), moving[kept]
    for some in np.array_split(np.arange(len(weights)), len(weights) // 256 + 1):
        norms[some[:, None], groups] = filtered.norms(np.tensordot(weights[some], moving, 1), joint)
    slip = filtered.roughly(rounding_of(weights, coefficients[kept], len(degrees)))
    beside = np.add.reduceat(lost + slip, np.r_[0, joint : len(lost)])
    rest = sum_above(own[~kept], raised(beside, joint + 1))

    settled = (Interval.of(coefficients) @ filtered.steady[:, None])[..., 0]
    spread = sum_above(settled.radius, sum_above(np.abs(settled.centre[~kept]), lost))
    spread = spread + rounding_of(weights, settled.centre[kept, None], len(degrees))[0]
    values = weights @ settled.centre[kept]
    low, high = values.min(axis=0), values.max(axis=0)
    steady = (Interval.of(low) + high) * 0.5
    steady = steady + Interval(np.zeros(len(low)), raised((high - low) / 2 + spread, 4))

    axes = [np.linspace(-1, 1, k + 1) if k else [0.0] for k in degrees]
    places = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(degrees))
    blame = ((own @ sizes) * (terms.exponents.sum(axis=1) > 1)) @ terms.exponents
    work = filtered.work + 2.0 * weights.size * moving[0].size
    return BoxGains(norms, rest, places, steady, blame, work)


class _Filtered:
    """The filter's response to each function in each output, known by its values at some knots.

    Between two knots it is a straight line, on which a norm is at most that of the ends' mean, and
    an ``error`` in l1. The lines are as long as the aim lets them be, for weights of the sizes
    ``usual``.
    """

    def __init__(
        self, source: BoxResponse, filter_: System, usual: Array, aim: Aim, most_work: float
    ) -> None:
        # Filters of one signal commute, so the transposed ones in series have all these responses.
        r, (A, B, C, D) = len(source.S), map(Interval.of, filter_[:4])
        functions = System(source.S.T, np.eye(r, r + 1, 1), source.e.T, np.eye(1, r + 1), 1.0)
        turned = System._make([A.mT, C.mT, B.mT, D.mT, 1.0])
        response = impulse_response(in_series(functions, turned), 1e-4 * aim.share)
        self.work = 2.0 * response.length * len(usual) * (r + len(A) + 60)
        if self.work > most_work:
            raise TooLong
        self.steady = response.steady.rearranged(np.ravel)
        knots, self.error = [response.direct.reshape(1, -1)], response.error.ravel()
        share = aim.allowed / 4 / (8 + response.length / STRETCH)
        for start in range(0, response.length, STRETCH):
            each = [response.stretch(k, start, start + STRETCH) for k in range(len(response.rows))]
            samples = np.ascontiguousarray(np.vstack(each).T)
            cuts = [SHORTEST * 2**k for k in range(int(math.log2(STRETCH / SHORTEST)))]
            for piece in np.split(samples, [] if start else cuts):
                found, error = _by_lines(piece, usual, share)
                knots.append(found)
                self.error = raised(self.error + error, 1)
        self.knots = np.vstack(knots)
        operations = len(self.knots) + len(usual) + 8
        mass = sum_above(np.abs(self.knots))
        self.error = raised(self.error + 2 * operations * UNIT * mass, 2)
        self.masses = raised(mass + self.error, 1)

    def roughly(self, sizes: Array) -> Array:
        """Bound the norm for any weights within these sizes."""
        return raised(sizes @ self.masses + TINY, len(self.masses) + 1)

    def norms(self, weights: Array, joint: int) -> Array:
        """Bound the norms by group, for each of a stack of weights by input."""
        count, inputs, width = weights.shape
        totals, step = np.zeros((count, inputs)), AT_ONCE // (inputs * len(self.knots)) + 1
        for some in (slice(k, k + step) for k in range(0, count, step)):
            values = (weights[some].reshape(-1, width) @ self.knots.T).reshape(
                -1, inputs, len(self.knots)
            )
            totals[some, 0] = float_mass(values[:, :joint])
            totals[some, joint:] = np.abs(values[:, joint:]).sum(axis=2)
        self.work += 2.0 * count * inputs * len(self.knots) * (width + 20)
        totals += np.abs(weights) @ self.error + TINY
        grouped = np.add.reduceat(totals, np.r_[0, joint:inputs], axis=1)
        return raised(grouped, len(self.knots) + width + 2 * joint + 4)


def _by_lines(samples: Array, usual: Array, allowed: float) -> tuple[Array, Array]:
    """Return knots, each times its weight, and the l1 distance of the samples from their lines."""
    found, length = (samples, np.zeros(samples.shape[1])), len(samples)
    slip = 8 * UNIT * np.abs(samples).sum(axis=0)
    for span in (2**k for k in range(2, length.bit_length()) if not length % 2**k):
        # The knots of a span are its first and last samples, and each weighs half of its length.
        spans, along = samples.reshape(-1, span, len(slip)), np.linspace(0, 1, span)
        ends = spans[:, [0, -1]]
        misses = np.column_stack([1 - along, along]) @ ends - spans
        error = np.abs(misses, out=misses).sum(axis=(0, 1))
        if not error @ usual <= allowed:
            break
        found = span / 2 * ends.reshape(-1, len(slip)), raised(error + span * slip, length + 2)
    return found
