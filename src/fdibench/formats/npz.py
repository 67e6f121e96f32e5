"""NumPy's .npz, read without ever unpickling."""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from fdibench.errors import InputError
from fdibench.formats.limits import Budget, read_bytes, refusing_damage
from fdibench.formats.values import Unusable

PICKLED = Unusable(
    "a pickled Python object",
    "save a plain numeric array (a sparse one with .toarray(), a ragged list as text)",
)


def read_npz(path: Path) -> dict[str, Any]:
    data, budget = read_bytes(path), Budget(path)
    values = {}
    with refusing_damage(path, ".npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        budget.count_variables(len(archive.infolist()))
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            if name in values:
                raise InputError(f"{path}: {name}: given twice; keep one")
            if name == "arr_0":
                raise InputError(
                    f"{path}: found arrays without names; use np.savez(file, A=A, ...)"
                )
            with archive.open(member) as stream:
                values[name] = _read_array(stream, budget)
    return values


def npz_bytes(values: Mapping[str, Any]) -> bytes:
    stream = io.BytesIO()
    np.savez(stream, allow_pickle=False, **{key: _storable(item) for key, item in values.items()})
    return stream.getvalue()


def array_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    return shape, dtype


def _read_array(stream: IO[bytes], budget: Budget) -> Any:
    shape, dtype = array_header(stream)
    if dtype.hasobject:
        return PICKLED
    budget.spend(size=abs(math.prod(shape)) * max(dtype.itemsize, 1))
    stream.seek(0)
    array = npy.read_array(stream, allow_pickle=False)
    if dtype.kind not in "SU":
        return array
    return (np.char.decode(array, "utf-8") if dtype.kind == "S" else array).tolist()


def _storable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return json.dumps(value)
    try:
        return np.asarray(value)
    except ValueError:  # A ragged list would need a pickle, but reads back from text.
        return json.dumps(value, default=np.ndarray.tolist)
