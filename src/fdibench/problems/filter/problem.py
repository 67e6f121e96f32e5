"""The filter problem's data."""

from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Annotated, Any, Self

import numpy as np

from fdibench.errors import NoDesign
from fdibench.fields.reader import Fields
from fdibench.options import Range
from fdibench.problems.base import Problem, family
from fdibench.problems.design import Design
from fdibench.problems.filter import matrices, preconditions, weights
from fdibench.problems.filter.admissibility import Shape, flaw
from fdibench.problems.filter.cells import Cutter
from fdibench.problems.filter.coordinates import tamed
from fdibench.problems.filter.exact import exact_series, exact_weight
from fdibench.problems.filter.plant import KEYS as PLANT_KEYS
from fdibench.problems.filter.plant import Plant
from fdibench.problems.filter.preconditions import find_obstacle
from fdibench.problems.filter.reference import load_reference
from fdibench.problems.filter.sampling import sampled_filter
from fdibench.problems.filter.system_set import SystemSet, error_system
from fdibench.problems.filter.verification import judge, proven_bound
from fdibench.problems.verdict import Verdict
from fdibench.proofs.measurement import is_stable, measured_peak
from fdibench.systems.arrays import spectral_radius
from fdibench.systems.connection import side_by_side
from fdibench.systems.statespace import System, hinf_norm

STIFF = 300.0
Period = Annotated[float, Range(0, 1e100)]


@family
@dataclass(frozen=True, eq=False, kw_only=True)
class FilterProblem(Problem):
    """Minimise the worst norm of [(Trf - Tref) Wf, Trd Wd, Tru Wu] over filter and reference.

    Attributes
    ----------
    nf : int
        The number of faults, and so of residuals.
    reference_structure : str
        Which entries the reference model Tref may have.
    sample_time : float
        The period at which the filter is to run, or 0 if it stays continuous.

    Examples
    --------
    >>> import fdibench
    >>> problem = fdibench.load("jet-engine")
    >>> problem.nf, problem.to_fields()["Df"].shape
    (3, (3, 3))
    """

    plant: Plant
    weight: System
    weight_fields: dict[str, Any]
    reference_structure: Shape
    sample_time: float = 0.0
    """The period at which the filter is to run, or 0 if it stays continuous."""

    family = "filter"
    keys = (*PLANT_KEYS, *weights.KEYS, "reference_structure", "sample_time")
    gain_keys = matrices.FILTER_KEYS
    state_equation_keys = (
        *("A", "Bf", "Bd", "B", "FA"),
        *("A_vertices", "Bf_vertices", "Bd_vertices", "B_vertices"),
    )
    system_keys = weights.NAMES
    stand_ins = MappingProxyType({"Bf": "Df=eye({ny})"})
    state_space_keys = (("A", "B", "C", "D"), ("A", "Bf", "C", "Df"))
    design_keys = matrices.KEYS

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        fields.require_continuous_time(cls.family)
        plant = Plant.from_fields(fields)
        read = [weights.read_weight(fields, W, plant.sizes[f"n{W[1]}"]) for W in weights.NAMES]
        if hinf_norm(read[0][0]) == 0:
            raise fields.error("Wf", "the weight is zero, which leaves no fault to follow")
        return cls(
            name=fields.value("name", str),
            plant=plant,
            weight=side_by_side([weight for weight, _ in read]),
            weight_fields={key: value for _, kept in read for key, value in kept.items()},
            reference_structure=fields.value("reference_structure", Shape, "diagonal"),
            sample_time=fields.value("sample_time", Period, 0.0),
        )

    def to_fields(self) -> dict[str, Any]:
        structure = {"reference_structure": self.reference_structure}
        sampled = {"sample_time": self.sample_time} if self.sample_time else {}
        return self.plant.fields | self.weight_fields | structure | sampled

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

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(filter(None, [preconditions.hidden_fault(self)]))

    def with_known_signals(self, plant: System) -> System:
        """Put f and u before the outputs of a plant."""
        first_u, width = self.nf + self.sizes["nd"], plant.D.shape[1]
        known = np.eye(width)[np.r_[: self.nf, first_u : first_u + self.sizes["nu"]]]
        C = np.pad(plant.C, [(len(known), 0), (0, 0)])
        return plant._replace(C=C, D=np.vstack([known, plant.D]))

    def reference(self, source: Any) -> System:
        """Return an admissible reference from its name, its file or its matrices."""
        return load_reference(source, self.nf, self.reference_structure)

    def pair(self, design: Design) -> tuple[System, System]:
        """Return a design's filter and its reference."""
        found = design.matrices
        return matrices.filter_in(found, self.sizes), matrices.reference_in(found, self.nf)

    def error(self, design: Design) -> SystemSet:
        return error_system(self.model, *self.pair(design))

    def proven(self, design: Design) -> float:
        return proven_bound(self, design)

    def stiff_from(self, reference: System) -> float:
        """Return the modulus from which a filter's pole is needlessly fast, or hard to run."""
        return STIFF * float(
            max(spectral_radius(self.model.centre.A), spectral_radius(reference.A))
        )

    @cached_property
    def obstacle(self) -> NoDesign | None:
        return find_obstacle(self)

    def flaw(self, design: Design) -> str:
        """Say why a design has no finite or no meaningful error, or return ""."""
        detector, reference = self.pair(design)
        if not is_stable(detector):
            return "the filter is unstable: Ak has an eigenvalue outside the left half-plane"
        return flaw(reference, self.reference_structure) or str(self.obstacle or "")

    def read_matrices(self, fields: Fields) -> dict[str, Any]:
        return matrices.read(fields, self.sizes)

    def verify(self, design: Design) -> Verdict:
        return judge(self, design)

    def systems(self, design: Design) -> list[System]:
        """Return the filter, from (u, y) to the residual; in discrete time if it has a period."""
        return [sampled_filter(self, design) if self.sample_time else self.pair(design)[0]]
