"""Matrices whose entries are numbers or expressions."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from fdibench.fields.entries import dimensions, real_array
from fdibench.fields.reader import Fields
from fdibench.formats.limits import STATES
from fdibench.literals import parse_list
from fdibench.models.arithmetic import FLOATS, Arithmetic
from fdibench.models.domain import Span, check_domain
from fdibench.models.expressions import Expression
from fdibench.models.parameters import Parameter
from fdibench.models.parsing import parse
from fdibench.systems.arrays import Array


class Axis(NamedTuple):
    """How many rows or columns a matrix needs, and what they stand for."""

    length: int
    meaning: str


@dataclass(frozen=True, eq=False)
class Formulas:
    """A matrix: its plain numbers, and (row, column, expression) for the other entries."""

    numbers: Array
    expressions: tuple[tuple[int, int, Expression], ...] = ()

    def __post_init__(self) -> None:
        self.numbers.setflags(write=False)

    @classmethod
    def read(
        cls, fields: Fields, key: str, rows: Axis, columns: Axis, parameters: tuple[Parameter, ...]
    ) -> Self:
        """Read a matrix, which is zero if absent."""
        entries = _fitted(fields, key, rows, columns)
        limits = {each.name: Span(each.lower, each.upper) for each in parameters}
        numbers, expressions = np.zeros(entries.shape), []
        for (row, column), entry in np.ndenumerate(entries):
            try:
                if _is_expression(entry):
                    tree = parse(entry, limits)
                    check_domain(tree, limits)
                    expressions.append((row, column, tree))
                else:
                    numbers[row, column] = _number(entry)
            except ValueError as error:
                raise fields.error(key, f"row {row + 1}, column {column + 1}: {error}") from None
        return cls(numbers, tuple(expressions))

    @property
    def names(self) -> frozenset[str]:
        """The parameters that the matrix depends on."""
        return frozenset().union(*(tree.names for _, _, tree in self.expressions))

    @property
    def pattern(self) -> Array:
        """Which entries can differ from zero."""
        pattern = self.numbers != 0
        for row, column, _ in self.expressions:
            pattern[row, column] = True
        return np.asarray(pattern)

    def at(self, values: Mapping[str, Any], arithmetic: Arithmetic = FLOATS) -> Array:
        """Return the matrix, or a stack of them if the values are arrays of floats."""
        matrix = arithmetic.array(self.numbers)
        if arithmetic.dtype is float:
            stack = np.broadcast_shapes(*map(np.shape, values.values()))
            matrix = np.tile(matrix, (*stack, 1, 1))
            for row, column, tree in self.expressions:
                matrix[..., row, column] = tree.evaluate(values)
        else:
            for row, column, tree in self.expressions:
                matrix[row, column] = tree.evaluate(values, arithmetic)
        return matrix

    def to_field(self) -> list[list[Any]]:
        rows: list[list[Any]] = self.numbers.tolist()
        for row, column, tree in self.expressions:
            rows[row][column] = tree.text
        return rows


def order_of(fields: Fields, key: str) -> int:
    """Return the number of rows of a state matrix, which is 0 if it is absent."""
    order = len(_entries(fields, key)) if key in fields else 0
    if order > STATES:
        raise fields.error(key, f"found {order:,} states, over the limit of {STATES:,}")
    return order


def _fitted(fields: Fields, key: str, rows: Axis, columns: Axis) -> Array:
    shape = rows.length, columns.length
    if key not in fields:
        return np.zeros(shape)
    entries = _entries(fields, key)
    if entries.shape == shape:
        return entries
    if entries.ndim == 1 and 1 in shape and entries.size == rows.length * columns.length:
        return entries.reshape(shape)
    if entries.size == 1 and str(entries.flat[0]) in ("0", "0.0"):  # As in ss(A, B, C, 0).
        return np.zeros(shape)
    hint = "; is it transposed?" if entries.shape == shape[::-1] else ""
    raise fields.error(
        key,
        f"found {dimensions(entries.shape)}, expected {dimensions(shape)}: a row for each "
        f"{rows.meaning}, and a column for each {columns.meaning}{hint}",
    )


def _entries(fields: Fields, key: str) -> Array:
    """Return a flat list or a matrix of whatever the user wrote as entries."""
    value = fields.value(key, Any)
    if isinstance(value, str) and not value.lstrip().startswith("["):
        value = [value]
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
        value = value.tolist()
    if not isinstance(value, list | tuple):
        try:
            array = np.atleast_1d(np.asarray(_from_text(value)))
        except ValueError as error:
            raise fields.error(key, str(error)) from None
        if array.ndim > 2:
            raise fields.error(key, f"found {dimensions(array.shape)}, expected a matrix")
        return array
    rows = [_row(item) for item in value]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise fields.error(
                key, f"row {number} has {len(row)} entries, but row 1 has {len(rows[0])}"
            )
    entries = np.empty((len(rows), len(rows[0])), dtype=object)
    for row_index, column in np.ndindex(entries.shape):
        entries[row_index, column] = rows[row_index][column]
    is_flat = entries.shape[1] == 1 and not isinstance(value[0], list | tuple)
    return entries[:, 0] if is_flat else entries


def _from_text(value: Any) -> Array:
    """Read an array of numbers, or a matrix typed as text, whose words may be expressions."""
    if isinstance(value, str):
        with suppress(ValueError, RecursionError):
            return np.array(json.loads(value), dtype=object)
        if "(" not in value:  # In MATLAB's notation a space or a bracket would end an entry.
            with suppress(ValueError):
                return np.array(parse_list(value), dtype=object)
    return real_array(value)


def _row(item: Any) -> list[Any]:
    if isinstance(item, np.ndarray):
        return list(item.ravel().tolist())
    return list(item) if isinstance(item, list | tuple) else [item]


def _is_expression(entry: Any) -> bool:
    if not isinstance(entry, str):
        return False
    try:
        # A parameter may be called nan or inf.
        return not np.isfinite(float(entry))
    except ValueError:
        return True


def _number(entry: Any) -> float:
    array = real_array(entry)
    if array.size != 1:
        raise ValueError(f"found {dimensions(array.shape)}, expected a number or an expression")
    return float(array.item())
