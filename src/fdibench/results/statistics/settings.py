"""The settings that problems were given, and the kinds of plant that they make."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

SIZE = re.compile("[nm][a-z]?")
"""How every family names its sizes. Any other parameter, such as a pole radius, is a setting."""
RANDOM, NAMED = "random-", "named plants"


def setting(name: str, value: Any) -> str:
    """Word one parameter as a suite spells it.

    >>> setting("problem_seed", 3.0)
    'seed=3'
    """
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return f"{name.removeprefix('problem_')}={text}"


def parsed(words: str) -> dict[str, str]:
    """Read a cell of the column ``settings`` or ``options``.

    >>> parsed("n=4 linked=[3, 4]")
    {'n': '4', 'linked': '[3, 4]'}
    """
    return dict(pair.partition("=")[::2] for pair in re.split(r" (?=[\w.-]+=)", words) if pair)


def worded(settings: Mapping[str, Any]) -> str:
    return " ".join(setting(name, value) for name, value in settings.items())


def problem_columns(rows: pd.DataFrame, parameters: Sequence[str]) -> list[str]:
    """Return those of the parameters that are no option of a strategy."""
    options = {key for words in rows.options.unique() for key in parsed(words)}
    options = {f"option_{key}" if f"option_{key}" in parameters else key for key in options}
    return [name for name in parameters if name not in options]


def recovered(rows: pd.DataFrame, parameters: Sequence[str]) -> pd.Series:
    """Return the column ``settings`` of a table that lacks it, less the sizes."""
    names = [name for name in problem_columns(rows, parameters) if not SIZE.fullmatch(name)]
    first = rows.groupby("problem_id")[names].first().to_dict("index") if names else {}
    words = {
        problem: worded({k: v for k, v in values.items() if pd.notna(v)})
        for problem, values in first.items()
    }
    return rows.problem_id.map(lambda problem: words.get(problem, ""))


def kind_of_plant(problem: str, settings: str) -> str:
    """Name the kind of a problem whose study does not. Sizes and seeds make no new kind.

    >>> kind_of_plant("random-filter", "n=8 rhp_zeros=1 seed=2"), kind_of_plant("nordic", "")
    ('random-filter rhp_zeros=1', 'named plants')
    """
    if not problem.startswith(RANDOM):
        return NAMED
    own = {k: v for k, v in parsed(settings).items() if k != "seed" and not SIZE.fullmatch(k)}
    return f"{problem} {worded(own)}".strip()


def names_by_settings(rows: pd.DataFrame) -> dict[str, list[str]]:
    """Group the names of some problems by all that was set on them, seeds apart."""
    found: dict[str, list[str]] = {}
    for name, own in rows.groupby("problem", sort=False):
        table = pd.DataFrame([parsed(words) for words in own.settings.unique()])
        table = table.drop(columns="seed", errors="ignore").fillna("default")
        values = {str(key): ",".join(column.unique()) for key, column in table.items()}
        found.setdefault(worded(values), []).append(str(name))
    return found
