"""A program as the one sparse matrix that conic solvers take, and their duals back as blocks."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fdibench.solvers.sdp.program import Program
from fdibench.systems.arrays import Array

Part = Literal["full", "lower", "upper"]


class Stacked:
    """``constant + matrix @ x`` lists ``scalars`` entries, and then matrices of the ``orders``.

    Parameters
    ----------
    part
        Which entries of a matrix are listed, column by column.
    factor
        What those off the diagonal are multiplied by, in the duals too.
    """

    def __init__(self, program: Program, part: Part = "full", factor: float = 1.0) -> None:
        self._blocks, self._part, self._factor = program.blocks, part, factor
        sizes = list(dict.fromkeys([1, *(blocks.size for blocks in program.blocks)]))
        self._order = sorted(
            range(len(program.blocks)), key=lambda index: sizes.index(program.blocks[index].size)
        )
        ordered = [program.blocks[index] for index in self._order]
        self.scalars = sum(blocks.count for blocks in ordered if blocks.size == 1)
        self.orders = [b.size for b in ordered if b.size > 1 for _ in range(b.count)]
        rows = []
        for blocks in ordered:
            row, column, factors = self.entries(blocks.size)
            places = np.add.outer(np.arange(blocks.count) * blocks.size, row) * blocks.size + column
            scaling = sparse.diags_array(np.tile(factors, blocks.count))
            rows.append(scaling @ blocks.expanded()[places.ravel()])
        data = sparse.csc_matrix(sparse.vstack(rows))  # Not all solvers take sparse arrays.
        data.sort_indices()
        self.constant: Array = data[:, [0]].toarray().ravel()
        self.matrix: sparse.csc_matrix = data[:, 1:]

    def entries(self, size: int) -> tuple[Array, Array, Array]:
        """Return the row, the column and the factor of each listed entry of a matrix."""
        column, row = np.indices((size, size)).reshape(2, -1)
        kept = {"full": row >= 0, "lower": row >= column, "upper": row <= column}[self._part]
        return row[kept], column[kept], np.where(row == column, 1.0, self._factor)[kept]

    def duals(self, listed: ArrayLike) -> list[Array] | None:
        """Return a dual vector as one array for each item of the program's blocks, if finite."""
        left, found = np.ravel(np.asarray(listed, dtype=float)), {}
        if not np.isfinite(left).all():
            return None
        for index in self._order:
            count, size = self._blocks[index].count, self._blocks[index].size
            row, column, factors = self.entries(size)
            own, left = np.split(left, [count * len(row)])
            found[index] = dual = np.zeros((count, size, size))
            dual[:, row, column] = dual[:, column, row] = own.reshape(count, len(row)) / factors
        return [found[index] for index in range(len(found))]
