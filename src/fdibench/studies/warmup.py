"""What happens in a worker before any clock starts: plug-ins, imports and first calls."""

import inspect
import pickle
import sys
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import cvxpy as cp
import numpy as np

from fdibench.errors import InputError, NoDesign
from fdibench.plugins import load_plugins, loaded_plugins
from fdibench.problems.base import Problem
from fdibench.solvers.sdp.backend import AUTO, Backend
from fdibench.solvers.sdp.choice import Choice
from fdibench.solvers.sdp.engines import ENGINES
from fdibench.solvers.strategy import STRATEGIES, Strategy
from fdibench.studies.imports import import_ahead
from fdibench.studies.usercode import is_built_in
from fdibench.studies.versions import versions
from fdibench.systems.threads import single_threaded


@dataclass(frozen=True)
class Setup:
    """A worker's first job: to become like the process that planned the run.

    Attributes
    ----------
    plugins
        The content of each plug-in file, by path.
    registered
        A pickle of the user's other strategies and back ends, such as a notebook's. It can be
        opened only after the plug-ins have been loaded.
    """

    versions: dict[str, str]
    plugins: dict[str, bytes]
    registered: bytes

    def prepare(self) -> None:
        pass

    def run(self) -> None:
        found = versions()
        for name, wanted in self.versions.items():
            # A cluster may lack MOSEK or CVXOPT, whose rows then say so.
            if found.get(name, wanted) != wanted:
                raise InputError(
                    f"it has {name} {found[name]}, but the run began with {wanted}; use one "
                    "installation everywhere, and run again if it has just changed"
                )
        with ExitStack() as copies:
            load_plugins([_as_planned(Path(p), text, copies) for p, text in self.plugins.items()])
            for name, module in list(sys.modules.items()):  # While the copies can still be read.
                if getattr(module, "__dict__", {}).get("__file__") in loaded_plugins():
                    import_ahead(name)
        strategies, engines = pickle.loads(self.registered)
        for name in strategies.keys() - STRATEGIES.keys():
            STRATEGIES.add(name, strategies[name])
        for name in engines.keys() - ENGINES.keys():
            ENGINES.add(name, engines[name])
        with single_threaded():
            warm_backend(AUTO)


def _as_planned(path: Path, content: bytes, copies: ExitStack) -> Path:
    """Return a plug-in's file, or a copy where it is absent or has been edited since."""
    with suppress(OSError):
        if path.read_bytes() == content:
            return path
    copy = Path(copies.enter_context(TemporaryDirectory())) / path.name
    copy.write_bytes(content)
    return copy


@cache
def warm_backend(backend: str) -> None:
    """Solve a tiny SDP. A user's back end is left alone: it might hang outside any time-out."""
    name = Choice.of(backend).name
    if name == AUTO or is_built_in(ENGINES[name]):
        level = cp.Variable()
        with suppress(NoDesign):
            Backend(name).minimize(level, positive=[level * np.eye(2) - np.ones((2, 2))])
    else:
        import_ahead(ENGINES[name].__module__)


def warm_strategy(strategy: Strategy, problem_type: type[Problem]) -> None:
    for home in (inspect.unwrap(strategy.propose).__module__, problem_type.__module__):
        import_ahead(home)
