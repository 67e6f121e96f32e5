"""What this user's own fdibench has proven before, so that it need not be proven for every log.

A design's file may say anything, so nothing in it or beside it is believed. An entry lies in the
user's cache, under a digest of the model, the matrices, and the source that proved it.
"""

import hashlib
import json
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import flint
import numpy as np
import scipy

from fdibench.errors import InputError
from fdibench.formats.files import write_bytes
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.systems.arrays import Array

VARIABLE = "FDIBENCH_CACHE"
"""It names another folder; if it is empty, nothing is kept."""
ENTRIES = 500


def kept(
    problem: DetectorProblem,
    matrices: Mapping[str, Array],
    kind: str,
    work: Callable[[], dict[str, Any]],
) -> dict[str, Any]:
    """Return what ``work`` does, which must depend on nothing but the other arguments."""
    if (folder := folder_for(problem)) is None:
        return work()
    entries = {name: np.asarray(matrix).tolist() for name, matrix in sorted(matrices.items())}
    key = _digest([kind, _source(), problem.to_fields(), entries])
    with suppress(OSError, ValueError, TypeError, RecursionError):
        seal, found = json.loads((folder / key).read_bytes())
        if seal == _digest([key, found]):
            return dict(found)
    found = work()
    with suppress(OSError, InputError):
        write_bytes(folder / key, json.dumps([_digest([key, found]), found]).encode())
        ours = [each for each in folder.iterdir() if len(each.name) == len(key)]
        for old in sorted(ours, key=lambda each: each.stat().st_mtime)[:-ENTRIES]:
            old.unlink()
    return found


def folder_for(problem: DetectorProblem) -> Path | None:
    """Return a folder in which only this user can write, if this problem's proofs can be kept."""
    if not problem.model.can_be_enclosed:  # A function may change while its fields stay the same.
        return None
    with suppress(OSError, RuntimeError):
        if (given := os.environ.get(VARIABLE)) == "":
            return None
        usual = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
        folder = Path(given or Path(usual or Path.home() / ".cache", "fdibench"), "proofs")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if sys.platform != "win32":
            status = folder.stat()
            if status.st_uid != os.getuid() or status.st_mode & 0o022:
                return None
        return folder
    return None


@cache
def _source() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        digest.update(path.read_bytes())
    return f"{digest.hexdigest()} {np.__version__} {scipy.__version__} {flint.__version__}"


def _digest(value: Any) -> str:
    text = json.dumps(value, default=lambda array: np.asarray(array).tolist())
    return hashlib.sha256(text.encode()).hexdigest()
