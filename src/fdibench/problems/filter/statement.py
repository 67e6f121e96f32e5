"""The filter problem's data and what follows from them: all that its judges work on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fdibench.problems.base import Problem
from fdibench.problems.design import Design
from fdibench.problems.filter import matrices, weights
from fdibench.problems.filter.admissibility import Shape, flaw
from fdibench.problems.filter.cells import Cutter
from fdibench.problems.filter.coordinates import tamed
from fdibench.problems.filter.exact import exact_series, exact_weight
from fdibench.problems.filter.plant import Plant
from fdibench.problems.filter.system_set import SystemSet, error_system
from fdibench.proofs.measurement import is_stable, measured_peak
from fdibench.systems.arrays import spectral_radius
from fdibench.systems.connection import side_by_side
from fdibench.systems.statespace import System

STIFF = 300.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Statement(Problem):
    plant: Plant
    weight: System
    weight_fields: dict[str, Any]
    reference_structure: Shape
    sample_time: float = 0.0
    """The period at which the filter is to run, or 0 if it stays continuous."""

    @property
    def sizes(self) -> dict[str, int]:
        return {name: self.plant.sizes[name] for name in ("n", "ny", "nu", "nd", "nf")}

    @property
    def nf(self) -> int:
        return self.plant.sizes["nf"]

    @cached_property
    def model(self) -> SystemSet:
        """The weighted plants, with the outputs (f, u, y) that reference and filter receive."""
        return self.plant.admitted.mapped(self.with_known_signals).after(self.weight)

    @cached_property
    def exact(self) -> SystemSet:
        """The model in rational numbers, from which every proof starts."""
        sizes = {name: self.sizes[f"n{name[1]}"] for name in weights.NAMES}
        weight = side_by_side([exact_weight(self.weight_fields, *each) for each in sizes.items()])
        return self.plant.exact.mapped(self.with_known_signals).after(weight, exact_series)

    @cached_property
    def tamed(self) -> SystemSet:
        """The model in coordinates that suit floats, for searches and estimates."""
        return tamed(self.exact)

    @cached_property
    def cutter(self) -> Cutter:
        return Cutter.of(self.plant.admitted)

    @cached_property
    def scale(self) -> float:
        """The norm of Wf: what a filter that does nothing achieves against the identity."""
        return measured_peak(exact_weight(self.weight_fields, "Wf", self.nf)).gain

    def with_known_signals(self, plant: System) -> System:
        """Put f and u before the outputs of a plant."""
        first_u, width = self.nf + self.sizes["nd"], plant.D.shape[1]
        known = np.eye(width)[np.r_[: self.nf, first_u : first_u + self.sizes["nu"]]]
        C = np.pad(plant.C, [(len(known), 0), (0, 0)])
        return plant._replace(C=C, D=np.vstack([known, plant.D]))

    def pair(self, design: Design) -> tuple[System, System]:
        """Return a design's filter and its reference."""
        found = design.matrices
        return matrices.filter_in(found, self.sizes), matrices.reference_in(found, self.nf)

    def error(self, design: Design) -> SystemSet:
        return error_system(self.model, *self.pair(design))

    def stiff_from(self, reference: System) -> float:
        """Return the modulus from which a filter's pole is needlessly fast, or hard to run."""
        return STIFF * float(
            max(spectral_radius(self.model.centre.A), spectral_radius(reference.A))
        )

    def flaw(self, design: Design) -> str:
        """Say why a design has no finite or no meaningful error, or return ""."""
        detector, reference = self.pair(design)
        if not is_stable(detector):
            return "the filter is unstable: Ak has an eigenvalue outside the left half-plane"
        return flaw(reference, self.reference_structure) or str(self.obstacle or "")
