"""What differs on Windows, with Windows played by mocks."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from fdibench import InputError, errors
from fdibench.formats.files import write_bytes
from fdibench.results.store.files import replace_file
from fdibench.studies.workers import process

# The values are those of Windows' CreateProcess.
FLAGS = {"CREATE_NEW_PROCESS_GROUP": 0x200, "CREATE_NO_WINDOW": 0x8000000}
ECHO = """
import pickle, sys
while True:
    print(pickle.load(sys.stdin.buffer).decode(), end="", file=sys.stderr)
    sys.stdout.buffer.write(pickle.dumps(pickle.dumps("done")))
"""


@pytest.fixture
def windows(monkeypatch):
    """Return the options with which each process is started."""
    started, popen = [], subprocess.Popen

    def start(command, **options):
        started.append(dict(options))
        options.pop("creationflags", None)
        return popen(command, **options)

    pretended = SimpleNamespace(platform="win32", executable=sys.executable, path=sys.path)
    for module in (process, errors):
        monkeypatch.setattr(module, "sys", pretended)
    for name, value in FLAGS.items():
        monkeypatch.setattr(subprocess, name, value, raising=False)
    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.delattr(os, "killpg")
    # A child does not inherit the mode "append", and its default encoding is a code page.
    temporary_file = tempfile.TemporaryFile
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda _, **rest: temporary_file("w+b", **rest))
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    monkeypatch.setattr(process, "SERVE", ECHO)
    return started


def test_ctrl_c_reaches_neither_the_worker_nor_its_guard(windows):
    worker = process.Process()
    worker.kill()
    assert [options["creationflags"] for options in windows] == [0x8000200] * 2
    assert worker.exit_code is not None


@pytest.mark.usefixtures("windows")
def test_each_case_has_its_own_output_in_any_alphabet():
    worker = process.Process()
    try:
        for text in ("the first case, Δ = 1", "the second"):
            worker.send(text.encode())
            assert worker.replies.get(timeout=60) == "done"
            assert worker.take_output() == text
    finally:
        worker.kill()


def test_the_guard_ends_the_worker_s_whole_tree_when_its_input_ends(tmp_path):
    taskkill = tmp_path / "System32" / "taskkill.exe"
    taskkill.parent.mkdir()
    taskkill.write_text('#!/bin/sh\necho "$@"')
    taskkill.chmod(0o755)
    command = [sys.executable, "-I", "-S", "-c", process.WINDOWS_GUARD, "1234"]
    environment = os.environ | {"SYSTEMROOT": str(tmp_path)}
    assert subprocess.check_output(command, input=b"", env=environment) == b"/F /T /PID 1234\n"


@pytest.mark.usefixtures("windows")
@pytest.mark.parametrize("write", [replace_file, write_bytes])
def test_a_file_that_is_open_elsewhere_is_kept_and_named(tmp_path, monkeypatch, write):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    path = tmp_path / "results.csv"
    path.write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(InputError, match=r"results\.csv: .* another program has it open"):
        write(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
