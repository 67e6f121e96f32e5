"""One line on a terminal that says what a long command is doing."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.live import Live
from rich.text import Text

QUIET_SECONDS = 2.0
INNER = "fdibench.solvers.sdp.batched"
"""These loggers speak of one solve within the step that another logger named."""


class _Latest(logging.Handler):
    def __init__(self, title: str) -> None:
        super().__init__()
        self._title, self._step, self._detail = title, "", ""
        self._started = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        if record.name.startswith(INNER):
            self._detail = record.getMessage()
        else:
            self._step, self._detail = record.getMessage(), ""

    def line(self) -> Text:
        elapsed = timedelta(seconds=int(time.monotonic() - self._started))
        doing = "; ".join(filter(None, [self._step, self._detail])) or self._title
        return Text(f"{elapsed} {doing}", no_wrap=True, overflow="ellipsis")


@contextmanager
def showing_activity(title: str) -> Iterator[None]:
    """Show the time and the package's latest debug messages, if standard error is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    latest, logger = _Latest(title), logging.getLogger("fdibench")
    live = Live(
        console=Console(stderr=True),
        get_renderable=latest.line,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    timer, level = threading.Timer(QUIET_SECONDS, live.start, [True]), logger.level
    logger.addHandler(latest)
    logger.setLevel(logging.DEBUG)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        live.stop()
        logger.setLevel(level)
        logger.removeHandler(latest)
