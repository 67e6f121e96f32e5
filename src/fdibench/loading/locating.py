"""The second step of loading: find the plant, in loose variables, a struct or an object."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdibench.errors import InputError, shown
from fdibench.fields.entries import real_array
from fdibench.fields.keys import listed
from fdibench.fields.reader import blaming
from fdibench.fields.systems import GivenSystem, as_system, is_system
from fdibench.formats.values import Unusable, Workspace
from fdibench.loading.references import Reference, Scope
from fdibench.loading.sources import Source
from fdibench.loading.structs import (
    OF_A_SYSTEM,
    has_loose_plant,
    holders_in,
    is_beside_the_point,
    merged,
    same_kind,
)
from fdibench.loading.vocabulary import (
    PLANT,
    keys_of,
    spellings,
    system_keys,
)
from fdibench.problems.base import FAMILIES


@dataclass(frozen=True)
class Located:
    """The values with the plant's struct opened, and the plant's object if it has one."""

    values: Mapping[str, Any]
    system: GivenSystem | None = None
    holder: str = ""
    held: Any = None
    """The struct or object itself."""


class SeveralPlants(InputError):
    def __init__(self, source: str, names: list[str]) -> None:
        super().__init__(
            f"{source}: found {listed(names)}, expected one set of fields or one system; name the "
            f"plant, as in --set {PLANT}={names[0]}"
        )
        self.names = names


def locate_plant(source: Source, settings: dict[str, Any]) -> Located:
    """Find the plant, taking out of the settings what only names it."""
    values, label = source.values, source.label
    scope = Scope(dict(values), source.folders)
    if source.system is not None:
        with blaming(label):
            return Located(values, as_system(source.system), held=source.system)
    if chosen := _chosen(source, settings, scope):
        return chosen
    opened = _with_struct_opened(values, label)
    if isinstance(values, Workspace) and not has_loose_plant(opened.values, settings):
        return _with_only_system(opened, label, settings, scope)
    return opened


def _systems_in(values: Mapping[str, Any]) -> list[str]:
    """Name the systems of a workspace, or else those in its structs and cells."""
    return [name for name, value in values.items() if is_system(value)] or list(_nested(values))


def _chosen(source: Source, settings: dict[str, Any], scope: Scope) -> Located | None:
    """Open what ``plant=G`` names. ``A=G.A`` names it too, so that G's time base comes along."""
    for key, text in list(settings.items()):
        is_plant = str(key).lower() == PLANT
        reference = scope.parse(text) if is_plant or spellings("A").find(key) else None
        if reference is None and not is_plant:
            continue
        with blaming(source.label, key):
            held = text if reference is None else _named_plant(scope, reference)
            if is_plant and not (is_system(held) or isinstance(held, Mapping)):
                found = held if isinstance(held, Unusable) else f"found {shown(text)}"
                raise ValueError(f"{found}; expected a struct, or an ss, tf or zpk system")
            if is_system(held) or isinstance(held, Mapping):
                del settings[key]
                return _opened(source.values, held, text if reference else "", alone=True)
            if reference is not None and len(reference.path) > 1:
                holder = ".".join(reference.path[:-1])
                return _opened(source.values, scope.holder(reference), holder, alone=False)
    return None


def _named_plant(scope: Scope, reference: Reference) -> Any:
    """Resolve a reference; a bare file of several variables stands for all of them."""
    contents = None if reference.path else scope.holder(reference)
    if isinstance(contents, Mapping) and len(contents) > 1:
        return contents
    return scope.resolve(reference)


def _opened(values: Mapping[str, Any], held: Any, name: str, *, alone: bool) -> Located:
    """Open a struct or a system. Loose matrices of another system are left behind."""
    has_rival = alone and spellings("A").count(values) and spellings("A").count(_fields(held))
    displaces = is_system(held) or has_rival
    rest = {
        key: value
        for key, value in values.items()
        if not isinstance(value, Mapping) and value is not held
        if (key == "E" and is_system(held)) or not (displaces and OF_A_SYSTEM.find(key))
    }
    system = as_system(held) if is_system(held) else None
    return Located(same_kind(values, rest | _fields(held)), system, str(name), held)


def _with_struct_opened(values: Mapping[str, Any], label: str) -> Located:
    keys = keys_of(*FAMILIES.values())
    holders = holders_in(values, keys)
    if isinstance(values, Workspace):
        holders = [name for name in holders if not is_beside_the_point(values[name], values, keys)]
        holders = [name for name in holders if spellings("A").count(values[name])] or holders
    if len(holders) > 1:
        raise SeveralPlants(label, holders)
    if not holders:
        return Located(values)
    [holder] = holders
    return Located(merged(values, holder, keys, label), None, holder, values[holder])


def _with_only_system(
    opened: Located, label: str, settings: Mapping[str, Any], scope: Scope
) -> Located:
    values = opened.values
    weights = system_keys()
    taken = [scope.parse(text) for key, text in settings.items() if weights.find(key)]
    others = {*weights.names, *(".".join(reference.path) for reference in taken if reference)}
    names = [name for name in _systems_in(values) if name not in others]
    if len(names) > 1:
        raise SeveralPlants(label, names)
    if names and (reference := scope.parse(names[0])):
        with blaming(label, names[0]):
            held = replace(scope, variables=dict(values)).resolve(reference)
            return _opened(values, held, names[0], alone=True)
    if "Aclass" in values and "ABCD" in values and "nx" in values:
        with blaming(label, "ABCD"):
            return Located(Workspace(), _modelica_system(values), "ABCD")
    for name, value in values.items():
        is_unread_system = isinstance(value, Unusable) and "(sys)" in value.mend
        if is_unread_system and not spellings("A").count(values):
            raise InputError(f"{label}: {name}: {value}")
    return opened


def _modelica_system(values: Mapping[str, Any]) -> GivenSystem:
    """Split a linearisation as Dymola writes it: one matrix [A B; C D], and its states."""
    whole, n = np.atleast_2d(real_array(values["ABCD"])), int(real_array(values["nx"]).item())
    blocks = whole[:n, :n], whole[:n, n:], whole[n:, :n], whole[n:, n:]
    return GivenSystem(dict(zip("ABCD", blocks, strict=True)), 0)


def _nested(values: Mapping[str, Any]) -> Iterator[str]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from (f"{name}.{field}" for field in value if is_system(value[field]))
        elif isinstance(value, list):
            yield from (f"{name}{{{k}}}" for k, item in enumerate(value, 1) if is_system(item))


def _fields(held: Any) -> dict[str, Any]:
    return dict(held) if isinstance(held, Mapping) else {}
