"""The worker process: it takes pickled jobs on standard input and runs them one by one."""

import faulthandler
import os
import pickle
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from fdibench.errors import InputError, NoDesign
from fdibench.studies.imports import is_installed
from fdibench.studies.workers.protocol import Ending
from fdibench.systems.memory import capped, peak_mb, reset_peak

PACKAGE = Path(__file__).parents[2]


def serve() -> None:
    # The pipes move out of the way, so that a strategy may print and read as it likes.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    with suppress(OSError):  # If memory runs out, the kernel is to kill us and spare the runner.
        Path("/proc/self/oom_score_adj").write_text("1000")

    def reply(ending: Ending) -> None:
        replies.write(pickle.dumps(pickle.dumps(ending)))
        replies.flush()

    with suppress(EOFError, BrokenPipeError):
        while True:
            job, memory_mb = pickle.loads(pickle.load(requests))
            with capped(memory_mb):
                _serve_one(job, reply)


def _serve_one(request: bytes, reply: Callable[[Ending], None]) -> None:
    """Answer twice: when the job is about to start, and when it has ended."""
    reset_peak()
    started, old_peak = None, peak_mb()
    try:
        job = pickle.loads(request)
        job.prepare()
        reply(Ending())
        started = time.perf_counter()
        value = job.run()
        peak = peak_mb()
        reply(Ending(value, peak_mb=peak if peak > old_peak else None))
    except BaseException as error:  # Also sys.exit() in a plug-in, and a panic in Rust.
        traceback.print_exc()
        status: Any = "out_of_memory" if isinstance(error, MemoryError) else "failed"
        seconds = None if started is None else time.perf_counter() - started
        reply(Ending(status=status, message=_reason(error), seconds=seconds))


def _reason(error: BaseException) -> str:
    """Word an exception, with the last line of a plug-in that it passed."""
    if isinstance(error, InputError | NoDesign):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    outside = [f for f in frames if not f.filename.startswith((str(PACKAGE), "<"))]
    frame = ([f for f in outside if not is_installed(f.filename)] or frames)[-1]
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    return f"{' '.join(text.split())[:500]} ({Path(frame.filename).name}, line {frame.lineno})"
