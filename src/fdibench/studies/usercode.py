"""Users' strategies, back ends and families: how they reach a worker, and when they changed."""

import inspect
import sys
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, get_type_hints

import cloudpickle

from fdibench.errors import InputError
from fdibench.plugins import loaded_plugins
from fdibench.studies.imports import own_files
from fdibench.studies.versions import digest, files_digest


def is_built_in(code: Any) -> bool:
    return _home(code).partition(".")[0] == "fdibench"


def must_be_sent(code: Any) -> bool:
    """Whether a worker still lacks this code when it has loaded the plug-in files."""
    file = getattr(sys.modules.get(_home(code)), "__file__", None)
    return not is_built_in(code) and file not in loaded_plugins()


def code_digest(code: Any) -> str:
    """Digest a user's function or class by its file and the user's files that this imports.

    Code from a script or a notebook goes to workers as a pickle, which is then what counts.
    """
    if is_built_in(code):
        return ""
    files, plugins = own_files(_home(code)), set(map(Path, loaded_plugins()))
    if files & plugins:
        return files_digest(files)
    if not inspect.isfunction(code) and not inspect.isclass(code):  # Any plug-in may have made it.
        files |= plugins
    return digest(files_digest(files), sha256(_pickled(code)).hexdigest())


def _pickled(code: Any) -> bytes:
    if _home(code) == "__main__" and inspect.isfunction(code):
        with suppress(NameError):  # A pickle leaves out the globals that only annotations name.
            code.__annotations__ = get_type_hints(code, include_extras=True)
    try:
        return bytes(cloudpickle.dumps(code))
    except Exception as error:
        raise InputError(
            f"{getattr(code, '__name__', code)} cannot be sent to a worker ({error}); move it to "
            "a file, and load that as a plug-in"
        ) from None


def _home(code: Any) -> str:
    return str(getattr(code, "__module__", ""))
