"""The uncertain plant, from (f, d, u) to y, as a problem file gives it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from fdibench.fields.reader import Fields
from fdibench.problems.filter.exact import exactly, member
from fdibench.problems.filter.structure import Structure
from fdibench.problems.filter.system_set import SystemSet, system_of
from fdibench.problems.filter.worst_case import SAMPLES
from fdibench.proofs.measurement import is_stable
from fdibench.systems.arrays import Array, binary_rows, spectral_abscissa
from fdibench.systems.connection import part
from fdibench.systems.statespace import System

# The rows are dx/dt, y and q; the columns are x, f, d, u and p.
LAYOUT = (("A", "Bf", "Bd", "B", "FA"), ("C", "Df", "Dd", "D", "FC"), ("EA", "Ef", "Ed", "EB", "H"))
ROWS, COLUMNS = ("n", "ny", "nq"), ("n", "nf", "nd", "nu", "np")
SHAPES = {
    key: (rows, columns)
    for keys, rows in zip(LAYOUT, ROWS, strict=True)
    for key, columns in zip(keys, COLUMNS, strict=True)
}
VERTEX_KEYS = {f"{key}_vertices": key for keys in LAYOUT[:2] for key in keys[:4]}
KEYS = (*SHAPES, *VERTEX_KEYS, "uncertainty", "Delta")
MAX_CORNER_PARAMETERS = 8


@dataclass(frozen=True, eq=False)
class Plant:
    """The admitted plants, the one that a simulation runs, and the fields they came from."""

    admitted: SystemSet
    simulated: System
    simulated_name: str
    sizes: dict[str, int]
    fields: dict[str, Any]
    cornered: SystemSet | None = None
    """The loop whose corners are the vertices, if the user did not list them."""

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        given = _given(fields)
        sizes = {name: fields.sizes.get(name, 0) for name in ROWS + COLUMNS}
        if not sizes["nf"]:
            raise fields.error("Bf", "missing, and so is Df; give at least one of them")
        stacks = {VERTEX_KEYS[key]: given[key] for key in VERTEX_KEYS if key in given}
        nominal = (
            {
                key: np.zeros((sizes[rows], sizes[columns]))
                for key, (rows, columns) in SHAPES.items()
            }
            | {key: stack.mean(axis=0) for key, stack in stacks.items()}
            | {key: given[key] for key in SHAPES if key in given}
        )
        kind = _kind(fields, bool(stacks), sizes["np"], sizes["nq"])
        cornered = None
        if kind == "none" or (kind == "polytope" and stacks):
            cases: list[dict[str, Array]] = [{}]
            if kind == "polytope":
                corners = zip(*stacks.values(), strict=True)
                cases = [dict(zip(stacks, corner, strict=True)) for corner in corners]
            certain = (slice(sizes["ny"]), slice(sizes["nf"] + sizes["nd"] + sizes["nu"]))
            vertices = tuple(part(_system(nominal | case), *certain) for case in cases)
            admitted, simulated = SystemSet(vertices, Structure()), vertices[0]
            name = "the nominal plant" if kind == "none" else "the plant at vertex 1"
        else:
            admitted, simulated, name = _in_a_loop(fields, kind, nominal, given.get("Delta"))
            if kind == "polytope":
                cornered = admitted
                admitted = SystemSet.of(*map(cornered.at, _corners(sizes["nq"])))
        _check_stable(fields, "A_vertices" if "A" not in given else "A", _system(nominal))
        return cls(admitted, simulated, name, sizes, given | {"uncertainty": kind}, cornered)

    @cached_property
    def exact(self) -> SystemSet:
        """The admitted plants in rational numbers."""
        if self.cornered is None:
            return self.admitted.mapped(exactly)
        loop = self.cornered.mapped(exactly)
        return SystemSet.of(*(member(loop, delta) for delta in _corners(self.sizes["nq"])))


def _given(fields: Fields) -> dict[str, Array]:
    for key in ("A", "C"):
        if key not in fields and f"{key}_vertices" not in fields:
            raise fields.error(key, "missing")
    # A and C go first, so that they fix the sizes against which the others are checked.
    order = sorted(SHAPES, key=lambda key: key not in ("A", "C"))
    given = {key: fields.matrix(key, *SHAPES[key]) for key in order if key in fields}
    for key, matrix in VERTEX_KEYS.items():
        if key in fields:
            given[key] = fields.stack(key, "vertices", *SHAPES[matrix])
    if "Delta" in fields:
        given["Delta"] = fields.matrix("Delta", "np", "nq")
    return {key: matrix for key, matrix in given.items() if matrix.size}


def _kind(fields: Fields, has_vertices: bool, rows: int, columns: int) -> str:
    # Text is read apart from "none", which elsewhere stands for an absent value.
    text = fields.value("uncertainty", str if "uncertainty" in fields else Literal["none"], "")
    if has_vertices and (rows or columns) and not text:
        raise fields.error(
            "uncertainty", "missing, but there are both vertices and a Delta; say which one holds"
        )
    default = "polytope" if has_vertices else "full" if rows or columns else "none"
    kind = str(text).strip().lower() or default
    if kind != "none" and not (kind == "polytope" and has_vertices) and not (rows and columns):
        raise fields.error(
            "uncertainty",
            f"{kind} needs a way into the plant (FA or FC) and a way out (EA, EB, Ed or Ef)"
            + (", or vertices such as A_vertices" if kind == "polytope" else ""),
        )
    return kind


def _system(matrices: dict[str, Array]) -> System:
    whole, n = np.block([[matrices[key] for key in row] for row in LAYOUT]), len(matrices["A"])
    return system_of(whole, n)


def _corners(size: int) -> Array:
    return np.asarray((2 * binary_rows(size) - 1)[:, None] * np.eye(size))


def _in_a_loop(
    fields: Fields, kind: str, matrices: dict[str, Array], delta: Array | None
) -> tuple[SystemSet, System, str]:
    """Return the plants around a Delta, and the one to simulate with its name."""
    H = matrices["H"]
    try:
        structure = Structure.parse("diagonal" if kind == "polytope" else kind, *H.T.shape)
    except ValueError as error:
        start = "the polytope is made of the corners of a diagonal Delta; "
        raise fields.error(
            "uncertainty", f"{start}{error}" if kind == "polytope" else str(error)
        ) from None
    loop, samples = SystemSet((_system(matrices),), structure), structure.samples(4 * SAMPLES)
    if kind == "polytope":
        if len(H) > MAX_CORNER_PARAMETERS:
            raise fields.error(
                "uncertainty",
                f"the polytope would have 2^{len(H)} vertices, and the limit is "
                f"2^{MAX_CORNER_PARAMETERS}; use diagonal",
            )
        samples = _corners(len(H))
    _check_well_posed(fields, H, np.concatenate([samples, structure.farthest(_peak(H))[None]]))
    chosen = structure.nearest(np.zeros(structure.shape) if delta is None else delta)
    name = "the nominal plant" if delta is None else "the plant at the problem's Delta"
    if delta is not None and not np.allclose(chosen, delta):
        name = "the plant at the admitted Delta nearest to the problem's"
    return loop, loop.at(chosen), name


def _peak(H: Array) -> Array:
    """Return the Delta of rank one that gives H Delta the eigenvalue norm(H)."""
    left, _, right = np.linalg.svd(H)
    return np.outer(right[0], left[:, 0])


def _check_well_posed(fields: Fields, H: Array, deltas: Array) -> None:
    """A real eigenvalue of H Delta beyond 1 makes I - H Delta singular nearer to the origin."""
    values = np.linalg.eigvals(H @ deltas)
    reach = np.abs(values.real * (np.abs(values.imag) <= 1e-12)).max()
    if reach >= 1 - 1e-12:
        raise fields.error(
            "H",
            "the uncertainty loop is ill-posed: I - H Delta is singular for an admitted Delta of "
            f"norm {1 / reach:.4g}; shrink the uncertainty by scaling H, FA and FC down together",
        )


def _check_stable(fields: Fields, key: str, plant: System) -> None:
    if not is_stable(plant):
        real_part = max(float(spectral_abscissa(plant.A)), 0)
        raise fields.error(
            key,
            f"the plant is unstable, with an eigenvalue of real part {real_part:.4g}, and a "
            "filter cannot stabilise it; give the model of the stabilised closed loop",
        )
