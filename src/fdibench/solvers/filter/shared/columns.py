"""A reference realised column by column, so that its structure is a pattern of free entries."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import block_diag
from slycot import tb01pd

from fdibench.solvers.sdp.lmi import Affine, variable
from fdibench.systems.arrays import Array
from fdibench.systems.connection import part
from fdibench.systems.statespace import System


@dataclass(frozen=True, eq=False)
class Columns:
    """Each state belongs to one fault, its ``owner``; ``pattern`` says which residuals it feeds."""

    start: System
    owner: Array
    pattern: Array

    @classmethod
    def of(cls, reference: System, pattern: Array, order: int, frequency: float) -> Self:
        """Give each fault at least ``order`` states; new ones start near ``frequency``, unseen."""
        columns = [
            _padded(_minimal(part(reference, inputs=slice(j, j + 1))), order, frequency)
            for j in range(len(pattern))
        ]
        owner = np.repeat(np.arange(len(pattern)), [len(column.A) for column in columns])
        start = System(
            block_diag(*(column.A for column in columns)),
            block_diag(*(column.B for column in columns)),
            np.hstack([column.C for column in columns]) * pattern[:, owner],
            reference.D * pattern,
        )
        return cls(start, owner, pattern)

    def changes(self) -> tuple[Affine, Affine, Affine]:
        """Return unknown changes of Ar, Cr and Dr that keep the structure."""
        same_owner = self.owner[:, None] == self.owner
        return _free(same_owner), _free(self.pattern[:, self.owner]), _free(self.pattern)


def _free(mask: Array) -> Affine:
    basis = np.eye(mask.size)[:, mask.ravel()]
    return (basis @ variable(basis.shape[1])).reshape(mask.shape, order="C")


def _minimal(column: System) -> System:
    A, B, C, D, _ = column
    reached = B[:, 0] != 0
    for _ in A:
        reached |= (A[:, reached] != 0).any(axis=1)
    A, B, C = A[np.ix_(reached, reached)], B[reached], C[:, reached]
    n, outputs = len(A), len(C)
    if n <= 1:
        return System(A, B, C, D)
    A, B, C, kept = tb01pd(n, 1, outputs, A, np.pad(B, [(0, 0), (0, outputs - 1)]), C.copy())
    return System(A[:kept, :kept], B[:kept, :1], C[:outputs, :kept], D)


def _padded(column: System, order: int, frequency: float) -> System:
    rates = frequency * 3.0 ** np.arange(len(column.A), order)
    return System(
        block_diag(column.A, np.diag(-rates)),
        np.vstack([column.B, np.ones((len(rates), 1))]),
        np.pad(column.C, [(0, 0), (0, len(rates))]),
        column.D,
    )
