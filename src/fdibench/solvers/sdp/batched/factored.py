"""Blocks that hold their matrix unknowns as sums of He(L X R'), and the Schur complement of those.

With scaled factors, the entry between X[a, b] in one product and Y[c, d] in another is

    2 (L1'L2)[a, c] (R1'R2)[b, d] + 2 (L1'R2)[a, d] (R1'L2)[b, c]

For n by n unknowns that is n^4 in all, where the products of their coefficients take n^6.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, combinations_with_replacement, pairwise

import numpy as np
from scipy.linalg import block_diag

from fdibench.solvers.sdp.program import Blocks, MatrixUnknown
from fdibench.systems.arrays import Array

CHUNK_ENTRIES = 2**16
"""Work is done in chunks of about this many entries, which stay in the processor's cache."""


class Factored:
    """Block k is He(L[k] M R[k]'), where M has an unknown on its diagonal for each product.

    ``factors`` holds [L R], and ``spans`` the columns of each unknown's products in L and in R.
    """

    def __init__(self, members: Sequence[Blocks]) -> None:
        counts = product_counts(members)
        pairs = [_factors(members, unknown, count) for unknown, count in counts.items()]
        parts = [*(left for left, _ in pairs), *(right for _, right in pairs)]
        self._unscaled = self.factors = np.concatenate(parts, axis=2)
        ends = accumulate((part.shape[2] for part in parts), initial=0)
        spans = [slice(start, end) for start, end in pairwise(ends)]
        self.spans = {u: (spans[k], spans[k + len(counts)]) for k, u in enumerate(counts)}
        # An entry of 0 in this picture of M stands for 0, and any other for 1 + its place in x.
        M = block_diag(*(u.entries + 1 for u, count in counts.items() for _ in range(count)))
        self._shape, self._places = M.shape, np.flatnonzero(M)
        self._owners = M.ravel()[self._places] - 1
        self.variables = np.unique(self._owners)

    def scale(self, scaling: Array) -> None:
        self.factors = scaling @ self._unscaled

    def at(self, x: Array) -> Array:
        return self._blocks(self._unscaled, x)

    def apply(self, x: Array) -> Array:
        """Return the scaled blocks."""
        return self._blocks(self.factors, x)

    def adjoint(self, matrices: Array, width: int) -> Array:
        """Return the products of symmetric matrices, one a block, with the scaled coefficients."""
        rows, columns = self._shape
        left = self.factors.reshape(-1, rows + columns)[:, :rows]
        whole = left.T @ (matrices @ self.factors[:, :, rows:]).reshape(-1, columns)
        return np.bincount(self._owners, 2 * whole.take(self._places), width)

    def _blocks(self, factors: Array, x: Array) -> Array:
        rows, columns = self._shape
        M = np.zeros(rows * columns)
        M[self._places] = x[self._owners]
        left = factors.reshape(-1, rows + columns)[:, :rows] @ M.reshape(rows, columns)
        half = left.reshape(len(factors), -1, columns) @ factors[:, :, rows:].mT
        return np.asarray(half + half.mT)


def product_counts(members: Sequence[Blocks]) -> dict[MatrixUnknown, int]:
    """Return the most products of each unknown in one member, in the order of x."""
    found = [[product.unknown for product in blocks.products()] for blocks in members]
    unknowns = sorted({u for each in found for u in each}, key=lambda u: u.entries.max())
    return {unknown: max(each.count(unknown) for each in found) for unknown in unknowns}


def _factors(members: Sequence[Blocks], unknown: MatrixUnknown, count: int) -> tuple[Array, Array]:
    """Return the left and the right factors of each block side by side, padded to a count."""
    shape, start = (sum(blocks.count for blocks in members), members[0].size), 0
    left, right = (np.zeros((*shape, count, n)) for n in unknown.entries.shape)
    for blocks in members:
        part, start = slice(start, start + blocks.count), start + blocks.count
        for k, product in enumerate(p for p in blocks.products() if p.unknown is unknown):
            left[part, :, k], right[part, :, k] = product.factors(blocks.weights)
    return left.reshape(*shape, -1), right.reshape(*shape, -1)


