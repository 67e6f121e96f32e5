"""From whatever a user wrote for an array to its finite real entries.

Each function raises `ValueError` with what it found and what it expected.
"""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from numbers import Complex
from typing import Any

import numpy as np

from fdibench.errors import shown
from fdibench.formats.limits import ENTRIES, MAGNITUDE
from fdibench.formats.values import MatlabArray, SavedObject, Unusable
from fdibench.literals import MAX_NESTING, parse_list
from fdibench.systems.arrays import Array

Position = tuple[int, ...]


def is_empty(value: Any) -> bool:
    """Tell whether a value is one of the ways to write nothing, such as "" or [[], []]."""
    if isinstance(value, str):
        return not value.strip("[]{},; \t\n")
    if isinstance(value, list | tuple):
        return all(isinstance(row, list | tuple) and not row for row in value)
    return value is None or 0 in getattr(value, "shape", ())


def real_array(value: Any) -> Array:
    """Return the entries as floats, as a `MatlabArray` if they came in MATLAB's conventions.

    >>> real_array("[1 2; 3 4]").tolist(), real_array([["1.5", 2]]).tolist()
    ([[1.0, 2.0], [3.0, 4.0]], [[1.5, 2.0]])
    """
    array = _parsed(value, ()) if isinstance(value, str) else _array(value, ())
    if not (valid := np.abs(array) <= MAGNITUDE).all():
        position = tuple(np.argwhere(~valid)[0])
        entry = float(array[position])
        found = "NaN" if math.isnan(entry) else "infinity" if math.isinf(entry) else f"{entry:g}"
        limit = f"a magnitude within the limit of {MAGNITUDE:g}"
        expected = limit if math.isfinite(entry) else "a finite number"
        raise ValueError(f"found {found}{_at(position)}, expected {expected}")
    return array.view(MatlabArray) if isinstance(value, MatlabArray) else array


def shape_of(value: Any) -> tuple[int, ...]:
    """Return the size of a value as a matrix or a stack, or () if it is empty or not numbers."""
    if is_empty(value):
        return ()
    if hasattr(value, "dtype") and value.ndim >= 2:
        return tuple(value.shape)
    try:
        return np.atleast_2d(real_array(value)).shape
    except ValueError:
        return ()


def dimensions(shape: tuple[Any, ...]) -> str:
    if len(shape) < 2:
        return f"a flat list of {shape[0]}" if shape else "a single number"
    return " x ".join(map(str, shape))


def _array(value: Any, position: Position) -> Array:
    if len(position) > MAX_NESTING:
        raise ValueError(f"found lists nested deeper than the limit of {MAX_NESTING}")
    if isinstance(value, list | tuple | range):
        return _stacked(value, position)
    if isinstance(value, str) and value.lstrip().startswith(("[", "{")):
        return _parsed(value, position)
    if getattr(value, "shape", None) is None or hasattr(value, "ninputs"):  # A system has one too.
        return np.array(_number(value, position))
    if math.prod(value.shape) > ENTRIES:
        raise ValueError(f"found {dimensions(value.shape)}, over the limit of {ENTRIES:,} entries")
    if hasattr(value, "check_format"):  # Indices out of range would crash the interpreter.
        value.check_format(full_check=True)
    if np.ma.is_masked(value):
        raise ValueError(f"found masked entries{_at(position)}, expected numbers")
    array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if array.dtype.kind == "c":
        for index in np.argwhere(array.imag)[:1]:
            _number(complex(array[tuple(index)]), (*position, *index))
        array = array.real
    if array.dtype.kind not in "biuf":
        if not array.ndim and array.item() is value:  # It has a shape, yet it is no array.
            return np.array(_number(value, position))
        return _array(array.tolist(), position)
    return np.array(array, dtype=float, order="C")


def _parsed(text: str, position: Position) -> Array:
    body = text.strip().removesuffix(";")
    if body.endswith("]'"):
        return np.atleast_2d(_parsed(body[:-1], position)).T.copy()
    try:
        items = parse_list(body)
    except ValueError as error:
        raise ValueError(f"found {error} in {shown(text)}, expected a matrix: [1 2; 3 4]") from None
    array = _stacked(items, position)
    return array.reshape(()) if array.shape == (1,) and not position else array


def _stacked(items: Any, position: Position) -> Array:
    if set(map(type, items)) <= {float, int, str}:
        # After an error, the slow path finds its position, or reads matrices given as text.
        with suppress(ValueError, OverflowError):
            return np.array(list(map(float, items)))
    parts = [_array(item, (*position, index)) for index, item in enumerate(items)]
    for index, part in enumerate(parts):
        if part.shape != parts[0].shape:
            noun = "matrix" if max(part.ndim, parts[0].ndim) > 1 else "row"
            raise ValueError(
                f"found ragged data{_at(position)}: {noun} {index + 1} is {dimensions(part.shape)}"
                f" but {noun} 1 is {dimensions(parts[0].shape)}, expected equal sizes"
            )
    return np.stack(parts)


def _number(value: Any, position: Position) -> float:
    if isinstance(value, Unusable):
        raise ValueError(str(value))
    try:
        if isinstance(value, str):
            return float(value.replace("\N{MINUS SIGN}", "-"))
        if isinstance(value, Complex) and not isinstance(value, bool) and not value.imag:
            return float(value.real)
    except OverflowError:
        return math.inf
    except ValueError:
        pass
    found, expected = shown(value), "a number"
    if hasattr(value, "ninputs"):
        found = f"a {type(value).__name__}"
    elif isinstance(value, SavedObject):
        found = f"a MATLAB {value.class_name} object"
    elif isinstance(value, complex) or re.fullmatch(r"'.*\d[ij]'", found):
        found, expected = f"the complex number {found}", "a real one"
    elif isinstance(value, str) and "," in value:
        expected = "a number with a decimal point and no comma"
    elif value is None or isinstance(value, Mapping):
        found = "null" if value is None else "a table of named values"
    raise ValueError(f"found {found}{_at(position)}, expected {expected}")


def _at(position: Position) -> str:
    """Word a position, counting from 1 as MATLAB does."""
    if len(position) == 2:
        return f" in row {position[0] + 1}, column {position[1] + 1}"
    return f" at position {', '.join(str(index + 1) for index in position)}" if position else ""
