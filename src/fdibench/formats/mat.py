"""Files called .mat, which come in four formats, and writing one."""

import io
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fdibench.errors import InputError
from fdibench.formats import mat4, mat5, mat_hdf5, octave_text
from fdibench.formats.foreign import SAVE_V7
from fdibench.formats.limits import Budget, read_bytes, refusing_damage
from fdibench.formats.values import Unusable, Workspace


def read_mat(path: Path) -> Workspace:
    data, budget, values = read_bytes(path), Budget(path), Workspace()
    with refusing_damage(path, "MATLAB"):
        for name, value in _variables(data, budget):
            if name in values:
                raise InputError(f"{path}: {name}: given twice; keep one")
            values[name] = value
            budget.count_variables(len(values))
    if not values:
        raise InputError(f"{path}: found no variables; if the file is not truncated, {SAVE_V7}")
    if all(isinstance(value, Unusable) for value in values.values()):
        name = next(iter(values))
        raise InputError(f"{path}: {name}: {values[name]}")
    return values


def mat_bytes(values: Mapping[str, Any]) -> bytes:
    from scipy.io import savemat

    stream = io.BytesIO()
    savemat(stream, {key: _storable(value) for key, value in values.items()})
    return stream.getvalue()


def _variables(data: bytes, budget: Budget) -> Iterator[tuple[str, Any]]:
    for layout in (mat_hdf5, mat5, octave_text, mat4):
        if layout.recognises(data):
            yield from layout.variables(data, budget)
            return
    raise InputError(
        f"{budget.path}: found no header of a MATLAB or Octave file; if the file is not "
        f"truncated, {SAVE_V7}"
    )


def _storable(value: Any) -> Any:
    """Store numbers as doubles, and a stack or a ragged list as cells, which have one meaning."""
    if isinstance(value, str):
        return value
    if isinstance(value, Mapping):  # A struct, or text if MATLAB would refuse a field's name.
        if all(re.fullmatch(r"[A-Za-z]\w{0,30}", key, re.ASCII) for key in value):
            return {key: _storable(item) for key, item in value.items()}
        return json.dumps(value)
    try:
        array = np.asarray(value)
        if array.ndim < 3 and array.dtype.kind in "biuf":
            return array.astype(float)
    except ValueError:
        pass
    cells = np.empty((1, len(value)), dtype=object)
    for index, item in enumerate(value):
        cells[0, index] = _storable(item)
    return cells
