"""Values that name other values, as in ``--set Bd=sys.B(:,2)`` or ``--set A=A.csv``.

Nothing is evaluated. Each function raises `ValueError` with what it found and the mend.
"""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fdibench.errors import InputError, shown, unknown
from fdibench.fields.entries import dimensions, real_array
from fdibench.fields.systems import as_system, is_system
from fdibench.formats.files import holds_one_matrix, read_matrix, read_values
from fdibench.formats.limits import CHANNELS
from fdibench.formats.values import MatlabArray, Unusable

FILE = re.compile(
    r"(?is)(.*\.(?:csv|tsv|mtx|mm|txt|dat|mat|npz|json|toml|npy|xlsx?|ods))(?::(.+))?"
)
VARIABLE = re.compile(
    r"(?P<path>[^\W\d]\w*(?:\.[^\W\d]\w*|[({]\d+[)}](?=\.)|\{\d+\})*)"
    r"(?P<index>\([^()]*\))?(?P<transposed>'?)"
)
STEP = re.compile(r"\w+")
NOT_A_NAME = ("none", "null", "inf", "infinity", "nan")


@dataclass(frozen=True)
class Reference:
    """A file, a variable with the fields that lead into it, a part of a matrix, and a prime."""

    file: str
    path: tuple[str, ...]
    index: str
    transposed: bool

    @property
    def is_input_matrix(self) -> bool:
        """Whether it names whole columns of a B."""
        takes_whole_columns = not self.index or self.index.replace(" ", "").startswith("(:,")
        is_B = self.path[-1:] in (("B",), ("b",))
        return is_B and takes_whole_columns and not self.transposed


References = dict[str, Reference]
"""The keys whose values were named, each with what named it."""


@dataclass(frozen=True)
class Scope:
    """The variables that a reference may name, and the folders in which it may name a file."""

    variables: dict[str, Any]
    folders: Sequence[Path]

    def parse(self, value: Any) -> Reference | None:
        if not isinstance(value, str | os.PathLike):
            return None
        text = str(os.fspath(value)).strip()
        variable = VARIABLE.fullmatch(text)
        is_known = variable is not None and STEP.findall(text)[0] in self.variables
        file = ""
        if (named := FILE.fullmatch(text)) and (not is_known or self._located(named[1])):
            if not named[2]:
                return Reference(named[1], (), "", transposed=False)
            file, variable = named[1], VARIABLE.fullmatch(named[2])
        if variable is None or text.lower() in NOT_A_NAME:
            return None
        path = tuple(STEP.findall(variable["path"]))
        return Reference(file, path, variable["index"] or "", bool(variable["transposed"]))

    def knows(self, reference: Reference) -> bool:
        return bool(reference.file) or reference.path[0] in self.variables

    def resolve(self, reference: Reference) -> Any:
        if reference.path == ("eye",) and not self.knows(reference):
            return _identity(reference.index)
        value = self.holder(reference)
        if reference.path:
            value = member(value, reference.path[-1])
        elif isinstance(value, Mapping):
            value = _only_variable(value, reference.file)
        if not (reference.index or reference.transposed):
            return value
        matrix = np.atleast_2d(real_array(value))
        part = _part(matrix, reference.index) if reference.index else matrix
        return (part.T if reference.transposed else part).view(MatlabArray)

    def holder(self, reference: Reference) -> Any:
        """Return the workspace, struct or system in which a reference's last name is looked up."""
        value = self._read(reference.file) if reference.file else self.variables
        for name in reference.path[:-1]:
            value = member(value, name)
        return value

    def _located(self, file: str) -> Path | None:
        paths = (folder / os.path.expanduser(file) for folder in self.folders)  # noqa: PTH111
        return next(filter(os.path.exists, paths), None)

    def _read(self, file: str) -> Any:
        if (path := self._located(file)) is None:
            raise InputError(f"{file}: no such file")
        return read_matrix(path) if holds_one_matrix(path) else read_values(path)


def member(holder: Any, name: str) -> Any:
    """Return a variable, a struct's field, a cell's item, or a system's matrix."""
    if isinstance(holder, Unusable):
        raise ValueError(str(holder))
    if is_system(holder):
        system = as_system(holder)
        holder, name = system.matrices | {"Ts": system.dt}, name.capitalize()
    if isinstance(holder, list) and name.isdecimal() and 1 <= int(name) <= len(holder):
        return holder[int(name) - 1]
    if not isinstance(holder, Mapping):
        raise ValueError(f"found {name!r} asked of a value that has no such field or item")
    if name not in holder:
        raise ValueError(unknown("variable", name, list(map(str, holder))[:40]))
    return holder[name]


def _only_variable(values: Mapping[str, Any], file: str) -> Any:
    if len(values) != 1:
        example = f"{file}:{next(iter(values), 'A')}"
        raise ValueError(f"found {len(values)} variables in {file}; name one, as in {example}")
    return next(iter(values.values()))


def _identity(index: str) -> Any:
    size = index[1:-1].strip()
    if not (size.isdecimal() and 1 <= int(size) <= CHANNELS):
        raise ValueError(f"found {shown('eye' + index)}, expected one size, as in eye(3)")
    return np.eye(int(size))


def _part(matrix: Any, index: str) -> Any:
    axes = re.findall(r"\[[^\]]*\]|[^,\s][^,]*", index[1:-1])
    if len(axes) != 2 or matrix.ndim != 2:
        raise ValueError(f"found {shown(index)}, expected rows and columns, as in (:, [1 3])")
    try:
        return matrix[np.ix_(*map(_positions, axes, matrix.shape))]
    except ValueError:
        raise ValueError(
            f"found {shown(index)}, expected rows and columns within {dimensions(matrix.shape)}, "
            "counted from 1"
        ) from None


def _positions(text: str, length: int) -> list[int]:
    """Read MATLAB's ``:``, ``2``, ``2:end`` or ``[1 3]``, and count from 0."""
    text = re.sub(r"\s*:\s*", ":", text.strip().strip("[]")).replace("end", str(length))
    positions: list[int] = []
    for word in [f"1:{length}"] if text == ":" else text.replace(",", " ").split():
        first, _, last = word.partition(":")
        if not 1 <= int(first) <= int(last or first) <= length or len(positions) > CHANNELS:
            raise ValueError(word)
        positions += range(int(first) - 1, int(last or first))
    if not positions:
        raise ValueError(text)
    return positions
