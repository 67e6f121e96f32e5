"""How ``--set`` and a suite's sweeps reach into a model's tables."""

from collections.abc import Mapping
from typing import Any

from fdibench.errors import InputError, unknown
from fdibench.fields.reader import Fields
from fdibench.models.parameters import EXAMPLE
from fdibench.models.reading import TABLES
from fdibench.models.tables import as_table, is_table, table_in

Path = list[str]


def paths_of(
    settings: Mapping[str, Any], values: Mapping[str, Any], source: str
) -> dict[str, Path]:
    """Find the settings that name a parameter, or by dots something inside a table."""
    parameters = _table(values, "parameters", source)
    paths = {}
    for name in settings:
        path = name.split(".", 2)
        if path[0] in parameters:
            paths[name] = ["parameters", *name.split(".", 1)]
        elif len(path) > 1 and path[0] in (*TABLES, "controller"):
            paths[name] = path
    return paths


def changed(values: Mapping[str, Any], paths: Mapping[str, Path], given: Fields) -> dict[str, Any]:
    """Return a model's values with each of those settings made."""
    values = dict(values)
    # A whole entry first, so that `v=30` and `v.tolerance=0.1` mean the same in either order.
    for name, (key, entry, *part) in sorted(paths.items(), key=lambda item: len(item[1])):
        where = f"{given.source}: {key}"
        table = _table(values, key, given.source)
        value = given.value(name, Any)
        if key != "controller" and not is_table(value):
            value = given.value(name, float | bool | str)
        may_be_new = key in ("operating_point", "controller") or is_table(value)
        if entry not in table and not may_be_new:
            raise InputError(f"{where}: {unknown('name', entry, table)}")
        if key == "parameters" and not is_table(value):
            value = _parameter(table[entry], part[0] if part else "", value, f"{where}: {entry}")
        elif key == "faults" and not is_table(value):
            fault = as_table(table[entry], f"{where}: {entry}", "{size = 1}")
            value = fault | {part[0] if part else "size": value}
        elif part:
            raise InputError(f"{where}: {entry}: has no part {part[0]!r}; set {key}.{entry}")
        values[key] = table | {entry: value}
    return values


def _table(values: Mapping[str, Any], key: str, source: str) -> dict[str, Any]:
    return table_in(Fields({key: values.get(key)}, [key], source), key, "{name = value}")


def _parameter(old: Any, part: str, value: Any, where: str) -> Any:
    """A bare number moves a tolerance along, and fixes a parameter that had limits."""
    entry = as_table(old, where, EXAMPLE) if is_table(old) else {"value": old}
    if not part:
        return entry | {"value": value} if "tolerance" in entry else value
    if part in ("min", "max"):
        entry = {key: entry[key] for key in entry if key not in ("value", "tolerance")}
    elif part == "tolerance" and "value" in entry:
        entry = {key: entry[key] for key in entry if key not in ("min", "max")}
    return entry | {part: value}
