"""The search for the points of the box at which a residual's levels are largest.

Corners, edges and scattered points give the starts. From the best of them it moves along whole
lines, in steps so short that no resonance and no turn of an entry fits between two, and then climbs
by the gradient.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from fdibench.models.expressions import Expression
from fdibench.models.loop import sampled_loop
from fdibench.models.model import Model
from fdibench.models.plant import FormulaPlant
from fdibench.problems.detector.estimates import estimated
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

EDGES, SCATTERED = 32, 24
"""At most so many edges, and so many scattered points for each side."""
FEWEST_STEPS, HALVINGS, FINE = 6, 7, 0.3
"""A step is halved while it moves some pole by over FINE of twice its distance from instability."""
TRACED, FLAT = 4096, 1e-12
"""An entry is traced in so many steps. One that changes it by under the share FLAT is rounding."""
STARTS, ROUNDS, CLIMBS = 3, 3, 5
NEAR = 0.1
"""A start is followed only within this share of the best, and a climb within a third of that."""
APART, NUDGE = 0.01, 2e-4


class Landscape:
    """One residual's estimated levels and delays. A place is a point by its shares of the sides."""

    def __init__(self, model: Model, residual: System) -> None:
        self.model, self.residual, self.box = model, residual, model.box
        self._known: dict[bytes, Array] = {}
        self._tops: list[Array] = []

    def at(self, places: Array) -> Array:
        new = {place.tobytes(): place for place in places if place.tobytes() not in self._known}
        if new:
            loops = _loops(self.model, np.array([*new.values()]))
            found = estimated(loops, self.residual, self.model.signals)
            self._known.update(zip(new, found, strict=True))
        return np.array([self._known[place.tobytes()] for place in places])

    def at_points(self, points: Array) -> Array:
        return self.at(self._shares(points))

    def worst_corners(self, levels: Array) -> Array:
        """Return, of a sample of the corners, the worst for each of these levels."""
        corners = self.model.affordable(self.model.survey[1:])
        return np.asarray(corners[self.at_points(corners)[:, levels].argmax(axis=0)])

    def peak(self, level: int, scale: float) -> Array:
        """Return the point where a level is largest. ``scale`` is what a change is a share of."""
        if not self._tops:
            corners = self._shares(self.model.affordable(self.model.survey))
            self._tops = [corners, _scattered(self.box.dimension)]
            self.at(np.vstack(self._tops))
            self._scan(_edges(self.model))
        for _ in range(ROUNDS):
            sides = range(self.box.dimension)
            starts = self._leaders(level, STARTS, NEAR * scale)
            if self.at(starts)[0, level] < math.inf:
                self._scan([_line(self.model, start, side) for start in starts for side in sides])
        starts = self._leaders(level, CLIMBS, NEAR / 3 * scale)
        if self.at(starts)[0, level] < math.inf:
            self._tops.append(np.array([self._climbed(each, level, scale) for each in starts]))
        [best] = self._leaders(level, 1, 0.0)
        return _points(self.model, best)

    def _shares(self, points: Array) -> Array:
        return np.asarray((points - self.box.lower) / self.box.width)

    def _scan(self, lines: list[Array]) -> None:
        """Keep the places that are a top of their line for some level."""
        self.at(np.vstack(lines))
        levels = 1 + 3 * len(self.model.signals.faults)
        for line in lines:
            values = np.pad(self.at(line)[:, :levels], [(1, 1), (0, 0)], constant_values=-math.inf)
            is_top = (values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])
            self._tops.append(line[is_top.any(axis=1)])

    def _leaders(self, level: int, count: int, within: float) -> Array:
        places = np.vstack(self._tops)
        values = self.at(places)[:, level]
        leaders: list[Array] = []
        is_left = values >= values.max() - within
        while is_left.any() and len(leaders) < count:
            leaders.append(places[np.where(is_left, values, -math.inf).argmax()])
            is_left &= np.abs(places - leaders[-1]).max(axis=1) > APART
        return np.array(leaders)

    def _climbed(self, start: Array, level: int, scale: float) -> Array:
        best, highest = start, -math.inf

        def lowered(scaled: Array) -> tuple[float, Array]:
            nonlocal best, highest
            place = np.clip(start + APART * scaled, 0, 1)
            nudges = np.where(place > 0.5, -NUDGE, NUDGE)
            places = np.vstack([place, place + np.diag(nudges)])
            values = self.at(places)[:, level] / scale
            if values.max() > highest:
                best, highest = places[values.argmax()], values.max()
            if highest == math.inf:
                return 0.0, np.zeros(len(place))
            return -values[0] / APART, (values[0] - values[1:]) / nudges

        # In these units the first step is short, and so stays on a narrow ridge.
        limits = np.column_stack([-start, 1 - start]) / APART
        options = {"maxfun": 25, "maxls": 5, "gtol": 1e-4, "ftol": 2e-6}
        minimize(lowered, 0 * start, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        return best


def edge_points(model: Model, most: int) -> Array:
    """Return a sample of the points at which the search looks along the edges."""
    places = np.unique(np.vstack(_edges(model)), axis=0)
    return _points(model, np.random.default_rng(0).permutation(places)[:most])


def _points(model: Model, places: Array) -> Array:
    return np.where(places < 1, model.box.lower + places * model.box.width, model.box.upper)


def _loops(model: Model, places: Array) -> System:
    return sampled_loop(model, _points(model, places))


def _scattered(sides: int) -> Array:
    """Half of the places have some sides at an end, where a worst case usually lies."""
    places = np.random.default_rng(0).random((SCATTERED * min(sides, 10), sides))
    places[::2] = np.clip(2 * places[::2] - 0.5, 0, 1)
    return places


@lru_cache(maxsize=4)
def _edges(model: Model) -> list[Array]:
    sides, corners = model.box.dimension, (model.survey[1:] == model.box.upper).astype(float)
    edges = [(corner, side) for corner in corners for side in range(sides) if not corner[side]]
    chosen = np.random.default_rng(0).permutation(len(edges))[:EDGES]
    return [_line(model, *edges[k]) for k in chosen]


def _line(model: Model, through: Array, side: int) -> Array:
    shares = np.linspace(0, 1, FEWEST_STEPS + 1)
    if len(turns := _turns(model, through, side)):
        shares = np.union1d(shares, turns)
        shares = np.union1d(shares, (shares[:-1] + shares[1:]) / 2)
    return _refined(model, _along(through, side, shares).tobytes())


def _along(through: Array, side: int, shares: Array) -> Array:
    places = np.tile(through, (len(shares), 1))
    places[:, side] = shares
    return places


def _turns(model: Model, through: Array, side: int) -> Array:
    """Return where on a line some entry has a top or a bottom, which the poles need not show."""
    shares, turns = np.linspace(0, 1, TRACED + 1), []
    values = model.values(_points(model, _along(through, side, shares)))
    for tree in _expressions(model, side):
        entry = tree.evaluate(values)
        steps = np.diff(entry)
        moves = np.flatnonzero(np.abs(steps) > FLAT * np.abs(entry).max())
        turns += shares[moves[1:][np.diff(steps[moves] > 0)]].tolist()
    return np.array(turns)


@lru_cache(maxsize=64)
def _expressions(model: Model, side: int) -> set[Expression]:
    own = model.plant.matrices.values() if isinstance(model.plant, FormulaPlant) else ()
    entries = (entry for each in (*own, *model.controller.matrices) for entry in each.expressions)
    return {tree for _, _, tree in entries if model.uncertain[side].name in tree.names}


@lru_cache(maxsize=512)
def _refined(model: Model, line: bytes) -> Array:
    places = np.frombuffer(line).reshape(-1, model.box.dimension)
    poles = np.linalg.eigvals(_loops(model, places).A).astype(complex)
    for _ in range(HALVINGS):
        if not np.abs(poles).max() < 1:
            break
        before, after = poles[:-1, :, None], poles[1:, None]
        moves = np.abs((after - before) / (1 - before.conj() * after)).min(axis=2).max(axis=1)
        if not len(wide := np.flatnonzero(moves > FINE)):
            break
        middles = (places[wide] + places[wide + 1]) / 2
        places = np.insert(places, wide + 1, middles, axis=0)
        poles = np.insert(poles, wide + 1, np.linalg.eigvals(_loops(model, middles).A), axis=0)
    return places
