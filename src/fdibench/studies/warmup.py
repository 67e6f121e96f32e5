"""What happens in a worker before any clock starts: plug-ins, imports and first calls."""

import ast
import atexit
import inspect
import pickle
import shutil
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np

from fdibench.errors import InputError
from fdibench.plugins import load_plugins
from fdibench.problems.base import Problem
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.engines import ENGINES
from fdibench.solvers.strategy import STRATEGIES, Strategy
from fdibench.studies.versions import is_built_in, versions
from fdibench.systems.threads import single_threaded


@dataclass(frozen=True)
class Setup:
    """A worker's first job: to become like the process that planned the run.

    Attributes
    ----------
    plugins
        The content of each plug-in file, by path.
    registered
        A pickle of the user's strategies and back ends, some of which a script or a notebook
        may have defined. It can be opened only after the plug-ins have been loaded.
    """

    versions: dict[str, str]
    plugins: dict[str, bytes]
    registered: bytes

    def prepare(self) -> None:
        pass

    def run(self) -> None:
        found = versions()
        for name, wanted in self.versions.items():
            # A cluster may lack MOSEK, whose rows then say so.
            if found.get(name, wanted) != wanted:
                raise InputError(
                    f"it has {name} {found[name]}, but the run began with {wanted}; use one "
                    "installation everywhere, and run again if it has just changed"
                )
        load_plugins([_as_planned(Path(path), text) for path, text in self.plugins.items()])
        registries: list[Any] = [STRATEGIES, ENGINES]
        for registry, entries in zip(registries, pickle.loads(self.registered), strict=True):
            for name in entries.keys() - registry.keys():
                registry.add(name, entries[name])
        with single_threaded():
            warm_backend("auto")


def _as_planned(path: Path, content: bytes) -> Path:
    """Return a plug-in's file, or a copy where it is absent or has been edited since."""
    with suppress(OSError):
        if path.read_bytes() == content:
            return path
    copy = Path(tempfile.mkdtemp(prefix="fdibench-")) / path.name
    atexit.register(shutil.rmtree, copy.parent, ignore_errors=True)
    copy.write_bytes(content)
    return copy


@cache
def warm_backend(name: str) -> None:
    """Solve a tiny SDP. A user's back end is left alone: it might hang outside any time-out."""
    if name in ENGINES and not is_built_in(ENGINES[name]):
        _import_late_imports(ENGINES[name].__module__)
        return
    level = cp.Variable()
    with suppress(Exception):
        Backend(name).minimize(level, positive=[level * np.eye(2) - np.ones((2, 2))])


def warm_strategy(strategy: Strategy, problem_type: type[Problem]) -> None:
    for home in (inspect.unwrap(strategy.propose).__module__, problem_type.__module__):
        _import_late_imports(home)


@cache
def _import_late_imports(name: str) -> None:
    """Run the imports inside a module's functions, and those of the modules it is built on."""
    pending, seen = [name], {name}
    while pending:
        for imported in _imports(pending.pop()) - seen:
            seen.add(imported)
            with suppress(Exception):
                import_module(imported)
                if imported.startswith(("fdibench.solvers", "fdibench.systems", "fdibench.prob")):
                    pending.append(imported)


@cache
def _imports(name: str) -> set[str]:
    try:
        tree = ast.parse(Path(str(sys.modules[name].__file__)).read_bytes())
    except (KeyError, AttributeError, OSError, SyntaxError, ValueError):
        return set()
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return names
