"""The fitted model as a file: the user's own text, with only the numbers changed."""

import tomllib
import warnings
from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.items import InlineTable

from fdibench.errors import InputError, warn
from fdibench.loading.problems import load_problem
from fdibench.problems.detector.problem import DETECTOR, DetectorProblem

STAMP = "# Fitted by fdibench"


def rewritten(text: str, fields: Mapping[str, Any], remark: str) -> str:
    """Change a model's TOML text, which may be empty, to hold these fields under a remark."""
    lines = [line for line in text.splitlines(keepends=True) if not line.startswith(STAMP)]
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        # What the text means, so that an entry is touched only where the meaning changes.
        changed = _changed("".join(lines), _meaning(text), fields, remark)
        if _meaning(changed) == _meaning(_changed("", {}, fields, remark)):
            return changed
    if text:
        warn("the model's file is spelt in a way that could not be edited, so it is written afresh")
    return _changed("", {}, fields, remark)


def _changed(text: str, old: Mapping[str, Any], new: Mapping[str, Any], remark: str) -> str:
    document = tomlkit.parse(text)
    _update(document, old, new, 0)
    return f"{STAMP} {' '.join(remark.split())}\n{tomlkit.dumps(document)}"


def _meaning(text: str) -> dict[str, Any]:
    problem = load_problem(tomllib.loads(text), {"family": DETECTOR})
    assert isinstance(problem, DetectorProblem)
    return problem.model.to_fields()


def _update(
    table: MutableMapping[str, Any], old: Mapping[str, Any], new: Mapping[str, Any], depth: int
) -> None:
    for key in old.keys() - new.keys():
        table.pop(key, None)
    for key, value in new.items():
        if key in old and old[key] == value:
            continue
        was, written = old.get(key), table.get(key)
        are_tables = all(isinstance(each, Mapping) for each in (value, written))
        if are_tables and (not depth or (isinstance(was, Mapping) and was.keys() == value.keys())):
            _update(table[key], was or {}, value, depth + 1)
        elif isinstance(value, Mapping) and not depth and not isinstance(written, InlineTable):
            table.pop(key, None)
            table[key] = {name: _item(entry) for name, entry in value.items()}
        else:
            table[key] = _item(value)


def _item(value: Any) -> Any:
    if isinstance(value, Mapping):
        pairs = (f"{tomlkit.key(k).as_string()} = {_item(v).as_string()}" for k, v in value.items())
        return tomlkit.value(f"{{ {', '.join(pairs)} }}")
    item = tomlkit.item(value)
    is_matrix = isinstance(value, list) and len(value) > 1 and isinstance(value[0], list)
    return item.multiline(True) if is_matrix else item
