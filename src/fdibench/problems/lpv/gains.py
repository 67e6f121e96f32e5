"""A design's matrices, and the gains that they schedule."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fdibench.fields.reader import Fields
from fdibench.problems.design import Design
from fdibench.problems.lpv.model import Model
from fdibench.problems.lpv.scales import Scales
from fdibench.systems.arrays import Array, he, is_constant
from fdibench.systems.box import Box

CUTOFFS, MISS = (1e-10, 1e-15), 1e-6


@dataclass(frozen=True, eq=False)
class Gains:
    """L, M and the Lyapunov matrix P at the vertices.

    M is None where it follows the formula of exact decoupling, which is no blend of vertices.
    ``rate_bound`` limits the speed of each parameter, and matters only if P varies.
    With ``W``, the Lyapunov matrix is W' P W. In place of P there may be ``cells``: parts of the
    box, in shares, each with its own Lyapunov matrix.
    """

    box: Box
    L: Array
    M: Array | None
    P: Array | None
    rate_bound: Array
    W: Array | None = None
    cells: tuple[tuple[Box, Array], ...] = ()

    @classmethod
    def of(cls, box: Box, model: Model, design: Design) -> Self:
        shapes = _shapes(model)

        def stack(key: str) -> Array:
            blocks = np.reshape(design[key], (-1, *shapes[key]))
            return np.broadcast_to(blocks, (len(box.corners), *shapes[key]))

        unfed = np.zeros((len(box.corners), *shapes["M"])) if model.by_variance else None
        cells: tuple[tuple[Box, Array], ...] = ()
        if "splits" in design:
            boxes = Box.unit(box.dimension).leaves(design["splits"])
            cells = tuple(zip(boxes, design["cell_P"].reshape(-1, *shapes["P"]), strict=True))
        return cls(
            box,
            stack("L"),
            stack("M") if "M" in design else unfed,
            stack("P") if "P" in design else None,
            np.ravel(design.matrices.get("rate_bound", np.zeros(box.dimension))),
            design.matrices.get("W"),
            cells,
        )

    @property
    def lyapunov_varies(self) -> bool:
        return self.P is not None and not is_constant(self.P)

    def at(self, points: Array, frozen: Model, units: Scales) -> tuple[Array, Array]:
        """Return L and M at some points, given the model there."""
        blend = self.box.blend
        L = blend(self.L, points)
        if self.P is not None and self.lyapunov_varies:
            x = units.states[:, None]
            P = he(self.P) * x * x.T
            L = x * np.linalg.solve(blend(P, points), blend(P @ (self.L / x), points))
        return L, decoupling(frozen, units) if self.M is None else blend(self.M, points)


def decoupling(model: Model, units: Scales) -> Array:
    """Return M = [0 Q] [H R]^+, with the pseudo-inverse taken in well-scaled units.

    A tiny singular value counts as 0, except at a point where the fault shows only through it.
    """
    scaled = units.scaled(model)
    _, R, Q = scaled.channels["fault"]
    readings, wanted = np.concatenate([scaled.H, R], -1), np.concatenate([scaled.Z, Q], -1)
    coarse, fine = (wanted @ np.linalg.pinv(readings, cutoff) for cutoff in CUTOFFS)
    miss = np.abs(coarse @ readings - wanted).max(axis=(-2, -1), keepdims=True)
    return np.asarray(np.where(miss > MISS * np.abs(wanted).max(), fine, coarse) * units.M)


def read_gains(fields: Fields, box: Box, model: Model, needs_M: bool) -> dict[str, Array]:
    """Read matrices that hold one block, or one a vertex stacked from the top down."""
    matrices, count = {}, len(box.corners)
    for key, (rows, columns) in _shapes(model).items():
        if key in fields or key == "L" or (key == "M" and needs_M):
            matrices[key] = matrix = fields.matrix(key, f"the rows of {key}", columns)
            if len(matrix) not in (rows, count * rows):
                raise fields.error(
                    key,
                    f"found {len(matrix)} rows, expected {rows}, or {count * rows} for one block a "
                    "vertex; check that the problem has the form and objective of the design",
                )
    if "rate_bound" in fields:
        matrices["rate_bound"] = fields.matrix("rate_bound", 1, box.dimension)
        if (matrices["rate_bound"] < 0).any():
            raise fields.error("rate_bound", "found a negative number, expected at least 0")
    order = model.A.shape[1]
    if "W" in fields:
        matrices["W"] = fields.matrix("W", order, order)
    if "splits" in fields or "cell_P" in fields:
        matrices["splits"] = fields.matrix("splits", 1, "the length of splits")
        try:
            cells = Box.unit(box.dimension).leaves(matrices["splits"])
        except ValueError as error:
            raise fields.error("splits", f"{error}; remove splits and cell_P") from None
        matrices["cell_P"] = fields.matrix("cell_P", len(cells) * order, order)
    return matrices


def _shapes(model: Model) -> dict[str, tuple[int, int]]:
    _, measured, order = model.H.shape
    return {"L": (order, measured), "M": (model.Z.shape[1], measured), "P": (order, order)}
