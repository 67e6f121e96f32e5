"""A log as the variables of a .mat or .npz file: vectors, matrices and structs of them.

Simulink and dSPACE write a struct for each signal, with its name in one field and its values in
another.
"""

import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from itertools import zip_longest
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
from fdibench.formats.tables.table import ROWS, SAMPLE, Table
from fdibench.formats.values import Unusable
from fdibench.systems.arrays import Array

LABELS = ("label", "Name", "name")
CONTAINERS = re.compile(r"values|[Dd]ata|signals|\d+")
"""Fields whose names say nothing of the signal."""


class _Column(NamedTuple):
    path: str
    length: int
    pieces: Callable[[], Iterator[Array]]
    label: str = ""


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
                values[name] = _Column(
                    name, shape[0], partial(_streamed, path, stream, stream.tell(), dtype)
                )
            else:
                stream.seek(0)
                values[name] = PICKLED if dtype.hasobject else npy.read_array(stream)
    return _table(path, dict(_leaves("", values)))


def _streamed(path: Path, stream: Any, start: int, dtype: Any) -> Iterator[Array]:
    with refusing_damage(path, ".npz"):
        stream.seek(start)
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
    paths = [column.path for column in columns]
    clocks = _clocks(paths, values)
    labels = [
        "time" if k in clocks.values() else column.label or _label(column.path, values)
        for k, column in enumerate(columns)
    ]
    # dSPACE calls most signals In1 or Value, and has the block's name in their path.
    blocks = [_beside(each, "Path", values).rpartition("/")[2] for each in paths]
    headings = [paths, *([blocks] if any(blocks) else []), labels]
    notes = [
        f"the columns of {name} are named by the only list of as many texts; check their order"
        for name in dict.fromkeys(each.path.rpartition(" ")[0] for each in columns if each.label)
    ]

    def read(wanted: list[int], rows: int = ROWS) -> Iterator[pd.DataFrame]:
        """A series that ends early is empty from there on."""
        for count, pieces in enumerate(zip_longest(*(columns[k].pieces() for k in wanted))):
            parts = [np.zeros(0) if piece is None else piece[:rows] for piece in pieces]
            native = [pd.Series(part.astype(part.dtype.newbyteorder("="))) for part in parts]
            yield counted_from(count * ROWS, pd.DataFrame(dict(zip(wanted, native, strict=True))))

    head = next(read(list(range(len(columns))), SAMPLE))
    lengths = [column.length for column in columns]
    layout: dict[str, Any] = {"paths": paths, "lengths": lengths, "clocks": clocks}
    return Table(
        str(path), headings, len(paths), read, head, "row", "".join(unusable), notes, **layout
    )


def _beside(path: str, field: str, values: dict[str, Any]) -> str:
    """Return the text or the whole number in another field of the same struct."""
    value = values.get(f"{path.rpartition('.')[0]}.{field}")
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return (
        f"{value:g}" if isinstance(value, int | float) else value if isinstance(value, str) else ""
    )


def _label(path: str, values: dict[str, Any]) -> str:
    """Take the struct's own label, or else the innermost field whose name says something."""
    stem, space, number = path.rpartition(" ") if re.search(r" \d+$", path) else (path, "", "")
    fields = stem.split(".")
    labels = [_beside(stem, field, values) for field in LABELS if CONTAINERS.fullmatch(fields[-1])]
    labels += [field for field in reversed(fields) if not CONTAINERS.fullmatch(field)]
    return next(filter(None, labels), stem).strip("<>") + space + number


def _clocks(paths: list[str], values: dict[str, Any]) -> dict[int, int]:
    """In dSPACE's structs each Y has one of the X for its time."""
    clocks = {}
    for k, path in enumerate(paths):
        if parts := re.fullmatch(r"(.*)\bY(\.\d+)?\.Data", path):
            own = f"{parts[1]}X.{_beside(path, 'XIndex', values) or 1}.Data"
            if found := [x for x in (own, f"{parts[1]}X.Data") if x in paths]:
                clocks[k] = paths.index(found[0])
    return clocks


def _columns(name: str, array: Array, texts: list[list[str]]) -> list[_Column]:
    """Time runs along a matrix's longer side. The only list of as many texts names its columns."""
    array = array.astype(str) if array.dtype.kind == "S" else np.asarray(array)
    if array.ndim == 1:
        return [_Column(name, len(array), partial(_sliced, array))]
    series = array if len(array) < array.shape[1] else array.T
    fitting = [text for text in texts if len(text) == len(series)]
    labels = fitting[0] if len(fitting) == 1 else [""] * len(series)
    return [
        _Column(f"{name} {k + 1}", len(values), partial(_sliced, values), label)
        for k, (label, values) in enumerate(zip(labels, series, strict=True))
    ]


def _sliced(values: Array) -> Iterator[Array]:
    return (values[start : start + ROWS] for start in range(0, len(values), ROWS))
