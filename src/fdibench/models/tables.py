"""The tables of a model's file: named entries, in order."""

import json
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from fdibench.errors import InputError, shown
from fdibench.fields.reader import Fields


def is_table(value: Any) -> bool:
    """Tell whether a value is a table, or one written as text, as ``--set`` and .npz have it."""
    if isinstance(value, str):
        return value.lstrip().startswith("{") and (":" in value or "=" in value)
    return isinstance(value, Mapping)


def as_table(value: Any, where: str, example: str) -> dict[str, Any]:
    """Return a table's entries, or refuse the value with an example of what is expected.

    >>> as_table("{min = 1, max = 2}", "v", "") == as_table('{"min": 1, "max": 2}', "v", "")
    True
    """
    table = _parsed(value) if isinstance(value, str) else value
    if not isinstance(table, Mapping):
        raise InputError(f"{where}: found {shown(value)}, expected a table such as {example}")
    for name in table:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{where}: found {shown(name)}, expected a name")
    return dict(table)


def table_in(fields: Fields, key: str, example: str) -> dict[str, Any]:
    """Read a table that may be absent."""
    table = as_table(fields.value(key, Any, {}), f"{fields.source}: {key}", example)
    for name in ("controller", "family"):
        if isinstance(table.get(name), str) and table[name].isalpha():
            raise fields.error(key, f"found {name} inside this table; move it above the first one")
    return table


def record(value: Any, keys: Iterable[str], where: str, example: str) -> Fields:
    """Open a table whose keys are known."""
    return Fields(as_table(value, where, example), keys, where)


def _parsed(text: str) -> Any:
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    with suppress(ValueError, RecursionError):
        return tomllib.loads(f"table = {text}")["table"]
    return None
