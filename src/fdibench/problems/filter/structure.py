"""The block structure of a real uncertainty p = Delta q of norm at most 1."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from fdibench.systems.arrays import Array, he

_BLOCK = re.compile(r"(full|repeated|diagonal)(?::(\d{1,4})(?:x(\d{1,4}))?)?")
FORMS = "none, full, diagonal, repeated, polytope, or a list of blocks such as repeated:2,full:1"


@dataclass(frozen=True)
class Block:
    """A full matrix, or one scalar times the identity."""

    rows: int
    columns: int
    repeated: bool = False

    @property
    def is_scalar(self) -> bool:
        return self.repeated or self.rows == self.columns == 1


@dataclass(frozen=True)
class Structure:
    """The blocks along the diagonal of Delta. The methods take stacks of matrices too."""

    blocks: tuple[Block, ...] = ()

    @classmethod
    def parse(cls, text: str, rows: int, columns: int) -> Self:
        """Read the blocks of a Delta of the given shape, or raise `ValueError`.

        >>> [(b.rows, b.columns) for b in Structure.parse("diagonal:2, full:1x3", 3, 5).blocks]
        [(1, 1), (1, 1), (1, 3)]
        """
        blocks: list[Block] = []
        items = re.sub(r"\s*:\s*", ":", text).replace(",", " ").split()
        for item in items:
            match = _BLOCK.fullmatch(item)
            if not match or (match[2] is None and len(items) > 1):
                raise ValueError(f"found {text!r}, expected {FORMS}")
            kind = match[1]
            shape = (int(match[2]), int(match[3] or match[2])) if match[2] else (rows, columns)
            if 0 in shape:
                raise ValueError(f"found {item}, expected a block of size 1 or more")
            if kind != "full" and shape[0] != shape[1]:
                raise ValueError(
                    f"a {kind} block is square, but this one would be {shape[0]} x {shape[1]}; "
                    "use full"
                )
            count = shape[0] if kind == "diagonal" else 1
            blocks += [Block(shape[0] // count, shape[1] // count, kind != "full")] * count
        structure = cls(tuple(blocks))
        if structure.shape != (rows, columns):
            raise ValueError(
                f"the blocks add up to {structure.shape[0]} x {structure.shape[1]}, but the "
                f"columns of FA and the rows of EA make Delta {rows} x {columns}"
            )
        return structure

    @property
    def shape(self) -> tuple[int, int]:
        return sum(b.rows for b in self.blocks), sum(b.columns for b in self.blocks)

    def __iter__(self) -> Iterator[tuple[Block, slice, slice]]:
        """Yield each block with its entries of p and of q."""
        row = column = 0
        for block in self.blocks:
            yield block, slice(row, row + block.rows), slice(column, column + block.columns)
            row, column = row + block.rows, column + block.columns

    def nearest(self, matrix: Array) -> Array:
        """Return the admitted Delta nearest to a matrix."""
        return self._with_singular_values(matrix, 0.0)

    def farthest(self, direction: Array) -> Array:
        """Return the admitted Delta that has the largest inner product with a direction."""
        return self._with_singular_values(direction, 1.0)

    def samples(self, count: int) -> Array:
        """Return 0, then seeded points, three in four of them on the boundary of every block."""
        draws = np.random.default_rng(0).uniform(-1, 1, (count, *self.shape))
        draws[0], inner = 0, count // 4 + 1
        points = np.concatenate([self.nearest(draws[:inner]), self.farthest(draws[inner:])])
        first = np.unique(points.round(12).reshape(count, -1), axis=0, return_index=True)[1]
        return np.asarray(points[np.sort(first)])

    def multipliers(self, S: Array, G: Array) -> tuple[Array, Array, Array]:
        """Return (Sq, Sp, G), cut down to the form that commutes with every Delta.

        If Sq is positive, q'Sq q - p'Sp p + 2 q'G p >= 0 whenever p = Delta q.
        """
        Sq, Sp, skew = np.zeros(S.shape), np.zeros((self.shape[0],) * 2), np.zeros(G.shape)
        for block, p, q in self:
            if block.repeated:
                Sq[q, q] = Sp[p, p] = he(S[q, q]) / 2
                skew[q, p] = (G[q, p] - G[q, p].T) / 2
            else:
                scale = S[q, q].diagonal().mean()
                Sq[q, q], Sp[p, p] = scale * np.eye(block.columns), scale * np.eye(block.rows)
        return Sq, Sp, skew

    def _with_singular_values(self, matrix: Array, at_least: float) -> Array:
        result = np.zeros(matrix.shape)
        for block, p, q in self:
            entries = matrix[..., p, q]
            if block.repeated:
                mean = np.trace(entries, axis1=-2, axis2=-1)[..., None, None] / block.rows
                scalar = np.copysign(np.clip(np.abs(mean), at_least, 1), mean)
                result[..., p, q] = scalar * np.eye(block.rows)
            else:
                left, values, right = np.linalg.svd(entries, full_matrices=False)
                result[..., p, q] = (left * np.clip(values, at_least, 1)[..., None, :]) @ right
        return result
