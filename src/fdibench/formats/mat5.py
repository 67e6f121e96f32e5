"""MATLAB files of versions 5 to 7: a header, then one element a variable, packed or not."""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

from fdibench.formats.limits import Budget, OverLimit
from fdibench.formats.mat5_arrays import ArrayReader
from fdibench.formats.mat_objects import ObjectStore

HEADER_BYTES = 128
BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
COMPRESSED = 15
NAME_WITHIN = 1024
"""The first bytes of an array, which hold its name."""


def recognises(data: bytes) -> bool:
    return data[HEADER_BYTES - 2 : HEADER_BYTES] in BYTE_ORDERS


def variables(data: bytes, budget: Budget) -> Iterator[tuple[str, Any]]:
    file = _File(data, budget)
    position = HEADER_BYTES
    while position < len(data):
        name, value, position = file.variable(position)
        if name:  # The store of objects has none.
            yield name, value
        else:
            budget.spend(parts=1)


class _File:
    def __init__(self, data: bytes, budget: Budget) -> None:
        self.data, self.budget = memoryview(data), budget
        self.order = BYTE_ORDERS[data[HEADER_BYTES - 2 : HEADER_BYTES]]
        self.by_octave = b"Octave" in data[:HEADER_BYTES]
        self.objects = ObjectStore(self._stored_objects, budget)
        [self.store_position] = struct.unpack_from(f"{self.order}Q", data, HEADER_BYTES - 12)

    def variable(self, position: int) -> tuple[str, Any, int]:
        """Return the name and value of the variable that starts here, and where the next does."""
        kind, size = struct.unpack_from(f"{self.order}II", self.data, position)
        end = position + 8 + size
        start = self.data[position : position + NAME_WITHIN]
        if kind == COMPRESSED:
            packed = self.data[position + 8 : end]
            start = memoryview(zlib.decompressobj().decompress(packed, NAME_WITHIN))
        name = self._reader(start).name()
        value = None
        try:
            if name:
                reader = self._reader(self._unpacked(position))
                value = reader.array()
                end = end if kind == COMPRESSED else position + reader.position
        except OverLimit as refusal:
            value = refusal.variable
        if end > len(self.data):
            raise ValueError("it ends in the middle of a variable")
        return name, value, end

    def _reader(self, data: memoryview) -> ArrayReader:
        return ArrayReader(data, self.order, self.budget, self.objects, by_octave=self.by_octave)

    def _unpacked(self, position: int) -> memoryview:
        kind, size = struct.unpack_from(f"{self.order}II", self.data, position)
        if kind != COMPRESSED:
            return self.data[position:]
        packed = self.data[position + 8 : position + 8 + size]
        _, size = struct.unpack(f"{self.order}II", zlib.decompressobj().decompress(packed, 8))
        self.budget.spend(size=size)
        return memoryview(zlib.decompressobj().decompress(packed, size + 16))

    def _stored_objects(self) -> Any:
        """Return the cells behind the objects. They lie in a small file within the file."""
        if not HEADER_BYTES <= self.store_position < len(self.data):
            return None
        inner = self._reader(self._unpacked(self.store_position)).array().tobytes()
        reader = ArrayReader(memoryview(inner)[8:], self.order, Budget(self.budget.path), None)
        return reader.array().get("MCOS")
