"""Certificates for a whole uncertain set, or for its cells where the parameters are constant."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from fdibench.errors import BREAKDOWNS, NoDesign
from fdibench.problems.design import Design
from fdibench.problems.filter.cells import Cutter
from fdibench.problems.filter.certificate import cell_gain
from fdibench.problems.filter.coordinates import tamed
from fdibench.problems.filter.exact import rounded
from fdibench.problems.filter.problem import FilterProblem
from fdibench.problems.filter.system_set import SystemSet, gains, telling_frequencies
from fdibench.problems.filter.verification import enclosed_error
from fdibench.problems.filter.worst_case import spectral_norms, worst_case
from fdibench.solvers.filter.conditioning import Conditioning, Scaled
from fdibench.solvers.filter.shared.dissipation import analysis
from fdibench.solvers.sdp.backend import Backend
from fdibench.systems.arrays import Array, spectral_radius
from fdibench.systems.box import Box
from fdibench.systems.statespace import hinf_norm

MARGINS = (1e-8, 1e-6, 1e-4)
MOST_CELLS = 256
MOST_CORNERS = 1024
"""A polytope's cell has many corners, and each needs its own check."""
TOLERANCE = 0.01
"""Cells are split until the bound is this near to the worst norm found."""


class Proof(NamedTuple):
    """A cell with its gain in conditioned units, and with P, S and G if that is finite."""

    cell: Box
    gain: float
    matrices: list[Array]


@dataclass(frozen=True, eq=False)
class Prover:
    """Proposes certificates for a conditioned set."""

    units: Scaled
    systems: SystemSet
    cutter: Cutter
    backend: Backend

    @classmethod
    def of_error(cls, problem: FilterProblem, design: Design, backend: Backend) -> Self:
        error = enclosed_error(problem, design)
        rough = tamed(error)
        scale = max(hinf_norm(rough.centre), 1e-3 * problem.scale)
        frequency = Conditioning.of(problem).units.frequency
        units = Scaled.of(error, rough, np.eye(problem.nf) / scale, frequency, scale)
        return cls(units, units.system, problem.cutter, backend)

    @classmethod
    def of_stability(cls, problem: FilterProblem, backend: Backend) -> Self:
        units = Conditioning.of(problem).units
        return cls(units, units.system.without_signals, problem.cutter, backend)

    @cached_property
    def whole(self) -> Proof:
        return self._proof(Box.unit(self.cutter.sides))

    def common(self) -> dict[str, Array]:
        """Return one certificate for the whole set, or nothing."""
        return self._certificate([self.whole], [])

    def split(self, if_unstable: Callable[[Array], None] = lambda point: None) -> dict[str, Array]:
        """Halve the worst cell until the bound is tight. Return the certificates, or nothing.

        ``if_unstable`` is told of a point that seems unstable, which ends the search.
        """
        if not self.cutter.sides:
            return self.common()
        proofs, splits = [self.whole], []
        corners = 1 if self.systems.structure.blocks else 2**self.cutter.sides
        reached = worst_case(self.systems).norm if self.systems.inputs else 0.0
        while len(proofs) < min(MOST_CELLS, MOST_CORNERS // corners):
            index = max(range(len(proofs)), key=lambda k: proofs[k].gain)
            cell, gain, _ = proofs[index]
            point = self.cutter.point(self.systems, cell.centre)
            if not (centre := self.systems.member(point)).is_stable:
                if_unstable(point)
                break
            reached = max(reached, hinf_norm(centre) if self.systems.inputs else 0.0)
            if gain < math.inf and gain <= reached * (1 + TOLERANCE) + 1e-6:
                break
            side = int(self._effects(cell).sum(axis=0).argmax())
            proofs[index], upper = map(self._promising_proof, cell.halves(side))
            proofs.append(upper)
            splits.append((index, side))
        return self._certificate(proofs, splits)

    def _proof(self, cell: Box) -> Proof:
        with suppress(*BREAKDOWNS):
            enclosed = self.cutter.within(self.systems, cell)
            for margin in MARGINS if self.systems.inputs else MARGINS[:1]:
                try:
                    found = analysis(enclosed.mapped(rounded), self.backend, margin)
                except NoDesign:
                    break
                if (gain := cell_gain(enclosed, *found)) < math.inf:
                    return Proof(cell, gain, found)
        return Proof(cell, math.inf, [])

    def _promising_proof(self, cell: Box) -> Proof:
        """Spare the SDP where a side alone moves a pole by more than its damping."""
        return self._proof(cell) if self._effects(cell)[0].max() < 1 else Proof(cell, math.inf, [])

    def _effects(self, cell: Box) -> Array:
        """Return for each side its loop gain through the state, and its change of the gain."""
        faces = np.where(np.eye(cell.dimension), cell.upper, cell.centre)
        points = [self.cutter.point(self.systems, place) for place in (cell.centre, *faces)]
        centre, *others = map(self.systems.member, points)
        frequencies = np.delete(telling_frequencies(centre.A, 8), 1)
        pencils = 1j * frequencies[:, None, None] * np.eye(len(centre.A)) - centre.A
        effects = np.zeros((2, len(others)))
        for side, other in enumerate(others):
            effects[0, side] = spectral_radius(np.linalg.solve(pencils, other.A - centre.A)).max()
            if self.systems.inputs:
                change = gains(other, frequencies) - gains(centre, frequencies)
                effects[1, side] = spectral_norms(change).max()
        return effects

    def _certificate(self, proofs: list[Proof], splits: list[tuple[int, int]]) -> dict[str, Array]:
        if any(proof.gain == math.inf for proof in proofs):
            return {}
        P, S, G = (np.array([proof.matrices[k] for proof in proofs]) for k in range(3))
        listed = {"splits": np.array(splits, dtype=float)} if splits else {}
        return self.units.certificate(P, S, G) | listed
