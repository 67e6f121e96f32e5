"""What made a result: the code and the libraries, and the machine that ran them."""

import inspect
import json
import platform
import sys
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from hashlib import sha256
from importlib import metadata
from pathlib import Path
from typing import Any

import cloudpickle
import psutil

from fdibench.results.store.version import FORMAT_VERSION
from fdibench.studies.workers.local import usable_cores

PACKAGE = Path(__file__).parents[1]
LIBRARIES = (
    "numpy",
    "scipy",
    "cvxpy",
    "clarabel",
    "scs",
    "cvxopt",
    "mosek",
    "slycot",
    "cma",
    "deap",
)
SHOWS_ONLY = ("cli", "reports")


def digest(*parts: Any) -> str:
    text = json.dumps(parts, sort_keys=True, default=repr)
    return sha256(text.encode()).hexdigest()[:24]


def versions() -> dict[str, str]:
    """Return all that can change a result, apart from plug-ins."""
    sources = [
        path
        for path in PACKAGE.rglob("*")
        if path.suffix in (".py", ".json") and path.relative_to(PACKAGE).parts[0] not in SHOWS_ONLY
    ]
    found = {
        "fdibench": sys.modules["fdibench"].__version__,
        "source": files_digest(sources)[:12],
        "python": ".".join(platform.python_version_tuple()[:2]),
    }
    for library in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found


def files_digest(paths: Iterable[Path]) -> str:
    contents = (path.read_bytes().replace(b"\r\n", b"\n") for path in paths if path.is_file())
    return digest(sorted(sha256(content).hexdigest() for content in contents))


def is_built_in(code: Any) -> bool:
    return str(getattr(code, "__module__", "")).partition(".")[0] == "fdibench"


def code_digest(code: Any) -> str:
    """Digest a user's function or class: its file, and the user's files that this one imports.

    Code from a script or a notebook goes to workers as a pickle, which is then what counts.
    """
    if is_built_in(code):
        return ""
    home = str(getattr(code, "__module__", ""))
    files = _source_files(home, set())
    if home == "__main__" or "<locals>" in getattr(code, "__qualname__", "") or not files:
        return digest(sha256(cloudpickle.dumps(code)).hexdigest(), files_digest(files))
    return files_digest(files)


def _source_files(name: str, seen: set[str]) -> list[Path]:
    """Follow a module's imports, into an installed package only from within that package."""
    seen.add(name)
    module = sys.modules.get(name)
    file = getattr(module, "__file__", None)
    files = [Path(file)] if file and name != "__main__" else []
    for value in list(getattr(module, "__dict__", {}).values()):
        is_code = inspect.isfunction(value) or inspect.isclass(value)
        other = value.__name__ if inspect.ismodule(value) else value.__module__ if is_code else name
        path = getattr(sys.modules.get(other), "__file__", None)
        if other in seen or not path or other.partition(".")[0] == "fdibench":
            continue
        is_installed = path.startswith((sys.prefix, sys.base_prefix)) or "site-packages" in path
        if not is_installed or other.partition(".")[0] == name.partition(".")[0]:
            files += _source_files(other, seen)
    return files


def provenance(made_by: dict[str, str], **run: Any) -> dict[str, Any]:
    return {
        "date": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        **made_by,
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "cpu": _processor(),
        "cores": usable_cores(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30, 1),
        **run,
        "threads_per_worker": 1,
        "format_version": FORMAT_VERSION,
    }


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
