"""The one writer of a results folder."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from fdibench.problems.base import Problem, problem_values
from fdibench.results.result import plain
from fdibench.results.store import journal, layout
from fdibench.results.store.files import (
    json_line,
    read_document,
    replace_file,
    write_document,
    writing,
)
from fdibench.results.store.journal import Entry


class Store:
    """A folder with its finished tasks. Make it with `Store.open`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        read_document(folder / layout.RUN)  # A newer format is refused before it is replaced.
        self._entries = journal.read_journal(folder / layout.JOURNAL)
        self._header: dict[str, Any] = {}
        self._slots: list[layout.Slot] = []

    @classmethod
    @contextmanager
    def open(cls, folder: Path, notify: Callable[[str], None]) -> Iterator[Self]:
        """Hold a folder, after waiting for any other run that does."""
        lock = FileLock(folder / layout.LOCK)
        with writing(folder):
            (folder / layout.LOCK).parent.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(blocking=False)
            except Timeout:
                notify(f"another run is writing to {folder}; waiting for it to end")
                lock.acquire()
        try:
            yield cls(folder)
        finally:
            lock.release()

    def describe(self, suite: str, provenance: Mapping[str, Any]) -> None:
        self._header = {"suite": suite, "provenance": dict(provenance)}

    def expect(self, slots: Sequence[layout.Slot]) -> None:
        """Note what the run is to hold, so that it can be read however it ends."""
        self._slots += slots
        listed = [vars(slot) for slot in self._slots]
        write_document(self.folder / layout.UNFINISHED, {**self._header, "slots": listed})

    def get(self, key: str) -> Entry | None:
        """Return a finished task, unless its design has been lost."""
        entry = self._entries.get(key)
        if entry and entry.design_file:
            design = self.folder / entry.design_file
            return entry if design.is_file() and design.stat().st_size else None
        return entry

    def add(self, entry: Entry, design: Mapping[str, Any] | None = None, output: str = "") -> Entry:
        """Store a finished task with its design, and with whatever it printed."""
        row = entry.row
        stem = _file_name(*((row.problem, row.strategy) if row else ()), entry.key[:12])
        if design is not None:
            entry = replace(entry, design_file=f"store/designs/{stem}.json")
            replace_file(self.folder / entry.design_file, json_line(plain(design)))
        if output:
            replace_file(self.folder / "store" / "logs" / f"{stem}.txt", output.encode())
        journal.append(self.folder / layout.JOURNAL, entry)
        return entry

    def add_problem(self, problem: Problem) -> None:
        """Store a problem as a file, against which its designs can be verified."""
        path = self.folder / "store" / "problems" / f"{problem.fingerprint}.json"
        if not path.exists():
            replace_file(path, json_line(problem_values(problem)))

    def finish(self, entries: Mapping[str, Entry]) -> None:
        """Write the record. A run that got nowhere leaves the previous one as it was."""
        if entries:
            table, run, extras = layout.assembled(self._header, self._slots, entries)
            write_document(self.folder / layout.RUN, run)
            write_document(self.folder / layout.EXTRAS, extras)
            replace_file(self.folder / layout.TABLE, table)
        (self.folder / layout.UNFINISHED).unlink(missing_ok=True)


def _file_name(*parts: str) -> str:
    return "-".join(re.sub(r"[^A-Za-z0-9_-]+", "_", part)[:40] for part in parts).lstrip("-")
