"""What each filter of a detector must see and must ignore, at sample points of the box."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from fdibench.errors import Failed
from fdibench.models.model import Model
from fdibench.solvers.detector.conditioning import Conditioning
from fdibench.solvers.detector.shared.matching import roles
from fdibench.solvers.laguerre.basis import Basis
from fdibench.solvers.laguerre.sources import Measures, Sources
from fdibench.systems.arrays import Array, spectral_radius


@dataclass(frozen=True, eq=False)
class Goal(Sources):
    """The inputs from ``first_fault`` on make N, which may peak at another point than H does.

    So a "corner" of `healthy_rows` and of the measured ``healthy`` is one point for each part.
    """

    first_fault: int = 0

    @cached_property
    def parts(self) -> list[Sources]:
        """The sources of H and, if other faults count, of N.

        A fault that enters just as some noise does, and reaches no state, goes with that noise.
        """
        _, B, _, D, _ = self.corners
        healthy, others = self.healthy.sizes.copy(), self.sizes - self.healthy.sizes
        is_direct = ~B.any(axis=(0, 1)) & (D[0] == D).all(axis=(0, 1))
        for fault in np.flatnonzero(is_direct & (others > 0)):
            is_alike = is_direct & (healthy > 0) & (D[0, :, fault] == D[0].T).all(axis=1)
            if is_alike.any():
                healthy[is_alike.argmax()], others[fault] = healthy[is_alike][0] + others[fault], 0
        kept = [healthy, others] if others.any() else [healthy]
        return [Sources(self.corners, sizes, self.fault) for sizes in kept]

    @cached_property
    def healthy(self) -> Sources:
        """The sources of H alone."""
        is_healthy = np.arange(len(self.sizes)) < self.first_fault
        return Sources(self.corners, self.sizes * is_healthy, self.fault)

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


def goals(conditioning: Conditioning, points: Array) -> list[tuple[str, Goal]]:
    """Return, with its fault's name, the goal of each filter: those that name, then the others."""
    model, signals, loops = (
        conditioning.model,
        conditioning.model.signals,
        conditioning.loops(points),
    )
    if not (radii := spectral_radius(loops.A)).max() < 1:
        raise Failed(
            f"the loop is unstable inside the box, at {model.describe(points[radii.argmax()])}: a "
            f"sampled pole has the modulus {radii.max():.6g}; it needs a controller that holds "
            "every plant in the box"
        )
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
