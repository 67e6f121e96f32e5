"""Diverting standard output, including what compiled code prints."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def diverted(target: int) -> Iterator[None]:
    """Send standard output to another file descriptor."""
    _flush()
    try:
        saved = os.dup(1)
    except OSError:  # A program without a console has no output to divert.
        yield
        return
    os.dup2(target, 1)
    try:
        yield
    finally:
        _flush()
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def silenced() -> Iterator[None]:
    with open(os.devnull, "w") as nowhere, diverted(nowhere.fileno()):  # noqa: PTH123
        yield


def _flush() -> None:
    """Empty Python's buffers and the C library's, which compiled solvers print through."""
    for stream in (sys.stdout, sys.__stdout__):
        if stream is not None:
            stream.flush()
    with suppress(OSError, TypeError, AttributeError):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
