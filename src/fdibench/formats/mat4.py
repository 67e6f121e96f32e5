"""MATLAB files of version 4, which Modelica tools write: bare matrices, one after another."""

import io
import struct
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from fdibench.formats.limits import Budget
from fdibench.formats.values import MatlabArray, matlab_text

HEADER_BYTES = 20
ENTRY_BYTES = (8, 4, 4, 2, 2, 1)
"""By the tens of a variable's type. Its units tell numbers, text and sparse matrices apart."""


def recognises(data: bytes) -> bool:
    return _length(data, 0) is not None


def variables(data: bytes, budget: Budget) -> Iterator[tuple[str, Any]]:
    """Hand SciPy one variable at a time, once it is known to lie within the file."""
    from scipy.io import loadmat

    position = 0
    while position < len(data):
        length = _length(data, position)
        if length is None or position + length > len(data):
            raise ValueError("it ends in the middle of a variable")
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            stream = io.BytesIO(data[position : position + length])
            [(name, value)] = loadmat(stream, spmatrix=False).items()
        position += length
        if isinstance(value, np.ndarray) and value.dtype.kind == "U":
            budget.spend(size=value.size * 64)  # About what a Python string takes.
            yield name, matlab_text(value.ravel().tolist())
        else:
            yield name, value.view(MatlabArray) if isinstance(value, np.ndarray) else value


def _length(data: bytes, position: int) -> int | None:
    """Return the bytes of the variable that starts here, or None if none does."""
    if len(data) < position + HEADER_BYTES:
        return None
    for order, machine in (("<", 0), (">", 1000)):
        kind, rows, columns, is_complex, name = struct.unpack_from(f"{order}5I", data, position)
        precision, storage = divmod(kind - machine, 10)
        if 0 <= precision < len(ENTRY_BYTES) and storage <= 2 and is_complex <= 1 < name < 256:
            copies = 2 if is_complex and storage != 2 else 1
            return int(HEADER_BYTES + name + rows * columns * copies * ENTRY_BYTES[precision])
    return None
