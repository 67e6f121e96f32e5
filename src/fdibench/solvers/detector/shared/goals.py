"""What each filter of a detector must see and must ignore, at sample points of the box."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from fdibench.models.model import Model
from fdibench.solvers.detector.conditioning import Conditioning
from fdibench.solvers.detector.shared.matching import roles
from fdibench.solvers.laguerre.basis import Basis
from fdibench.solvers.laguerre.sources import Measures, Sources
from fdibench.systems.arrays import Array


@dataclass(frozen=True, eq=False)
class Goal(Sources):
    """The inputs from ``first_fault`` on make N, which may peak at another point than H does.

    So a "corner" of `healthy_rows` and of the measured ``healthy`` is one point for each part.
    """

    first_fault: int = 0

    @cached_property
    def parts(self) -> list[Sources]:
        """The sources of H and, if other faults count, of N."""
        is_healthy = np.arange(len(self.sizes)) < self.first_fault
        healthy, others = self.sizes * is_healthy, self.sizes * ~is_healthy
        kept = [healthy, others] if others.any() else [healthy]
        return [Sources(self.corners, sizes, self.fault) for sizes in kept]

    def healthy_rows(self, basis: Basis, corner: int) -> tuple[Array, Array]:
        points = np.unravel_index(corner, [len(self.corners.A)] * len(self.parts))
        rows = [
            part.healthy_rows(basis, int(point))
            for part, point in zip(self.parts, points, strict=True)
        ]
        return rows[0][0], np.concatenate([alone for _, alone in rows])

    def measured(self, basis: Basis, coefficients: Array) -> Measures:
        measures = [part.measured(basis, coefficients) for part in self.parts]
        sums = reduce(np.add.outer, [each.healthy for each in measures])
        return measures[0]._replace(healthy=sums.ravel())


def goals(conditioning: Conditioning, corners: int, inside: int) -> list[tuple[str, Goal]]:
    """Return, with its fault's name, the goal of each filter: those that name, then the others."""
    signals = conditioning.model.signals
    loops = conditioning.loops(sample_points(conditioning.model, corners, inside))
    found = []
    for fault, ignored in roles(signals):
        sizes = signals.sizes * np.r_[np.ones(signals.healthy), ignored]
        goal = Goal(loops, sizes, signals.healthy + fault, first_fault=signals.healthy)
        found.append((signals.faults[fault].name, goal))
    return found


def sample_points(model: Model, corners: int, inside: int) -> Array:
    """Return the nominal point, at most so many corners, and so many points inside.

    Those keep a filter from fitting only the corners, as notches at their resonances would.
    """
    rng, box, survey = np.random.default_rng(0), model.box, model.survey
    shares = rng.random((inside if box.dimension else 0, box.dimension))
    if len(survey) > corners + 1:
        survey = survey[np.r_[0, 1 + rng.permutation(len(survey) - 1)[:corners]]]
    return np.vstack([survey, box.lower + shares * box.width])
