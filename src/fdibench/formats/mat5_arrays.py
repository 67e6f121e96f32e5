"""One array of a MATLAB file of version 5 to 7.

SciPy trusts the sizes that a file declares, and fails on arrays that Octave writes. Here every
size is checked against the bytes that are there.
"""

import math
import struct
from typing import Any

import numpy as np

from fdibench.formats.limits import Budget
from fdibench.formats.mat_objects import ObjectStore
from fdibench.formats.values import (
    MatlabArray,
    cells_by_column,
    matlab_object,
    structs_by_column,
    text_of_units,
)

# The format's codes for the types of its elements, the classes of its arrays, and their flags.
INT32, MATRIX, UTF8 = 5, 14, 16
TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
TYPES |= {UTF8: "u1", 17: "u2", 18: "u4"}
CELL, STRUCT, OBJECT, CHARACTERS, SPARSE, FUNCTION, OPAQUE = 1, 2, 3, 4, 5, 16, 17
NUMERIC = range(6, 16)
LOGICAL, COMPLEX = 0x200, 0x800

Shape = tuple[int, ...]


class ArrayReader:
    """Reads the array at the start of some bytes. Without ``objects``, it leaves their data raw."""

    def __init__(
        self,
        data: memoryview,
        order: str,
        budget: Budget,
        objects: ObjectStore | None,
        *,
        by_octave: bool = False,
    ) -> None:
        self.data, self.order, self.budget, self.objects = data, order, budget, objects
        self.by_octave = by_octave
        self.position = 0

    def name(self) -> str:
        self._open()
        return self._heading()[2]

    def array(self, depth: int = 1) -> Any:
        self.budget.spend(depth=depth)
        end = self._open()
        if end == self.position:
            return np.zeros((0, 0)).view(MatlabArray)
        flags, shape, _ = self._heading()
        kind = flags & 0xFF
        if kind in (CELL, STRUCT, OBJECT):
            value = self._container(kind, shape, depth)
        elif kind == OPAQUE:
            value = self._opaque(depth)
        elif kind == CHARACTERS:
            value = self._characters(shape)
        elif kind == SPARSE or self._is_sparse_logical(flags):
            value = self._sparse(flags, shape)
        elif kind in NUMERIC:
            value = self._entries(flags).reshape(shape, order="F").view(MatlabArray)
        else:
            value = matlab_object("function_handle" if kind == FUNCTION else "unknown")
            self.position = end
        if not self.by_octave:  # It overstates the size of a short character matrix.
            if not self.position - 8 < end <= len(self.data):
                raise ValueError("it ends in the middle of a variable")
            self.position = end
        return value

    def _open(self) -> int:
        """Step into an array, and return where it says that it ends."""
        kind, size = struct.unpack_from(f"{self.order}II", self.data, self.position)
        if kind != MATRIX:
            raise ValueError("a variable of no known type")
        self.position += 8
        return int(self.position + size)

    def _heading(self) -> tuple[int, Shape, str]:
        flags = int(self._element()[1][0])
        shape = () if flags & 0xFF == OPAQUE else tuple(self._element()[1][:64].tolist())
        if min(shape, default=0) < 0:
            raise ValueError("an array of negative size")
        return flags, shape, self._word()

    def _element(self) -> tuple[int, Any]:
        kind, size = struct.unpack_from(f"{self.order}II", self.data, self.position)
        start, end = self.position + 8, self.position + 8 + size + -size % 8
        if kind >> 16:  # A short element shares eight bytes with its tag.
            kind, size, start, end = kind & 0xFFFF, kind >> 16, self.position + 4, self.position + 8
        if kind not in TYPES:
            raise ValueError("an element of no known type")
        if start + size > min(end, len(self.data)):
            raise ValueError("it ends in the middle of a variable")
        self.position = end
        dtype = np.dtype(self.order + TYPES[kind])
        return kind, np.frombuffer(self.data, dtype, size // dtype.itemsize, start)

    def _word(self) -> str:
        return str(self._element()[1].tobytes().decode(errors="replace"))

    def _entries(self, flags: int) -> Any:
        real = self._element()[1]
        return real + 1j * self._element()[1] if flags & COMPLEX else real

    def _container(self, kind: int, shape: Shape, depth: int) -> Any:
        count = math.prod(shape)
        if kind == CELL:
            self.budget.spend(parts=count)
            return cells_by_column([self.array(depth + 1) for _ in range(count)], shape)
        class_name = self._word() if kind == OBJECT else ""
        width = max(int(self._element()[1][0]), 1)
        padded = self._element()[1].tobytes()
        starts = range(0, len(padded), width)
        self.budget.spend(parts=max(count, 1) * max(len(starts), 1))
        names = [padded[at : at + width].partition(b"\0")[0].decode("latin-1") for at in starts]
        tables = [{name: self.array(depth + 1) for name in names} for _ in range(count)]
        value = structs_by_column(tables, shape)
        return matlab_object(class_name, value) if class_name else value

    def _opaque(self, depth: int) -> Any:
        _, class_name = self._word(), self._word()
        content = self.array(depth + 1)
        return content if self.objects is None else self.objects.find(class_name, content)

    def _characters(self, shape: Shape) -> Any:
        kind, units = self._element()
        if not units.size:
            return ""
        self.budget.spend(parts=shape[0] - 1)
        if kind == UTF8 and units.size != math.prod(shape):  # Its size counts characters.
            text = units.tobytes().decode(errors="replace")
            units = np.frombuffer(text.encode("utf-32-le"), "<u4")
        encoding = {1: "utf-8", 2: "utf-16-le", 4: "utf-32-le"}[units.itemsize]
        units = units.astype(f"<u{units.itemsize}")
        rows = shape[0] if units.size % max(shape[0], 1) == 0 else 1
        return text_of_units(units.reshape((rows, -1), order="F"), encoding)

    def _is_sparse_logical(self, flags: int) -> bool:
        """Octave marks one as a full array, but starts it with indices all the same."""
        if not (self.by_octave and flags & LOGICAL):
            return False
        [kind] = struct.unpack_from(f"{self.order}I", self.data, self.position)
        return bool(kind & 0xFFFF == INT32)

    def _sparse(self, flags: int, shape: Shape) -> Any:
        from scipy.sparse import csc_array

        rows, starts = (self._element()[1].astype(np.int64) for _ in range(2))
        entries, count = self._entries(flags), starts[shape[1]]
        if flags & LOGICAL:  # MATLAB tags these as doubles, and writes one byte each.
            entries = np.ones(len(rows), bool)
        entries = entries[:count].astype(entries.dtype.newbyteorder("="))
        return csc_array((entries, rows[:count], starts[: shape[1] + 1]), shape=shape)
