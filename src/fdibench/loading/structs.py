"""Which structs of a file hold a problem's fields, and which are there by chance."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fdibench.errors import InputError
from fdibench.fields.entries import shape_of
from fdibench.fields.keys import Keys
from fdibench.fields.systems import is_system
from fdibench.formats.values import Workspace
from fdibench.loading.vocabulary import (
    COMMON_ALIASES,
    PLANT,
    keys_of,
    spellings,
    system_keys,
)
from fdibench.problems.base import FAMILIES

OF_A_SYSTEM = Keys([*"ABCDE", "dt"], COMMON_ALIASES)


def holders_in(values: Mapping[str, Any], keys: Keys) -> list[str]:
    """Return the structs or tables that hold keys."""
    if len(values) == 1:
        [(name, table)] = values.items()
        return [name] if isinstance(table, Mapping) and keys.count(table) else []
    return [
        name
        for name, table in values.items()
        if isinstance(table, Mapping) and not (name.islower() and name in keys.names)
        if keys.count(telling_names(table, keys, isinstance(values, Workspace))) >= 2
    ]


def merged(values: Mapping[str, Any], holder: str, keys: Keys, source: str) -> Mapping[str, Any]:
    """Put a struct's fields among the loose values."""
    inner = values[holder]
    outer = {name: value for name, value in values.items() if name != holder}
    for name in filter(keys.find, inner):
        if name in outer:
            raise InputError(
                f"{source}: {name}: given twice, in {holder} and beside it; keep one, or say which "
                f"counts: --set {PLANT}={holder}, or --set {holder}=none"
            )
    return same_kind(values, outer | inner)


def telling_names(values: Mapping[str, Any], keys: Keys, in_workspace: bool) -> list[str]:
    """Leave out what only looks like a key, such as the damping b."""
    if not in_workspace:
        return list(values)
    names = [name for name in values if keys.find(name)]
    if not any(np.prod(shape_of(values[name])) > 1 for name in names):
        return names if _count_letters(names) == 2 else [n for n in names if n in keys.names]
    is_upper_case = any(spellings("A").find(name) for name in names if not name.islower())

    def is_stray(name: str) -> bool:
        is_common = is_upper_case and name != "c" and (len(name) == 1 or name.startswith("w"))
        return is_common or np.prod(shape_of(values[name])) == 1

    return [name for name in names if not (keys.is_in_another_case(name) and is_stray(name))]


def is_beside_the_point(struct: Mapping[str, Any], loose: Mapping[str, Any], keys: Keys) -> bool:
    """Tell whether a struct holds physical parameters, or another system than the loose plant."""
    has_plant = has_loose_plant(loose, {})
    fields = [name for name in struct if keys.find(name) not in (None, "dt", "name")]
    adds_nothing = all(OF_A_SYSTEM.find(name) for name in fields if name not in loose)
    if has_plant and spellings("A").count(fields) and adds_nothing:
        return True
    symbols = [name for name in fields if not str(keys.find(name)).islower()]
    are_numbers = all(shape_of(struct[name]) == (1, 1) for name in fields)
    are_parameters = are_numbers and symbols == fields != [] and not system_keys().count(fields)
    return are_parameters and (has_plant or any(map(is_system, loose.values())))


def has_loose_plant(values: Mapping[str, Any], settings: Mapping[str, Any]) -> bool:
    arrays = {name: value for name, value in values.items() if not is_system(value)}
    names = telling_names(arrays, keys_of(*FAMILIES.values()), in_workspace=True)
    return bool(spellings("A").count(settings)) or _count_letters([*names, *settings]) == 2


def _count_letters(names: list[str]) -> int:
    return sum(bool(spellings(letter).count(names)) for letter in "AC")


def same_kind(values: Mapping[str, Any], changed: dict[str, Any]) -> Mapping[str, Any]:
    return Workspace(changed) if isinstance(values, Workspace) else changed
