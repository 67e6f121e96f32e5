"""From CVXPY expressions to the standard form, and from its solution back to the variables."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.cvxcore.python.canonInterface import get_problem_matrix
from cvxpy.lin_ops.lin_op import CONSTANT_ID
from scipy import sparse
from scipy.linalg import lapack

from fdibench.solvers.sdp.lmi import Affine, Batch
from fdibench.solvers.sdp.products import products_in
from fdibench.solvers.sdp.program import Blocks, MatrixUnknown, Product, Program
from fdibench.systems.arrays import Array

MAX_RANK_TEST = 1500
SMALLEST_MATRIX = 8
"""A variable with fewer entries is cheaper as so many scalars."""

Inequality = tuple[Affine | Batch, float, float]
"""A matrix or batch, the sign that makes it positive, and its margin."""


def expressions_of(objective: Affine, inequalities: Sequence[Inequality]) -> list[Affine]:
    return [objective, *(term for item, _, _ in inequalities for term in _terms(item))]


class Model:
    """Expressions compiled to their coefficients in one vector x of free entries."""

    def __init__(self, expressions: Sequence[Affine]) -> None:
        self._given = list(expressions)
        self._expressions = [
            e if isinstance(e, cp.Expression) else cp.Constant(e) for e in expressions
        ]
        self._variables = list({v.id: v for e in self._expressions for v in e.variables()}.values())
        self._entries = sparse.block_diag([*map(_free_entries, self._variables)], format="csc")
        entrywise = _coefficients(self._expressions, self._variables)
        linear = sparse.csc_array(entrywise[:, :-1] @ self._entries)
        linear.eliminate_zeros()
        # Solvers need independent columns, so an entry that adds no freedom is left at zero.
        used = _independent_columns(linear)
        self._entries = self._entries[:, used]
        self._matrix = sparse.csr_array(sparse.hstack([entrywise[:, [-1]], linear[:, used]]))
        self._rows = np.cumsum([0, *(e.size for e in self._expressions)])
        self._compiled: dict[tuple[int, int, float], Blocks] = {}

    def holds(self, expressions: Sequence[Affine]) -> bool:
        return list(map(id, expressions)) == list(map(id, self._given))

    def program(self, inequalities: Sequence[Inequality]) -> Program:
        blocks, first = [], 1
        for item, sign, margin in inequalities:
            key = first, first + len(_terms(item)), sign
            weights = item.weights if isinstance(item, Batch) else np.ones((1, 1))
            if (term := self._expressions[first]).ndim < 2:
                weights = np.kron(weights, np.eye(term.size))
            if term.ndim < 2 or len(weights):
                if key not in self._compiled:
                    self._compiled[key] = self._blocks(*key)
                blocks.append(replace(self._compiled[key], weights=weights, margin=margin))
            first = key[1]
        objective = self._matrix[[0]].toarray().ravel()
        return Program(objective[1:], float(objective[0]), blocks)

    def current(self) -> Array:
        """Return the x that the variables hold."""
        entries = np.concatenate([np.ravel(v.value, order="F") for v in self._variables])
        return np.asarray(entries @ self._entries / self._entries.sum(axis=0))

    def assign(self, x: Array) -> None:
        entries, start = self._entries @ x, 0
        for variable in self._variables:
            value = entries[start : start + variable.size].reshape(variable.shape, order="F")
            variable.save_value(value)
            start += variable.size

    def _blocks(self, first: int, last: int, sign: float) -> Blocks:
        """Return these expressions as the terms of blocks that have no weights yet."""
        terms, none = self._expressions[first:last], np.zeros((0, 0))
        matrix = sign * self._matrix[self._rows[first] : self._rows[last]]
        if terms[0].ndim < 2:
            return Blocks(1, matrix, none, 0.0)
        size = _square_size(terms[0])
        products = _Products(terms, sign, self._unknowns)
        return Blocks(size, _symmetrised(matrix, size), none, 0.0, products)

    @cached_property
    def _unknowns(self) -> dict[int, MatrixUnknown]:
        """The transpose of each variable that is a large enough matrix, by its id."""
        places = (self._entries @ np.arange(1, self._entries.shape[1] + 1)).astype(int) - 1
        ends = np.cumsum([variable.size for variable in self._variables])
        return {
            v.id: MatrixUnknown(entries.reshape(v.shape[::-1]), bool(v.attributes["symmetric"]))
            for v, entries in zip(self._variables, np.split(places, ends[:-1]), strict=True)
            if v.ndim == 2 and np.count_nonzero(entries >= 0) >= SMALLEST_MATRIX
        }


class _Products:
    """Reads an LMI's products when they are first asked for, which for small ones is never."""

    def __init__(
        self, terms: Sequence[Any], sign: float, unknowns: dict[int, MatrixUnknown]
    ) -> None:
        self._terms, self._sign, self._unknowns = terms, sign, unknowns
        self._found: list[Product] | None = None

    def __call__(self) -> list[Product]:
        if self._found is None:
            found = products_in(self._terms, self._unknowns)
            self._found = [replace(p, by_term=self._sign * p.by_term) for p in found]
        return self._found


