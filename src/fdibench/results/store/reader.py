"""From a results folder, whole or not, to a record."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from fdibench.errors import InputError
from fdibench.results.claim import Claim
from fdibench.results.record import Record
from fdibench.results.store import layout
from fdibench.results.store.exhibits import read_exhibit
from fdibench.results.store.files import read_document
from fdibench.results.store.journal import read_journal
from fdibench.results.store.table import from_csv


def read_folder(path: Path) -> Record:
    table = path / layout.TABLE if path.is_dir() else path
    folder = table.parent
    if table.name != layout.TABLE:
        return Record(table.stem, from_csv(_table_bytes(table, path), table))
    try:
        if plan := read_document(folder / layout.UNFINISHED):
            slots = [layout.Slot(**slot) for slot in plan["slots"]]
            entries = read_journal(folder / layout.JOURNAL)
            content, run, extras = layout.assembled(plan, slots, entries)
        else:
            run, extras = (read_document(folder / name) for name in (layout.RUN, layout.EXTRAS))
            content = _table_bytes(table, path)
        if extras.get("table_digest") != layout.table_digest(content):  # Rows may have moved.
            extras |= {"histories": {}, "details": {}}
        suite = run.get("suite", folder.resolve().name)
        return _record(suite, from_csv(content, table), run | extras)
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder}: the stored run is damaged ({error!r}); repeat the run to write it again"
        ) from None


def _table_bytes(table: Path, given: Path) -> bytes:
    try:
        return table.read_bytes()
    except OSError as error:
        below = sorted([*given.glob("*/run.json"), *given.glob("results/*/run.json")])
        example = below[0].parent if below else "results/quick"
        raise InputError(
            f"{table}: {error.strerror}; give the folder of one run, such as {example}"
        ) from None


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
