"""The files of a results folder; docs/suites.md describes them."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from hashlib import sha256
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from fdibench.errors import InputError
from fdibench.problems.base import Problem
from fdibench.results.claim import Claim
from fdibench.results.gaps import with_gaps
from fdibench.results.record import Record
from fdibench.results.result import plain
from fdibench.results.store import journal
from fdibench.results.store.exhibits import read_exhibit
from fdibench.results.store.files import (
    json_line,
    read_document,
    replace_file,
    write_document,
    writing,
)
from fdibench.results.store.journal import Entry
from fdibench.results.store.table import from_csv, to_csv

TABLE = "results.csv"
RUN = "run.json"
JOURNAL = "store/journal.jsonl"
UNFINISHED = "store/unfinished.json"
LOCK = "store/lock"


@dataclass(frozen=True)
class Slot:
    """A task's place in a run: its name, and the columns that this suite adds to its row."""

    key: str
    name: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)


class Store:
    """The writer of one results folder. Make it with `Store.open`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        read_document(folder / RUN)  # A newer format is refused before anything is replaced.
        self._entries = journal.read_journal(folder / JOURNAL)
        self._header: dict[str, Any] = {}
        self._slots: Sequence[Slot] = ()

    @classmethod
    @contextmanager
    def open(cls, folder: Path, notify: Callable[[str], None]) -> Iterator["Store"]:
        """Hold a folder, after waiting for any other run that does."""
        lock = FileLock(folder / LOCK)
        with writing(folder):
            (folder / LOCK).parent.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(blocking=False)
            except Timeout:
                notify(f"another run is writing to {folder}; waiting for it to end")
                lock.acquire()
        try:
            yield cls(folder)
        finally:
            lock.release()

    def begin(self, suite: str, provenance: Mapping[str, Any], slots: Sequence[Slot]) -> None:
        """Note what the run is to hold, so that it can be read however it ends."""
        self._header = {"suite": suite, "provenance": dict(provenance)}
        self.extend(slots)

    def extend(self, slots: Sequence[Slot]) -> None:
        if slots:
            self._slots = [*self._slots, *slots]
            listed = [vars(slot) for slot in self._slots]
            write_document(self.folder / UNFINISHED, {**self._header, "slots": listed})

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
        journal.append(self.folder / JOURNAL, entry)
        return entry

    def add_problem(self, problem: Problem) -> None:
        """Store a problem as a file, against which its designs can be verified."""
        path = self.folder / "store" / "problems" / f"{problem.fingerprint}.json"
        if not path.exists():
            fields = {"family": problem.family, "name": problem.name, **problem.to_fields()}
            replace_file(path, json_line(fields))

    def finish(self, entries: Mapping[str, Entry]) -> Record:
        """Write the table and the rest of the record from the tasks that have finished."""
        content, run = _assembled(self._header, self._slots, entries)
        write_document(self.folder / RUN, run)
        replace_file(self.folder / TABLE, content)
        (self.folder / UNFINISHED).unlink(missing_ok=True)
        return read_record(self.folder)


def read_record(path: str | PathLike[str]) -> Record:
    """Read a results folder or a results.csv. Of an interrupted run, read what had finished."""
    path = Path(path)
    table = path / TABLE if path.is_dir() else path
    folder = table.parent
    try:
        if table.name == TABLE and (plan := read_document(folder / UNFINISHED)):
            slots = [Slot(**slot) for slot in plan.pop("slots")]
            content, run = _assembled(plan, slots, journal.read_journal(folder / JOURNAL))
        else:
            run = read_document(folder / RUN) if table.name == TABLE else {}
            content = _table_bytes(table, path)
        if run.get("table_digest") != _digest(content):  # Rows may have moved, or gone.
            run = {**run, "histories": {}, "details": {}}
        name = folder.resolve().name if table.name == TABLE else table.stem
        return _record(run.get("suite", name), from_csv(content, table), run)
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder}: the stored run is damaged ({error!r}); repeat the run to write it again"
        ) from None


def _table_bytes(table: Path, given: Path) -> bytes:
    try:
        return table.read_bytes()
    except OSError as error:
        below = sorted([*given.glob(f"*/{TABLE}"), *given.glob(f"results/*/{TABLE}")])
        example = below[0].parent if below else "results/quick"
        raise InputError(
            f"{table}: {error.strerror}; give the folder of one run, such as {example}"
        ) from None


def _assembled(
    header: Mapping[str, Any], slots: Sequence[Slot], entries: Mapping[str, Entry]
) -> tuple[bytes, dict[str, Any]]:
    """Return the contents of results.csv and of run.json."""
    done = [(slot, entries[slot.key]) for slot in slots if slot.key in entries]
    cases = [entry for _, entry in done if entry.row]
    rows = [replace(entry.row, parameters=slot.parameters) for slot, entry in done if entry.row]
    content = to_csv(with_gaps(rows), [entry.design_file for entry in cases])
    unfinished = len(slots) - len(done)
    missing = {"interrupted run": f"{unfinished} of {len(slots)} tasks have not finished"}
    return content, {
        **header,
        "table_digest": _digest(content),
        "claims": [claim for _, entry in done for claim in entry.claims],
        "failures": {slot.name: entry.failure for slot, entry in done if entry.failure}
        | (missing if unfinished else {}),
        "details": {index: case.details for index, case in enumerate(cases) if case.details},
        "histories": {index: case.history for index, case in enumerate(cases) if case.history},
        "exhibits": {slot.name: entry.exhibit for slot, entry in done if entry.exhibit},
    }


def _record(suite: str, table: pd.DataFrame, run: Mapping[str, Any]) -> Record:
    return Record(
        suite,
        table,
        histories={int(i): [tuple(p) for p in h] for i, h in run["histories"].items()},
        details={int(i): details for i, details in run["details"].items()},
        claims=[Claim(**c | {"recorded": tuple(c["recorded"])}) for c in run.get("claims", ())],
        exhibits={name: read_exhibit(data) for name, data in run.get("exhibits", {}).items()},
        provenance=run.get("provenance", {}),
        failures=run.get("failures", {}),
    )


def _digest(content: bytes) -> str:
    return sha256(content.replace(b"\r", b"")).hexdigest()[:16]  # Git may change line ends.


def _file_name(*parts: str) -> str:
    return "-".join(re.sub(r"[^A-Za-z0-9_-]+", "_", part)[:40] for part in parts).lstrip("-")
