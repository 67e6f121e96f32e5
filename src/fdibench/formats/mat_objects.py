"""The store in which a MATLAB file keeps the properties of its objects.

A variable holds only an object's number. The store is a cell array: first a table of names,
classes and objects, then the values of the properties, and last each class's default values.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from fdibench.formats.limits import PARTS, Budget, OverLimit
from fdibench.formats.values import (
    Unusable,
    is_readable_class,
    matlab_object,
)

MARK = 0xDD000000
"""The first entry of an array that stands for objects. Then come its size, their numbers, and
the number of their class."""
VERSIONS = (2, 3, 4)
FIRST_VALUE = 2
IN_A_CELL = 1
ARRAY_OF_SYSTEMS = Unusable("an array of systems", "save one of them, as in sys = systems(:, :, 1)")


class ObjectStore:
    """Reads ``ss``, ``tf``, ``zpk`` and ``string`` objects. Others never open the store."""

    def __init__(self, read_cells: Callable[[], Any], budget: Budget) -> None:
        self._read_cells, self._budget = read_cells, budget

    def find(self, class_name: str, pointer: Any) -> Any:
        if not is_readable_class(class_name) and class_name != "string":
            return matlab_object(class_name)
        try:
            return self._object(pointer, 0)
        except OverLimit as refusal:
            return refusal.variable
        except (ValueError, LookupError, TypeError, AttributeError):  # The layout is unpublished.
            return matlab_object(class_name)

    @cached_property
    def _cells(self) -> Any:
        try:
            return self._read_cells()
        except OverLimit as refusal:  # Kept, so that the store is not read once for each object.
            return refusal

    @cached_property
    def _table(self) -> "_Table":
        if isinstance(self._cells, OverLimit):
            raise self._cells
        return _Table(np.asarray(self._cells[0]).tobytes())

    def _object(self, pointer: Any, depth: int) -> Any:
        if not _is_pointer(pointer):
            raise ValueError("no object")
        _, axes, *rest = np.ravel(pointer).tolist()
        class_name = self._table.class_name(rest[-1])
        if not is_readable_class(class_name) and class_name != "string":
            return matlab_object(class_name)
        if math.prod(rest[:axes]) != 1:
            return ARRAY_OF_SYSTEMS
        defaults = self._cells[-1][rest[-1]]
        properties = dict(defaults) if isinstance(defaults, dict) else {}
        saved = self._table.properties(rest[axes])
        self._budget.spend(parts=len(saved), depth=depth)
        for name, kind, value in saved:
            properties[name] = self._cells[FIRST_VALUE + value] if kind == IN_A_CELL else value
        if class_name == "string":
            return _string(np.ravel(properties["any"]))
        if "Data_" in properties:
            properties["Data_"] = self._object(properties["Data_"], depth + 1)
        return matlab_object(class_name, properties)


class _Table:
    """The store's first cell. Names, classes, objects and their records all count from 1."""

    def __init__(self, data: bytes) -> None:
        order = "<" if data[0] else ">"
        version, _, *offsets = np.frombuffer(data, f"{order}u4", 10).tolist()
        if version not in VERSIONS:
            raise ValueError("a store of no known version")
        self.names = ["", *data[40 : offsets[0]].decode("latin-1").split("\0")]
        self.classes, custom, self.objects, plain = (
            np.frombuffer(data[offsets[k] : offsets[k + 1]], f"{order}u4") for k in range(4)
        )
        self.custom_records, self.records = _records(custom), _records(plain)

    def class_name(self, number: int) -> str:
        package, name = (self.names[index] for index in self.classes[4 * number : 4 * number + 2])
        return f"{package}.{name}" if package else name

    def properties(self, number: int) -> list[tuple[str, int, int]]:
        """Return the name, the kind and the place of each saved property of an object."""
        custom, plain = self.objects[6 * number + 3 : 6 * number + 5].tolist()
        triples = self.custom_records[custom] if custom else self.records[plain]
        return [(self.names[name], kind, value) for name, kind, value in triples.tolist()]


def _records(words: Any) -> list[Any]:
    """Split records: each is a count and that many triples, padded to an even length."""
    records: list[Any] = []
    start = 0
    while start < len(words) and len(records) < PARTS:
        end = start + 1 + 3 * int(words[start])
        records.append(words[start + 1 : end].reshape(-1, 3))
        start = end + end % 2
    return records


def _is_pointer(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.size > 3 and value.flat[0] == MARK


def _string(words: Any) -> str:
    """Decode a single string: a version, its size of 1 x 1, its length, and then its UTF-16."""
    *start, length = words[:5].tolist()
    if start != [1, 2, 1, 1]:
        raise ValueError("not a single string")
    return str(words[5:].astype("<u8").tobytes()[: 2 * length].decode("utf-16-le", "replace"))
