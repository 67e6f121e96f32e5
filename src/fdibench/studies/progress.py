"""A run's progress on standard error: a bar on a terminal, a line now and then in a log."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from rich import progress
from rich.console import Console
from rich.table import Column

from fdibench.results.store.journal import Entry

LOG_SECONDS = 15
NOTABLE = ("failed", "timeout", "out_of_memory")


class Progress:
    def __init__(self, suite: str, total: int) -> None:
        self.total, self.done, self.stored = total, 0, 0
        self._suite = suite
        self._console = Console(stderr=True, force_jupyter=False)
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(20),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn(
                "{task.fields[running]}",
                markup=False,
                table_column=Column(no_wrap=True, overflow="ellipsis", ratio=1),
            ),
            console=self._console,
            expand=True,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
            disable=not self._console.is_terminal,
        )
        self._line = self._bar.add_task(suite, total=total, running="")
        self._started = time.monotonic()
        self._logged = -float("inf")

    @contextmanager
    def shown(self) -> Iterator[None]:
        if self._console.is_terminal:
            with self._bar:
                yield
        else:
            yield

    def advance(self, name: str, entry: Entry, is_stored: bool) -> None:
        self.done += 1
        self.stored += is_stored
        if entry.failure:
            self.notify(f"{name}: {entry.failure}")
        elif entry.row and entry.row.status in NOTABLE and not is_stored:
            self.notify(f"{name}: {entry.row.status}: {entry.row.message}")

    def show(self, running: Sequence[str]) -> None:
        self._bar.update(self._line, completed=self.done, running=", ".join(running[:4]))
        if running and self._bar.disable and time.monotonic() > self._logged + LOG_SECONDS:
            self._logged = time.monotonic()
            self.notify(self._count())

    def conclude(self) -> None:
        self.notify(f"{self._count()} in {time.monotonic() - self._started:.0f} s")

    def notify(self, text: str) -> None:
        printable = "".join(c if c.isprintable() else " " for c in text)
        with suppress(OSError):  # A full disk under a log is no reason to stop.
            self._console.out(printable, highlight=False)

    def _count(self) -> str:
        stored = f" ({self.stored} from the store)" if self.stored else ""
        return f"{self._suite}: {self.done}/{self.total} done{stored}"
