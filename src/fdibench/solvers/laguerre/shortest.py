"""Among the filters that are nearly the best, the one with the shortest memory."""

import math
from collections.abc import Callable
from typing import NamedTuple

from fdibench.errors import Failed
from fdibench.solvers.laguerre.basis import Basis
from fdibench.solvers.laguerre.optimum import FINE, ROUGH, TERMS, Optimum, Search, poles_up_to

STEP = 0.65
"""Each try for a shorter filter has this share of the span of the last."""
TAIL = 5
"""The time constants in which the last term dies away."""
SHORTENINGS = 6
OVERSHOOT = 1.05
"""A memory is shortened by this much more than its excess, since the filter changes with it."""


class Wanted(NamedTuple):
    """A filter may be worse than the best by the share ``within``. ``memory`` is in samples."""

    within: float
    memory: float = math.inf
    pole: float | None = None
    terms: int | None = None


class Candidate(NamedTuple):
    optimum: Optimum
    memory: int


def shortest_filter(
    search: Search, memory_of: Callable[[Optimum], int], wanted: Wanted
) -> Candidate:
    """Return the filter, or raise `Failed`."""
    field = _Field(search, memory_of, wanted)
    first, *longer = TERMS if wanted.terms is None else (wanted.terms,)
    poles = poles_up_to(search.sources.time_constant) if wanted.pole is None else [wanted.pole]
    for pole in poles:
        field.enter(Basis(pole, first), to_beat=field.least)
        if field.met_limit:
            break
    for terms in longer:
        field.lengthen(terms, poles)
    if not field.candidates:
        if field.met_limit:
            raise Failed(
                f"no filter was found that forgets within {wanted.memory} samples; allow more "
                "memory, or leave the pole and the terms open"
            )
        raise search.failure()
    rough = field.shortest
    fine = search.solved(rough.optimum.basis, FINE)
    if fine is not None and (memory := memory_of(fine)) <= wanted.memory:
        return Candidate(fine, memory)
    return rough


def filter_near(
    basis: Basis, search: Search, memory_of: Callable[[Optimum], int], wanted: Wanted
) -> Candidate:
    """Return the filter of a basis, which is shortened if need be; or else the shortest of any."""
    field = _Field(search, memory_of, wanted)
    field.enter(basis, to_beat=math.inf)
    return field.candidates[0] if field.candidates else shortest_filter(search, memory_of, wanted)


class _Field:
    """The filters that were found within the limit on the memory."""

    def __init__(self, search: Search, memory_of: Callable[[Optimum], int], wanted: Wanted) -> None:
        self.search, self.memory_of, self.wanted = search, memory_of, wanted
        self.candidates: list[Candidate] = []
        self.met_limit = False

    @property
    def least(self) -> float:
        return min((each.optimum.healthy for each in self.candidates), default=math.inf)

    @property
    def allowed(self) -> float:
        return self.least * (1 + self.wanted.within)

    @property
    def shortest(self) -> Candidate:
        near = [each for each in self.candidates if each.optimum.healthy <= self.allowed]
        return min(near, key=lambda each: (each.memory, each.optimum.healthy))

    def lengthen(self, terms: int, poles: list[float]) -> None:
        """Try more terms: at the best pole, and then at ever faster ones, as they reach further."""
        if self.candidates:
            best = min(self.candidates, key=lambda each: each.optimum.healthy)
            poles = [best.optimum.basis.pole]
        for pole in poles:
            self.enter(Basis(pole, terms), to_beat=self.least)
        if self.wanted.pole is not None or not self.candidates:
            return
        while (shortest := self.shortest).optimum.basis.pole > 0:
            pole = _pole_for(STEP * _span(shortest.optimum.basis), terms)
            self.enter(Basis(pole, terms), to_beat=self.allowed)
            if self.shortest is shortest:
                break

    def enter(self, basis: Basis, to_beat: float) -> None:
        """Add the filter of a basis, which is shortened if need be, unless it loses."""
        for _ in range(SHORTENINGS):
            found = self.search.solved(basis, ROUGH, to_beat)
            if found is None or found.healthy > to_beat:
                break
            memory = self.memory_of(found)
            if memory <= self.wanted.memory:
                self.candidates.append(Candidate(found, memory))
                break
            self.met_limit = True
            if (shorter := self._shortened(basis, memory)) == basis:
                break
            basis = shorter

    def _shortened(self, basis: Basis, memory: int) -> Basis:
        """Return a faster pole or, if that cannot help, fewer terms. What the user gave stays."""
        share = self.wanted.memory / (OVERSHOOT * memory)
        if self.wanted.pole is None and basis.pole > 0:
            pole = basis.pole ** (1 / share) if self.wanted.memory > 2 * basis.terms else 0.0
            return basis._replace(pole=pole)
        if self.wanted.terms is None:
            fitting = math.floor(basis.terms * self.wanted.memory / memory)
            return basis._replace(terms=fitting)
        return basis


def _span(basis: Basis) -> float:
    """Return about how many samples a basis reaches back: two time constants a term."""
    return (2 * basis.terms + TAIL) / (1 - basis.pole)


def _pole_for(span: float, terms: int) -> float:
    return max(1 - (2 * terms + TAIL) / span, 0.0)
