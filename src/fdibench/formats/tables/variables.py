"""A log as the variables of a .mat or .npz file: vectors, matrices and structs of them."""

import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib import format as npy

from fdibench.errors import InputError
from fdibench.formats.limits import refusing_damage
from fdibench.formats.mat import read_mat
from fdibench.formats.npz import PICKLED, array_header
from fdibench.formats.tables.frames import counted_from
from fdibench.formats.tables.table import ROWS, Table
from fdibench.formats.values import Unusable
from fdibench.systems.arrays import Array


class _Column(NamedTuple):
    name: str
    length: int
    pieces: Callable[[], Iterator[Array]]


def mat_table(path: Path) -> Table:
    return _table(path, dict(_leaves("", read_mat(path))))


def npz_table(path: Path, files: ExitStack) -> Table:
    """Vectors of numbers are read piece by piece, and the rest whole."""
    values: dict[str, Any] = {}
    with refusing_damage(path, ".npz"):
        archive = files.enter_context(zipfile.ZipFile(path))
        for member in archive.namelist():
            name, stream = member.removesuffix(".npy"), files.enter_context(archive.open(member))
            shape, dtype = array_header(stream)
            if len(shape) == 1 and dtype.kind in "biufmM":
                values[name] = _Column(name, shape[0], partial(_streamed, path, stream, dtype))
            else:
                stream.seek(0)
                values[name] = PICKLED if dtype.hasobject else npy.read_array(stream)
    return _table(path, dict(_leaves("", values)))


def _streamed(path: Path, stream: Any, dtype: Any) -> Iterator[Array]:
    with refusing_damage(path, ".npz"):
        while data := stream.read(ROWS * dtype.itemsize):
            yield np.frombuffer(data, dtype)


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Open structs and cells. What lies inside is called outer.inner."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {key: value[key] for key in value.dtype.names}
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        value = np.array(value, dtype=str)
    if isinstance(value, list):
        value = dict(enumerate(value, 1))
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _leaves(f"{name}.{key}" if name else key, item)
    else:
        yield name, value


def _table(path: Path, values: dict[str, Any]) -> Table:
    arrays = {k: np.squeeze(v) for k, v in values.items() if isinstance(v, np.ndarray)}
    texts = [
        a.astype(str).tolist() for a in arrays.values() if a.dtype.kind in "SU" and a.ndim == 1
    ]
    columns = []
    for name, value in values.items():
        if isinstance(value, _Column):
            columns.append(value)
        elif name in arrays and arrays[name].ndim in (1, 2):
            columns += _columns(name, arrays[name], texts)
    columns = [column for column in columns if column.length > 1]
    unusable = [f"; {k}: {v}" for k, v in values.items() if isinstance(v, Unusable)]
    if not columns:
        raise InputError(f"{path}: the log is empty: found no series of numbers{''.join(unusable)}")
    names = [column.name for column in columns]
    headings = [names, [name.rpartition(".")[2] for name in names]]

    def read(wanted: list[int]) -> Iterator[pd.DataFrame]:
        chosen = [columns[k] for k in wanted]
        if len({column.length for column in chosen}) > 1:
            lengths = ", ".join(f"{column.name} has {column.length:,}" for column in chosen)
            raise InputError(f"{path}: found series of different lengths: {lengths}")
        for count, pieces in enumerate(zip(*(column.pieces() for column in chosen), strict=True)):
            native = [piece.astype(piece.dtype.newbyteorder("=")) for piece in pieces]
            yield counted_from(count * ROWS, pd.DataFrame(dict(zip(wanted, native, strict=True))))

    return Table(str(path), headings, len(columns), read, remark="".join(unusable))


def _columns(name: str, array: Array, texts: list[list[str]]) -> list[_Column]:
    """Time runs along a matrix's longer side. The only list of as many texts names its columns."""
    array = array.astype(str) if array.dtype.kind == "S" else np.asarray(array)
    if array.ndim == 1:
        return [_Column(name, len(array), partial(_sliced, array))]
    series = array if len(array) < array.shape[1] else array.T
    fitting = [text for text in texts if len(text) == len(series)]
    names = fitting[0] if len(fitting) == 1 else [f"{name} {k + 1}" for k in range(len(series))]
    pairs = zip(names, series, strict=True)
    return [_Column(label, len(values), partial(_sliced, values)) for label, values in pairs]


def _sliced(values: Array) -> Iterator[Array]:
    return (values[start : start + ROWS] for start in range(0, len(values), ROWS))
