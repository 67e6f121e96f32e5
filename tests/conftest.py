from contextlib import suppress
from typing import NamedTuple

import pytest

from fdibench import plugins
from fdibench.cli import main
from fdibench.registry import import_tree, undone_on_error


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capfd):
    """Run the command line in this process, and return its status and all that it wrote."""

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture
def forget_plugins(monkeypatch):
    """Keep what a test's plug-ins register from reaching other tests."""
    for package in ("problems", "solvers", "studies.papers"):
        import_tree(f"fdibench.{package}")
    monkeypatch.setattr(plugins, "_files", [])
    with suppress(InterruptedError), undone_on_error():
        yield
        raise InterruptedError
