"""What a reader returns besides numbers, text, lists, arrays and tables."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

SYSTEM_CLASSES = ("ss", "tf", "zpk")
PART_CLASSES = (
    "lti",
    "dynamicsys",
    "tfpoly",
    "ltipack.ssdata",
    "ltipack.tfdata",
    "ltipack.zpkdata",
)
CONVERTIBLE_CLASSES = ("idss", "idtf", "idpoly", "idproc", "uss", "genss", "sparss", "mechss")


class MatlabArray(np.ndarray[Any, Any]):
    """An array from MATLAB, where a flat list is a row and a stack counts along the last axis."""


class Workspace(dict[str, Any]):
    """A MATLAB file's loose variables, of which some may have nothing to do with the problem."""


class Cells(list[Any]):
    """The items of a cell or struct array, row by row. A vector is flat, so it keeps its size."""

    dimensions: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class SavedObject:
    """An ``ss``, ``tf`` or ``zpk`` object, or a part of one, as its program laid it out."""

    class_name: str
    properties: Any


@dataclass(frozen=True)
class Unusable:
    """A value that cannot be read. It is refused only if it is needed."""

    found: str
    mend: str

    def __str__(self) -> str:
        return f"found {self.found}; {self.mend}"


def is_readable_class(class_name: str) -> bool:
    return class_name in SYSTEM_CLASSES or class_name in PART_CLASSES


def matlab_object(class_name: str, properties: Any = None) -> SavedObject | Unusable:
    if properties is not None and is_readable_class(class_name):
        return SavedObject(class_name, properties)
    if class_name in SYSTEM_CLASSES:
        mend = "save its matrices and sample time instead: [A, B, C, D, Ts] = ssdata(sys)"
    elif class_name in CONVERTIBLE_CLASSES:
        mend = "convert it before saving: sys = ss(sys)"
    elif class_name == "string":
        mend = "save it as characters, in single quotes"
    else:
        mend = "save plain matrices instead"
    return Unusable(f"a MATLAB {class_name} object, which cannot be read", mend)


def matlab_cells(items: list[Any], shape: tuple[int, ...]) -> Cells:
    """Arrange the items of a cell or struct array, given row by row."""
    if items and len(items) not in shape:
        width = len(items) // shape[0]
        items = [items[start : start + width] for start in range(0, len(items), width)]
    cells = Cells(items)
    cells.dimensions = shape
    return cells


def cells_by_column(items: list[Any], shape: tuple[int, ...]) -> Cells:
    """Arrange items that are given in MATLAB's own order, column by column."""
    order = np.arange(math.prod(shape)).reshape(shape, order="F")
    return matlab_cells([items[index] for index in order.flat], shape)


def structs_by_column(tables: list[dict[str, Any]], shape: tuple[int, ...]) -> Any:
    return tables[0] if len(tables) == 1 else cells_by_column(tables, shape)


def matlab_text(rows: list[str]) -> str | list[str]:
    """Undo the padding of a character matrix."""
    return [row.rstrip() for row in rows] if len(rows) > 1 else "".join(rows)


def text_of_units(units: Any, encoding: str) -> str | list[str]:
    """Decode an array of code units, one row a text."""
    rows = units.reshape(len(units), -1) if units.size else []
    return matlab_text([row.tobytes().decode(encoding, "replace") for row in rows])
