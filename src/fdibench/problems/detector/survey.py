"""One residual at single points of the box. At each of them its levels are proven."""

import math
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdibench.errors import Failed
from fdibench.problems.detector.levels import Levels, peak_weights, peaks_above
from fdibench.problems.detector.peaks import Landscape
from fdibench.problems.detector.plant import Plant, Point, enclosed, response_of
from fdibench.proofs.balls import balls, precise
from fdibench.proofs.impulse import impulse_response, peak_gains
from fdibench.proofs.impulse_coordinates import contracting_balls
from fdibench.proofs.impulse_response import Response
from fdibench.proofs.impulse_sums import l1_norms
from fdibench.proofs.intervals import Interval
from fdibench.systems.arrays import Array
from fdibench.systems.connection import series
from fdibench.systems.statespace import System
from fdibench.systems.worst_point import worst_vertex

ACCURACY, TIGHT = 1e-6, 1e-3
"""Where floats lose more than the share TIGHT of H or of the gain, balls take over."""
FEW_SIDES = 2


class Visit(NamedTuple):
    """The true levels lie between ``reached`` and ``proven``.

    After ``delay`` samples, each fault's step response stays above half of its final value.
    """

    proven: Levels
    reached: Levels
    delay: Array


class Survey:
    """Raises `Failed` at a point where the loop with the residual is not surely stable."""

    def __init__(self, plant: Plant, residual: System) -> None:
        self.plant, self.residual, self.box = plant, residual, plant.model.box
        self._enclosed, self._floats_suffice = enclosed(residual), True
        self.visits: dict[Point, Visit] = {}
        self.at(plant.model.nominal, timed=True)

    @property
    def worst(self) -> Visit:
        proven, reached, delays = zip(*self.visits.values(), strict=True)
        return Visit(Levels.worst([*proven]), Levels.worst([*reached]), np.max(delays, axis=0))

    @property
    def worst_points(self) -> Array:
        """The point of each level's largest value."""
        values = [visit.proven.values for visit in self.visits.values()]
        return np.asarray(np.array([*self.visits])[np.argmax(values, axis=0)])

    def at(self, point: Array, timed: bool = False) -> Visit:
        key = tuple(np.clip(point, self.box.lower, self.box.upper).tolist())
        if key not in self.visits:
            self.visits[key] = self._visit(key, timed)
        return self.visits[key]

    def visit_corners(self, level: int) -> None:
        """Visit all corners or, if they are too many, search them for one level's largest."""

        def value(corner: Array) -> float:
            point = np.where(corner, self.box.upper, self.box.lower)
            return float(self.at(point, timed=True).proven.values[level])

        worst_vertex(value, self.box.dimension)

    def visit_worst_corners(self, levels: Array) -> None:
        """Visit the corners that seem worst for these levels, or all if they are few."""
        points = self.box.vertices if self.box.dimension <= FEW_SIDES else None
        for point in self.landscape.worst_corners(levels) if points is None else points:
            self.at(point, timed=True)

    def visit_peaks(self, scales: Array) -> None:
        """Search the box for the largest of each level that matters, and visit it."""
        for level in np.flatnonzero(scales < math.inf):
            self.at(self.landscape.peak(int(level), float(scales[level])), timed=True)

    @cached_property
    def tame(self) -> System:
        """The filter enclosed, in other coordinates if floats cannot bear its own."""
        gains = peak_gains(self._enclosed)
        if gains.high.sum() > gains.low.sum() * (1 + 1e-6) and len(self.residual.A):
            with suppress(np.linalg.LinAlgError), precise():
                A, B, C = contracting_balls(*balls(self.residual[:3]))
                return enclosed(System(A, B, C, self.residual.D))
        return self._enclosed

    @cached_property
    def landscape(self) -> Landscape:
        A, B, C, D = (Interval.of(matrix).centre for matrix in self.tame[:4])
        return Landscape(self.plant.model, System(A, B, C, D, 1.0))

    def _visit(self, point: Point, timed: bool) -> Visit:
        found = None
        if self._floats_suffice:
            self._floats_suffice = False
            with suppress(np.linalg.LinAlgError):
                response = response_of(self.plant.rounded_at(point), self._enclosed, ACCURACY)
                found = self._read(response, timed)
                self._floats_suffice = self._is_tight(response, found)
        if not self._floats_suffice:
            with suppress(np.linalg.LinAlgError), precise():
                system = series(self.plant.at(point), balls(self.residual))
                found = self._read(impulse_response(system, ACCURACY), timed)
        if found is None:
            place = self.plant.model.describe(np.array(point))
            raise Failed(
                f"the loop is not surely stable{' at ' if place else ''}{place}; it needs a "
                "controller that holds every plant in the box"
            )
        return found

    def _is_tight(self, response: Response, found: Visit) -> bool:
        signals = self.plant.signals
        lost = peaks_above(response.rounding[0], signals)[0]
        gain, sizes = response.steady[0, signals.healthy :], signals.sizes[signals.healthy :]
        knows_gain = (gain.radius * sizes).max() <= TIGHT * np.abs(gain.centre * sizes).max()
        return bool(knows_gain and lost <= TIGHT * found.proven.healthy)

    def _read(self, response: Response, timed: bool) -> Visit:
        signals = self.plant.signals
        norms, gain = l1_norms(response, 0), response.steady[0, signals.healthy :]
        faults = range(signals.healthy, len(norms))
        delay = np.array([_delay(response, column) if timed else 0.0 for column in faults])
        proven = Levels.of(peaks_above(norms.high, signals), gain.high, gain.low)
        reached = Levels.of(np.maximum(norms.low, 0) @ peak_weights(signals), gain.low, gain.high)
        return Visit(proven, reached, delay)


def _delay(response: Response, column: int) -> float:
    gain = response.steady.centre[0, column]
    columns, rows = response.columns[column], response.rows[0]
    # Once less than half of the gain is still to come, the step cannot fall short.
    to_come = np.sqrt(np.abs(np.vecdot(columns @ (rows.T @ rows), columns)))[::-1].cumsum()
    needed = int((math.sqrt(len(rows)) * to_come >= abs(gain) / 2).sum())
    steps = np.r_[response.direct[0, column], (columns[:needed] @ rows.T).ravel()].cumsum()
    is_short = steps < gain / 2 if gain > 0 else steps > gain / 2
    if is_short[-1]:
        return math.inf
    return float(len(steps) - is_short[::-1].argmax()) if is_short.any() else 0.0
