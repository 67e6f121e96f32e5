"""A filter is best only at the points that it was made for. So it is made again with its worst."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from fdibench.errors import Failed
from fdibench.models.model import Model
from fdibench.problems.detector.levels import Levels
from fdibench.problems.detector.peaks import Landscape, edge_points
from fdibench.solvers.laguerre.shortest import Candidate
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

ROUNDS, WORTH = 2, 0.02
"""A filter is made again while the worst points raise its objective by over the share WORTH."""
EDGE_POINTS = 96


def redesigned(
    model: Model,
    role: tuple[int, bool],
    first: Candidate,
    points: Array,
    worst: Array,
    made_at: Callable[[Array], Candidate],
    as_residual: Callable[[Candidate], System],
) -> Candidate:
    """Return the best of a few rounds. The role is the fault, and whether the filter names it.

    ``first`` was made for the ``points``, and ``worst`` has the worst point of each of its levels.
    """
    (fault, names), faults = role, len(model.signals.faults)
    levels = [0, 1 + 2 * faults + fault, *[1 + fault] * names]

    def objective(landscape: Landscape, points: Array) -> float:
        seen = Levels(landscape.at_points(points)[:, : 1 + 3 * faults].max(axis=0))
        return float((seen.isolated if names else seen.detected)[fault])

    candidate, landscape, worst = first, Landscape(model, as_residual(first)), worst[levels]
    tried = [(objective(landscape, np.vstack([points, worst])), first)]
    with suppress(Failed):
        while len(tried) <= ROUNDS and tried[-1][0] > (1 + WORTH) * objective(landscape, points):
            # On the edges, a resonance takes most of the frequencies that it can have.
            edges = [edge_points(model, EDGE_POINTS)] if candidate is first else []
            points = np.vstack([points, worst, *edges])
            candidate = made_at(points)
            landscape = Landscape(model, as_residual(candidate))
            sizes = np.abs(landscape.at_points(worst).max(axis=0))
            worst = np.array([landscape.peak(level, sizes[level] + sizes[0]) for level in levels])
            tried.append((objective(landscape, np.vstack([points, worst])), candidate))
    return min(tried, key=lambda pair: pair[0])[1]
