"""Isolation, which the tests share with the examples in the docstrings."""

import os
from contextlib import suppress

import pytest

from fdibench import plugins
from fdibench.registry import import_tree, undone_on_error

# No test may rest on another's proof, or fill the user's cache.
os.environ["FDIBENCH_CACHE"] = ""


@pytest.fixture
def forget_plugins(monkeypatch):
    """Keep what a test's plug-ins register from reaching other tests."""
    for package in ("problems", "solvers", "studies.papers"):
        import_tree(f"fdibench.{package}")
    monkeypatch.setattr(plugins, "_files", [])
    with suppress(InterruptedError), undone_on_error():
        yield
        raise InterruptedError


@pytest.fixture
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def as_a_reader_would(request):
    """An example that begins with an import is for users, so it gets none of its module's names."""
    if not isinstance(request.node, pytest.DoctestItem):
        return
    test = request.node.dtest
    if test.examples[0].source.startswith(("import ", "from ")):
        request.getfixturevalue("forget_plugins")
        request.getfixturevalue("in_scratch_folder")
        test.globs = {"__name__": "__main__"}
