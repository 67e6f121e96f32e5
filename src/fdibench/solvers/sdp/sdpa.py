"""A program in SDPA's sparse format, which most SDP solvers read."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from fdibench.solvers.sdp.program import Blocks, Program
from fdibench.systems.arrays import Array


def sdpa_text(program: Program, comments: Sequence[str] = ()) -> str:
    """Write: minimise c'x such that x_1 F_1 + ... + x_m F_m - F_0 is positive semidefinite.

    The margins of strict inequalities are part of F_0, and all scalar inequalities share the
    last block.
    """
    program = _without_offset(program)
    matrices = [blocks for blocks in program.blocks if blocks.size > 1]
    scalars = [blocks.expanded() for blocks in program.blocks if blocks.size == 1]
    sizes = [blocks.size for blocks in matrices for _ in range(blocks.count)]
    entries: list[str] = []
    first = 0
    for blocks in matrices:
        terms = sparse.coo_array(blocks.expanded())
        block, row, column = np.unravel_index(terms.row, (blocks.count, blocks.size, blocks.size))
        entries += _entries(terms, first + block, row, column)
        first += blocks.count
    if scalars and (terms := sparse.vstack(scalars, format="coo")).shape[0]:
        entries += _entries(terms, np.full(terms.nnz, first), terms.row, terms.row)
        sizes.append(-terms.shape[0])
    header = [
        *(f"* {' '.join(comment.split())}" for comment in comments),
        str(len(program.cost)),
        str(len(sizes)),
        " ".join(map(str, sizes)),
        " ".join(map(repr, program.cost.tolist())),
    ]
    return "\n".join([*header, *entries, ""])


def _entries(terms: sparse.coo_array, *place: Array) -> Iterator[str]:
    """Yield "matrix block row column value" for the upper triangles, counting from 1."""
    block, row, column = (np.asarray(index) + 1 for index in place)
    values = np.where(terms.col == 0, -terms.data, terms.data)
    kept = np.flatnonzero((row <= column) & (values != 0))
    kept = kept[np.argsort(terms.col[kept], kind="stable")]
    columns = (part[kept].tolist() for part in (terms.col, block, row, column, values))
    return (" ".join(map(repr, entry)) for entry in zip(*columns, strict=True))


def _without_offset(program: Program) -> Program:
    """The format has no constant cost, so add a variable that is minimised down to it."""
    if not program.offset:
        return program
    width = len(program.cost) + 2
    limit = sparse.csr_array(([-program.offset, 1.0], ([0, 0], [0, width - 1])), shape=(1, width))
    widened = [
        Blocks(
            b.size,
            sparse.hstack([b.terms, sparse.csr_array((b.terms.shape[0], 1))], format="csr"),
            b.weights,
            b.margin,
        )
        for b in program.blocks
    ]
    last = Blocks(1, limit, np.ones((1, 1)), 0.0)
    return Program(np.r_[program.cost, 1.0], 0.0, [*widened, last])
