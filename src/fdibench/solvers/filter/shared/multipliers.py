"""The multipliers of a structured uncertainty, as unknowns."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fdibench.problems.filter.structure import Structure
from fdibench.solvers.sdp.lmi import Affine, symmetric_variable, variable
from fdibench.systems.arrays import Array


@dataclass(frozen=True, eq=False)
class Multipliers:
    """(Sq, Sp, G) as ``matrices``, and the unknowns in them that must be positive."""

    matrices: tuple[Affine, Affine, Affine]
    positive: list[Affine]

    @classmethod
    def of(cls, structure: Structure, skew: bool = True) -> Self:
        rows, columns = structure.shape
        Sq: Affine = np.zeros((columns, columns))
        Sp: Affine = np.zeros((rows, rows))
        G: Affine = np.zeros((columns, rows))
        positive = []
        for block, in_p, in_q in structure:
            p, q = np.eye(rows)[in_p], np.eye(columns)[in_q]
            if block.repeated and block.rows > 1:
                S, free = symmetric_variable(block.rows), variable(block.rows, block.rows)
                Sq, Sp = Sq + q.T @ S @ q, Sp + p.T @ S @ p
                if skew:
                    upper = free[np.triu_indices(block.rows, 1)]
                    G = G + _skew(q, p, upper)
            else:
                S = variable()
                Sq, Sp = Sq + S * (q.T @ q), Sp + S * (p.T @ p)
            positive.append(S)
        return cls((Sq, Sp, G), positive)

    def values(self) -> list[Array]:
        """Return S and G after a solve."""
        Sq, _, G = self.matrices
        return [np.asarray(getattr(matrix, "value", matrix)) for matrix in (Sq, G)]


def _skew(q: Array, p: Array, upper: Affine) -> Affine:
    i, j = np.triu_indices(len(p), 1)
    basis = q[i, :, None] * p[j, None, :] - q[j, :, None] * p[i, None, :]
    return (upper @ basis.reshape(len(i), -1)).reshape(basis.shape[1:], order="C")
