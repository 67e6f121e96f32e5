"""MATLAB files of version 7.3: HDF5, with every array transposed and its class in an attribute."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdibench.formats.foreign import IN_OCTAVE, foreign
from fdibench.formats.limits import Budget, OverLimit
from fdibench.formats.mat_objects import ObjectStore
from fdibench.formats.values import (
    MatlabArray,
    is_readable_class,
    matlab_cells,
    matlab_object,
    text_of_units,
)

SIGNATURE = b"\x89HDF\r\n\x1a\n"
INTEGERS = tuple(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))
PLAIN_CLASSES = ("", "double", "single", "logical", "char", "cell", "struct", *INTEGERS)


def recognises(data: bytes) -> bool:
    return data.startswith((SIGNATURE, b"MATLAB 7.3")) or data.startswith(SIGNATURE, 512)


def variables(data: bytes, budget: Budget) -> Iterator[tuple[str, Any]]:
    import h5py

    with h5py.File(io.BytesIO(data), "r") as file:
        budget.count_variables(len(file))
        reader = _Reader(budget, ObjectStore(lambda: _stored_objects(file, budget), budget))
        for name in _names(file):
            node = _member(file, name)
            if "OCTAVE_NEW_FORMAT" in node.attrs:
                raise foreign(budget.path, "Octave's HDF5 format", IN_OCTAVE)
            try:
                yield name, reader.value(node, 1)
            except OverLimit as refusal:
                yield name, refusal.variable


@dataclass(frozen=True)
class _Reader:
    """Without ``objects``, it leaves their data raw."""

    budget: Budget
    objects: ObjectStore | None

    def value(self, node: Any, depth: int) -> Any:
        import h5py

        self.budget.spend(depth=depth)
        kind = node.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if node.attrs.get("MATLAB_empty") or kind == "canonical empty":
            return []
        if "MATLAB_sparse" in node.attrs:
            return _sparse(node, self.budget)
        if isinstance(node, h5py.Group):
            if kind in PLAIN_CLASSES:
                return self._table(node, depth)
            return matlab_object(
                kind, self._table(node, depth) if is_readable_class(kind) else None
            )
        array = _read(node, self.budget).T
        if kind not in PLAIN_CLASSES and self.objects is not None:
            return self.objects.find(kind, array)
        if h5py.check_ref_dtype(node.dtype):
            self.budget.spend(parts=array.size)
            items = [self.value(node.file[reference], depth + 1) for reference in array.flat]
            return matlab_cells(items, array.shape)
        if kind == "char":
            units = np.atleast_2d(array.squeeze()).astype("<u2")
            self.budget.spend(parts=len(units) - 1)
            return text_of_units(units, "utf-16-le")
        return array.view(MatlabArray)

    def _table(self, group: Any, depth: int) -> dict[str, Any]:
        self.budget.spend(parts=len(group))
        return {name: self.value(_member(group, name), depth + 1) for name in _names(group)}


def _stored_objects(file: Any, budget: Budget) -> Any:
    if "#subsystem#" not in file:
        return None
    store = _member(_member(file, "#subsystem#"), "MCOS")
    return _Reader(Budget(budget.path), None).value(store, 1)


def _names(group: Any) -> list[str]:
    return [name for name in group if not name.startswith("#")]  # MATLAB's own bookkeeping.


def _member(group: Any, name: str) -> Any:
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"{name} is a link")
    return group[name]


def _read(dataset: Any, budget: Budget) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ValueError(f"{dataset.name} points to another file")
    budget.spend(size=dataset.size * dataset.dtype.itemsize)
    array = np.asarray(dataset[()])
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


def _sparse(group: Any, budget: Budget) -> Any:
    """Read compressed columns; a matrix of zeros has neither entries nor their rows."""
    from scipy.sparse import csc_array

    entries, rows, starts = (
        _read(_member(group, name), budget).ravel() if name in group else np.zeros(0)
        for name in ("data", "ir", "jc")
    )
    shape = (int(np.ravel(group.attrs["MATLAB_sparse"])[0]), len(starts) - 1)
    return csc_array((entries, rows.astype(np.int64), starts.astype(np.int64)), shape=shape)
