"""The filter with the least healthy residual for its steady response to a fault, at all corners.

A filter lies outside the loop, so its residual is linear in its coefficients. The figures here are
estimates from sampled responses, and prove nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from fdibench.errors import Failed
from fdibench.solvers.laguerre.basis import Basis
from fdibench.solvers.laguerre.program import least_ratio
from fdibench.solvers.laguerre.sources import Sources
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

TERMS = (6, 12)
ROUGH, FINE = 4e-3, 2e-4
WORTH = 0.01
"""A filter must be better by this share for each tripling of its time constant times its terms."""
MOST_CORNERS = 16
NEGLIGIBLE = 1e-10
LATE_WEIGHT = 100.0
"""As gains, the rows of the delay then keep a margin of one part in this many."""


class Optimum(NamedTuple):
    """``filter`` has a steady gain from the fault of at least 1 at every corner.

    ``healthy`` is its largest healthy residual, and ``delay`` the samples after which its response
    to a step of the fault stays above half of its final value.
    """

    filter: System
    healthy: float
    delay: int
    basis: Basis


def best_filter(
    sources: Sources,
    *,
    pole: float | None = None,
    terms: int | None = None,
    delay: int | None = None,
) -> Optimum:
    """Return the best filter, or raise `Failed`. ``delay`` is a limit in samples.

    Unless they are given, the pole and the number of terms are chosen too.

    >>> one = np.ones((1, 1, 1))
    >>> noisy = System(0 * one, np.zeros((1, 1, 2)), one, np.array([[[0.1, 1.0]]]))
    >>> round(best_filter(Sources(noisy, np.ones(2), fault=1)).healthy, 3)
    0.1
    """
    search = Search(sources, delay)
    poles = poles_up_to(sources.time_constant) if pole is None else [pole]
    lengths = TERMS if terms is None else (terms,)
    best = search.among([Basis(a, lengths[0]) for a in poles], None)
    if best is not None:
        # More terms reach further, so that a faster pole may do.
        index = poles.index(best.basis.pole)
        poles = poles[max(index - 1, 0) : index + 1]
    for length in lengths[1:]:
        best = search.among([Basis(a, length) for a in poles], best)
    if best is not None:
        return search.solved(best.basis, FINE) or best
    raise search.failure()


def poles_up_to(time_constant: float) -> list[float]:
    """Return poles with time constants of 1, 3, 9, ... samples, up to about the plant's."""
    count = max(math.ceil(math.log(time_constant, 3)), 2)
    return [1 - 3.0**-k for k in range(count + 1)]


def _handicap(basis: Basis) -> float:
    return float((1 + WORTH) ** math.log(basis.terms / (1 - basis.pole), 3))


class Search:
    """Solves on a working set of corners, which carries over from one basis to the next."""

    def __init__(self, sources: Sources, delay: int | None) -> None:
        self.sources, self.delay = sources, delay
        self.loud, self.late = [0], [0]

    def among(self, bases: list[Basis], best: Optimum | None) -> Optimum | None:
        for basis in bases:
            to_beat = math.inf
            if best is not None:
                to_beat = best.healthy * _handicap(best.basis) / _handicap(basis)
            found = self.solved(basis, ROUGH, to_beat)
            if found is not None and found.healthy < to_beat:
                best = found
        return best

    def solved(self, basis: Basis, tolerance: float, to_beat: float = math.inf) -> Optimum | None:
        sources, steady = self.sources, self.sources.steady_rows(basis)
        rows: dict[int, tuple[Array, Array]] = {}
        best = None
        for _ in range(MOST_CORNERS):
            rows = {c: rows.get(c) or sources.healthy_rows(basis, c) for c in self.loud}
            parts = _weighty([np.stack(part) for part in zip(*rows.values(), strict=True)])
            parts = [half for part in parts for half in _common_apart(part) if half.size]
            x = least_ratio(parts, np.vstack([steady, *self._late_rows(basis)]), tolerance)
            if x is None:
                break
            x = x / (steady @ x).min()
            healthy, _, delays = sources.measured(basis, x)
            in_time = self.delay is None or delays.max() <= self.delay
            if in_time and (best is None or healthy.max() < best.healthy):
                best = Optimum(basis.filter(x), float(healthy.max()), int(delays.max()), basis)
            reached = healthy[self.loud].max()
            quiet = healthy.max() <= reached * (1 + 5 * tolerance)
            if (quiet and in_time) or reached > to_beat:
                break
            if not quiet:
                self.loud.append(int(healthy.argmax()))
            if not in_time:
                self.late.append(int(delays.argmax()))
        if best is not None:
            self.loud = [c for c in self.loud if healthy[c] >= 0.9 * reached]
        return best

    def failure(self) -> Failed:
        """Return why no basis gave a filter."""
        if self.delay is not None and Search(self.sources, None).solved(Basis(0.0, 0), ROUGH):
            return Failed(
                f"no filter was found that responds within {self.delay} samples; allow more delay"
            )
        return Failed("no filter was found that a settled fault moves the same way at every corner")

    def _late_rows(self, basis: Basis) -> list[Array]:
        if self.delay is None:
            return []
        return [LATE_WEIGHT * self.sources.late_rows(basis, c, self.delay) for c in {*self.late}]


def _common_apart(part: Array) -> list[Array]:
    """Set apart the terms that are the same in every case, as those of a sensor's noise may be."""
    is_common = (part == part[0]).all(axis=(0, 2, 3))
    return [part[:1, is_common], part[:, ~is_common]]


def _weighty(parts: list[Array]) -> list[Array]:
    """Drop the terms that have died away, or are zero, for every coefficient."""
    sizes = [np.abs(part).max(axis=(0, 2), initial=0.0) for part in parts]
    largest = np.vstack(sizes).max(axis=0, initial=0.0)
    kept = [(size > NEGLIGIBLE * largest).any(axis=1) for size in sizes]
    weighty = [part[:, keep] for part, keep in zip(parts, kept, strict=True) if keep.any()]
    return weighty or [np.zeros((len(parts[0]), 1, 1, len(largest)))]
