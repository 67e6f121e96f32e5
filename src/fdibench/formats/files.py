"""Reading and writing named values, in the format that a file's suffix names."""

import os
import shutil
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from fdibench.errors import InputError, open_elsewhere
from fdibench.formats import octave_text
from fdibench.formats.foreign import refuse_foreign
from fdibench.formats.limits import reason
from fdibench.formats.mat import mat_bytes, read_mat
from fdibench.formats.matrix_market import read_matrix_market
from fdibench.formats.matrix_text import read_table
from fdibench.formats.npz import npz_bytes, read_npz
from fdibench.formats.text import json_bytes, read_json, read_toml, toml_bytes
from fdibench.formats.values import Workspace

READERS: dict[str, Callable[[Path], dict[str, Any]]] = {
    ".json": read_json,
    ".toml": read_toml,
    ".npz": read_npz,
    ".mat": read_mat,
}
MATRIX_READERS: dict[str, Callable[[Path], Any]] = {
    ".csv": read_table,
    ".tsv": read_table,
    ".mtx": read_matrix_market,
    ".mm": read_matrix_market,
}
PLAIN_TEXT = (".txt", ".dat")
WRITERS: dict[str, Callable[[Mapping[str, Any]], bytes]] = {
    ".json": json_bytes,
    ".toml": toml_bytes,
    ".npz": npz_bytes,
    ".mat": mat_bytes,
}


def read_values(path: Path) -> dict[str, Any]:
    """Read the named values of a file in any supported format; without a suffix it is JSON."""
    suffix = path.suffix.lower().replace(".txt", ".json") or ".json"
    start = _first_bytes(path)
    refuse_foreign(path, start)
    if octave_text.recognises(start):  # Octave adds no suffix, so its users choose any.
        return read_mat(path)
    if suffix in MATRIX_READERS:
        return Workspace({path.stem: MATRIX_READERS[suffix](path)})
    if suffix not in READERS:
        raise _unsupported(path, [*READERS, *MATRIX_READERS])
    return READERS[suffix](path)


def read_matrix(path: Path) -> Any:
    """Read a file that holds one matrix and no names."""
    refuse_foreign(path, _first_bytes(path))
    return MATRIX_READERS.get(path.suffix.lower(), read_table)(path)


def holds_one_matrix(path: Path) -> bool:
    is_plain_text = path.suffix.lower() in PLAIN_TEXT
    if is_plain_text and not octave_text.recognises(start := _first_bytes(path)):
        return b"{" not in start
    return path.suffix.lower() in MATRIX_READERS


def write_values(path: Path, values: Mapping[str, Any]) -> None:
    check_target(path)
    present = {key: value for key, value in values.items() if value is not None}
    write_bytes(path, WRITERS[path.suffix.lower()](present))


def check_target(path: Path, suffixes: Collection[str] = WRITERS) -> None:
    """Refuse a path that cannot be written, before the work that would fill it is done."""
    if path.suffix.lower() not in suffixes:
        raise _unsupported(path, suffixes)
    try:
        target = path.resolve()
        if not target.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist; create it first")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            found = "a read-only file" if target.is_file() else "a folder or a device"
            raise InputError(f"{path}: found {found} of that name; choose another")
        _draft(target).touch()
        _draft(target).unlink()
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be written: {reason(error)}") from None


def write_bytes(path: Path, data: bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one whole."""
    target = path.resolve()
    draft = _draft(target)
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {reason(error)}{open_elsewhere(error)}"
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def _first_bytes(path: Path) -> bytes:
    """Look into a regular file; a pipe would lose what is read here. The reader reports errors."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4096)
    return b""


def _draft(target: Path) -> Path:
    return target.with_name(f".{target.name[:100]}.{os.getpid()}.tmp")


def _unsupported(path: Path, suffixes: Collection[str]) -> InputError:
    found = f"the suffix {path.suffix}" if path.suffix else "no suffix"
    return InputError(f"{path}: found {found}, expected one of {', '.join(suffixes)}")
