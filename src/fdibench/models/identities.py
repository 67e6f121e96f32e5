"""Whether a weighted sum of a matrix's entries is zero for all values of the parameters.

Each entry is multiplied out, with exact fractions, into products of powers of its uncertain
parameters. Whatever cannot be multiplied out, such as a root, counts as one more unknown.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from fdibench.models.expressions import Expression
from fdibench.models.formulas import Formulas
from fdibench.systems.arrays import Array

Sum = dict[frozenset[tuple[str, int]], Fraction]
"""The factor of each product of unknowns, which is given by their powers."""
ONE: frozenset[tuple[str, int]] = frozenset()
LONGEST = 200


def surely_zero(left: Array, matrix: Formulas, right: Array, known: Mapping[str, float]) -> Array:
    """Tell which entries of left @ matrix @ right are surely zero. Both factors hold fractions."""
    entries = {index: {ONE: Fraction(x)} for index, x in np.ndenumerate(matrix.numbers) if x}
    entries |= {(row, column): _expanded(tree, known) for row, column, tree in matrix.expressions}

    def is_zero(before: Any, after: Any) -> bool:
        pairs = ((before[row] * after[column], entry) for (row, column), entry in entries.items())
        return not _added((weight, entry) for weight, entry in pairs if weight)

    return np.array([[is_zero(before, after) for after in right.T] for before in left], dtype=bool)


def _expanded(tree: Expression, known: Mapping[str, float]) -> Sum:
    if tree.kind == "number" or (tree.kind == "name" and tree.text in known):
        return _added([(Fraction(float(known.get(tree.text, tree.text))), {ONE: Fraction(1)})])
    parts = [_expanded(operand, known) for operand in tree.operands]
    if tree.kind in ("+", "-", "negative"):
        signs = {"+": (1, 1), "-": (1, -1), "negative": (-1,)}[tree.kind]
        return _added(zip(map(Fraction, signs), parts, strict=True))
    if tree.kind == "/":
        parts[1] = _power(parts[1], -1)
    if tree.kind in ("*", "/") and len(parts[0]) * len(parts[1]) <= LONGEST:
        first, second = parts
        return _added(
            (a * b, {_joined(p, q): Fraction(1)})
            for p, a in first.items()
            for q, b in second.items()
        )
    if tree.kind == "^" and (exponent := tree.operands[1].whole_number):
        return _power(parts[0], exponent)
    return {frozenset({(f"{tree.kind} {parts or tree.text}", 1)}): Fraction(1)}


def _power(base: Sum, exponent: int) -> Sum:
    if len(base) != 1:
        return {frozenset({(str(base), exponent)}): Fraction(1)}
    [(powers, factor)] = base.items()
    return {frozenset((name, power * exponent) for name, power in powers): factor**exponent}


def _joined(*products: frozenset[tuple[str, int]]) -> frozenset[tuple[str, int]]:
    powers: Counter[str] = Counter()
    for product in products:
        powers.update(dict(product))
    return frozenset((name, power) for name, power in powers.items() if power)


def _added(terms: Iterable[tuple[Fraction, Sum]]) -> Sum:
    total: Sum = {}
    for weight, term in terms:
        for powers, factor in term.items():
            total[powers] = total.get(powers, Fraction(0)) + weight * factor
    return {powers: factor for powers, factor in total.items() if factor}