def add_products(schur: Array, stacks: Sequence[Factored]) -> None:
    """Add to the upper triangle what all pairs of products contribute."""
    grams = defaultdict(list)
    for stack in stacks:
        gram = np.ascontiguousarray((stack.factors.mT @ stack.factors).transpose(1, 2, 0))
        for X, Y in combinations_with_replacement(stack.spans, 2):
            grams[X, Y].append(
                [
                    _by_pair(gram[rows, columns], height, width)
                    for rows, height in zip(stack.spans[X], X.entries.shape, strict=True)
                    for columns, width in zip(stack.spans[Y], Y.entries.shape, strict=True)
                ]
            )
    for (X, Y), found in grams.items():
        LL, LR, RL, RR = map(list, zip(*found, strict=True))
        if X.symmetric:  # Each of its unknowns stands at [a, b] and at [b, a].
            LL, LR, RL, RR = LL + RL, LR + RR, RL + LL, RR + LR
        # For a symmetric Y, [c, d] and [d, c] are added up, so the two terms have one form.
        terms = [(LL + LR, RR + RL)] if Y.symmetric else [(LL, RR), (LR, RL)]
        joined = [(2 * np.concatenate(one, 2), np.concatenate(other, 2)) for one, other in terms]
        for rows, columns, entries in _between(X, Y, joined):
            schur[grid(rows, columns)] += entries


def _by_pair(gram: Array, height: int, width: int) -> Array:
    """Cut a matrix over all products of two unknowns into one for each pair and block."""
    rows, columns, count = gram.shape
    tiles = gram.reshape(rows // height, height, columns // width, width, count)
    return tiles.transpose(1, 3, 0, 2, 4).reshape(height, width, -1)


def _between(
    X: MatrixUnknown, Y: MatrixUnknown, terms: Sequence[tuple[Array, Array]]
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield rows, columns and entries of the Schur complement, for a few rows of X at a time."""
    (height, width), [(LL, RR), *twisted] = X.entries.shape, terms
    step = max(1, CHUNK_ENTRIES // (width * Y.entries.size))
    (all_a, all_b), (all_c, all_d) = X.free, Y.free
    for start in range(0, height, step):
        # What lies before these corners is under a diagonal, of X or of the Schur complement.
        b0, c0 = start * X.symmetric, start * (X is Y)
        d0, rows = c0 * Y.symmetric, slice(start, start + step)
        mine, first = slice(*all_a.searchsorted([start, start + step])), all_c.searchsorted(c0)
        a, b, c, d = all_a[mine], all_b[mine], all_c[first:], all_d[first:]
        whole = _outer(LL[rows, c0:], RR[b0:, d0:])[a - start, :, b - b0]
        for LR, RL in twisted:
            whole += _outer(LR[rows, d0:], RL[b0:, c0:])[a - start, :, b - b0].mT
        length = whole.shape[2]
        flat = whole.reshape(len(a), whole.shape[1] * length)
        entries = flat.take((c - c0) * length + d - d0, axis=1)
        if Y.symmetric:
            entries += flat.take((d - c0) * length + c - d0, axis=1)
            entries[:, c == d] /= 2
        if X.symmetric:
            entries[a == b] /= 2
        yield X.entries[a, b], Y.entries[c, d], entries


def _outer(first: Array, second: Array) -> Array:
    """Return the sum over t of first[a, c, t] second[b, d, t], indexed by a, c, b and d."""
    total = first.reshape(-1, first.shape[2]) @ second.reshape(-1, second.shape[2]).T
    return np.asarray(total.reshape(*first.shape[:2], *second.shape[:2]))


def grid(rows: Array, columns: Array) -> tuple[slice | Array, slice | Array]:
    """Index a submatrix by rising rows and columns, with slices where they have no gaps."""
    first, second = (
        slice(each[0], each[-1] + 1) if len(each) and each[-1] - each[0] < len(each) else each
        for each in (rows, columns)
    )
    if isinstance(first, slice) or isinstance(second, slice):
        return first, second
    return first[:, None], second