def _terms(item: Affine | Batch) -> Sequence[Affine]:
    return item.terms if isinstance(item, Batch) else [item]


def _coefficients(expressions: Sequence[Any], variables: Sequence[Any]) -> sparse.csc_array:
    """Return [A b] such that the stacked expressions equal A v + b, all in column order."""
    if expressions[0].size != 1:
        raise ValueError("the objective must be a scalar")
    if not all(e.is_affine() and not e.parameters() for e in expressions):
        raise ValueError("the objective and the LMIs must be affine, without cvxpy.Parameter")
    starts = np.cumsum([0, *(variable.size for variable in variables)]).tolist()
    height, width = sum(e.size for e in expressions), starts[-1]
    flat = get_problem_matrix(
        [e.canonical_form[0] for e in expressions],
        width,
        {variable.id: start for variable, start in zip(variables, starts, strict=False)},
        {CONSTANT_ID: 1},
        {CONSTANT_ID: 0},
        height,
        "CPP" if all(e._all_support_cpp() for e in expressions) else "SCIPY",
    ).tocoo()
    columns, rows = np.divmod(flat.row.astype(np.int64), height)
    return sparse.csc_array((flat.data, (rows, columns)), shape=(height, width + 1))


def _independent_columns(matrix: sparse.csc_array) -> Array:
    """Return columns that span all the others, by a pivoted Cholesky factorisation."""
    used = np.flatnonzero(np.diff(matrix.indptr))
    if not 0 < len(used) <= MAX_RANK_TEST:
        return used
    matrix = matrix[:, used]
    lengths = np.sqrt(matrix.power(2).sum(axis=1))
    matrix = sparse.diags_array(1 / np.where(lengths > 0, lengths, 1.0)) @ matrix
    gram = (matrix.T @ matrix).toarray()
    scale = gram.diagonal() ** -0.5
    _, pivots, rank, _ = lapack.dpstrf(gram * np.outer(scale, scale), tol=1e-13)
    return np.asarray(used[np.sort(pivots[:rank] - 1)])


def _free_entries(variable: Any) -> sparse.csc_array:
    """Return the map from a variable's free entries to all of its entries."""
    attributes = {name for name, value in variable.attributes.items() if value}
    if attributes - {"symmetric"}:
        raise ValueError(
            f"a variable may be symmetric, but not {', '.join(attributes - {'symmetric'})}: "
            "state that as an inequality"
        )
    source = np.arange(variable.size)
    if attributes:
        square = source.reshape(variable.shape)
        source = np.unique(np.minimum(square, square.T).ravel(), return_inverse=True)[1]
    return sparse.csc_array((np.ones(variable.size), (np.arange(variable.size), source)))


def _square_size(term: Any) -> int:
    if term.ndim != 2 or term.shape[0] != term.shape[1]:
        raise ValueError(f"an LMI must be a square matrix, not of shape {term.shape}")
    return int(term.shape[0])


def _symmetrised(matrix: sparse.csr_array, size: int) -> sparse.csr_array:
    """Remove rounding from a symmetric matrix, and refuse one that CVXPY would silently mend."""
    mirrored = matrix[np.arange(matrix.shape[0]).reshape(-1, size, size).mT.ravel()]
    skew = np.abs((matrix - mirrored).data).max(initial=0.0)
    if skew > 1e-9 * np.abs(matrix.data).max(initial=0.0):
        raise ValueError(f"an LMI of size {size} is not symmetric")
    return sparse.csr_array((matrix + mirrored) / 2)
