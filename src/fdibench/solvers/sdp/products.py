"""How a matrix variable X enters an LMI: as a few products L X R', read off its expression.

A solver that knows them needs no coefficient for each entry of X.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from cvxpy import Variable
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression, multiply
from cvxpy.atoms.affine.hstack import Hstack
from cvxpy.atoms.affine.index import index, special_index
from cvxpy.atoms.affine.transpose import transpose
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.affine.vstack import Vstack
from scipy import sparse

from fdibench.solvers.sdp.program import MatrixUnknown, Product
from fdibench.systems.arrays import Array


class _Occurrence(NamedTuple):
    """left X right', or with X' if it is ``turned``, for the variable with this id."""

    variable: int
    left: Array
    right: Array
    turned: bool


def products_in(terms: Sequence[Any], unknowns: Mapping[int, MatrixUnknown]) -> list[Product]:
    """Return the products in symmetric terms, for the variables that enter in no other way."""
    reader = _Reader(unknowns)
    pairs = defaultdict(list)
    for number, term in enumerate(terms):
        for variable, left, right, turned in reader.read(term):
            if left.any() and right.any():
                # A symmetric matrix is the mean of itself and its transpose.
                pairs[variable].append((number, *((right, left) if turned else (left, right))))
    return [
        product
        for variable, found in pairs.items()
        if variable not in reader.irregular
        for product in _merged(unknowns[variable], found, len(terms))
    ]


class _Reader:
    """``irregular`` collects the variables that pass through any other operation."""

    def __init__(self, unknowns: Mapping[int, MatrixUnknown]) -> None:
        self._unknowns = unknowns
        self._known: dict[int, list[_Occurrence]] = {}
        self.irregular: set[int] = set()

    def read(self, node: Any) -> list[_Occurrence]:
        if id(node) not in self._known:
            found = self._occurrences(node)
            if found is None:
                self.irregular.update(variable.id for variable in node.variables())
            self._known[id(node)] = found or []
        return self._known[id(node)]

    def _occurrences(self, node: Any) -> list[_Occurrence] | None:
        kind, parts = type(node), node.args
        if kind is Variable and node.id in self._unknowns:
            # CVXPY lists entries by columns, so the unknown matrix is the variable's transpose.
            return [_Occurrence(node.id, np.eye(node.shape[0]), np.eye(node.shape[1]), True)]
        if not parts or node.ndim != 2 or not any(map(self.read, parts)):
            return None if any(map(self.read, parts)) else []
        if kind is AddExpression and all(p.shape == node.shape for p in parts if self.read(p)):
            return [each for part in parts for each in self.read(part)]
        if kind is transpose and node.axes in (None, (1, 0)):
            return [_Occurrence(v, R, L, not turned) for v, L, R, turned in self.read(parts[0])]
        if kind in (Hstack, Vstack):
            return self._stacked(parts, int(kind is Hstack), node.shape)
        [part, *others] = [part for part in parts if self.read(part)]
        if others or (sides := _sides(node, part)) is None:
            return None
        return self._between(part, *sides)

    def _stacked(
        self, parts: Sequence[Any], axis: int, shape: tuple[int, ...]
    ) -> list[_Occurrence] | None:
        if any(part.ndim != 2 for part in parts):
            return None
        found, start = [], 0
        for part in parts:
            place = np.eye(shape[axis], part.shape[axis], -start)
            found += self._between(part, *((None, place) if axis else (place, None)))
            start += part.shape[axis]
        return found

    def _between(self, part: Any, left: Array | None, right: Array | None) -> list[_Occurrence]:
        return [
            _Occurrence(v, L if left is None else left @ L, R if right is None else right @ R, t)
            for v, L, R, t in self.read(part)
        ]


def _sides(node: Any, part: Any) -> tuple[Array | None, Array | None] | None:
    """Return L and R, with None for I, if the node is L part R'."""
    kind, (rows, columns) = type(node), map(np.eye, part.shape)
    if kind is NegExpression:
        return -rows, None
    if kind in (index, special_index):
        key = node.key if isinstance(node.key, tuple) else (node.key, slice(None))
        is_grid = len(key) == 2 and any(isinstance(each, slice) for each in key)
        if is_grid and all(isinstance(each, slice) or np.ndim(each) == 1 for each in key):
            return rows[key[0]], columns[key[1]]
    if kind not in (MulExpression, multiply, DivExpression):
        return None
    is_first = part is node.args[0]
    constant = node.args[is_first].value
    constant = constant.toarray() if sparse.issparse(constant) else np.asarray(constant, float)
    if kind is MulExpression:
        return (None, constant.T) if is_first else (constant, None)
    if node.shape != part.shape or np.ptp(constant):
        return None
    return rows * constant.flat[0] ** (1 if kind is multiply else -1), None


def _merged(
    unknown: MatrixUnknown, pairs: Sequence[tuple[int, Array, Array]], terms: int
) -> Iterator[Product]:
    """Add up the products that share a factor, since a solver's work grows with their square."""

    def keys(left: Array, right: Array) -> list[tuple[bool, bytes]]:
        # The factors of a symmetric matrix may change places.
        shapes = [(factor / _largest(factor) + 0.0).tobytes() for factor in (left, right)]
        return [(True, shapes[0]), (unknown.symmetric, shapes[1])]

    rest = [(keys(left, right), number, (left, right)) for number, left, right in pairs]
    while rest:
        [(key, _)] = Counter(key for both, _, _ in rest for key in both).most_common(1)
        alike = [
            (n, f[both.index(key)], f[1 - both.index(key)]) for both, n, f in rest if key in both
        ]
        rest = [item for item in rest if key not in item[0]]
        _, first, other = alike[0]
        sums = np.zeros((terms, *other.shape))
        for number, shared, other in alike:
            sums[number] += _largest(shared) / 2 * other
        yield Product(unknown, first / _largest(first), sums, is_shared_left=key[0])


def _largest(factor: Array) -> float:
    return float(factor.flat[np.abs(factor).argmax()])
