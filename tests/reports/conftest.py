"""Made-up runs whose answers are known. Their family is none that fdibench has."""

import pandas as pd
import pytest

from fdibench.results.gaps import with_gaps
from fdibench.results.record import Record
from fdibench.results.row import Row


def _row(strategy, bound=1.0, seconds=1.0, *, size=2, plant=0, problem="plant", **columns):
    verified = columns.setdefault("status", "verified") == "verified"
    usual = {
        "family": "sixth",
        "sizes": {"m": size},
        "parameters": {"seed": plant},
        "kind": "relaxed",
        "guarantee": "robust" if verified else "",
        "problem_id": f"{problem}/{size}/{plant}",
    }
    return Row(
        problem=problem,
        strategy=strategy,
        bound=bound if verified else None,
        seconds=seconds,
        **usual | columns,
    )


def _record(rows, **parts):
    table = pd.DataFrame([row.columns() for row in with_gaps(rows)])
    if rows:  # As in a stored table, every parameter lies before the strategy.
        last = list(rows[0].columns())[list(rows[0].columns()).index("strategy") :]
        table = table[[*(name for name in table if name not in last), *last]]
    return Record("made-up", table, **parts)


@pytest.fixture(scope="session")
def row():
    return _row


@pytest.fixture(scope="session")
def record():
    return _record
