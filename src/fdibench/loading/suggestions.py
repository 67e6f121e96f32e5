"""For a source that lacks keys, a whole command that is known to load."""

import shlex
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import Any

from fdibench.errors import InputError
from fdibench.fields.entries import dimensions, shape_of
from fdibench.fields.keys import listed
from fdibench.formats.values import SavedObject, Unusable
from fdibench.loading.building import Missing
from fdibench.loading.family import NoFamily, plant_families
from fdibench.loading.locating import SeveralPlants
from fdibench.loading.matching.draft import Draft
from fdibench.loading.sources import Source
from fdibench.loading.vocabulary import PLANT

DISTURBANCE_NAMES = ("E", "Bw", "Ed")
ATTEMPTS = 24
NAMED_VARIABLES = 16

Load = Callable[[Mapping[str, Any]], object]


def advice(source: Source, settings: Mapping[str, Any], error: InputError, load: Load) -> list[str]:
    """Return the lines to add to a refusal. ``load`` tries other settings, and raises."""
    if not isinstance(error, Missing | NoFamily | SeveralPlants) or source.is_trusted:
        return []
    lines = [_contents(source.values)] if source.is_workspace else []
    attempts = iter(range(ATTEMPTS))
    added = _completion(error, {}, lambda more: load({**settings, **more}), attempts)
    lead = "This would load; see if it is what you mean:"
    if added is None and isinstance(error, Missing):  # Something else is wrong too.
        lead = "To supply it, for example:"
        added = dict(setting.split("=", 1) for setting in islice(_candidates(error), 1))
    if not added:
        return lines
    if source.path is None:
        return [*lines, f"{lead} {', '.join(f'{key}={value!r}' for key, value in added.items())}"]
    typed = {**settings, **added}
    words = [word for key, value in typed.items() for word in ("--set", f"{key}={value}")]
    return [*lines, lead, f"  {shlex.join(['fdibench', 'solve', source.label, *words])}"]


def _completion(
    error: InputError, added: dict[str, str], load: Load, attempts: Iterator[int]
) -> dict[str, str] | None:
    """Search depth first for settings that end the refusals."""
    for setting, _ in zip(_candidates(error), attempts, strict=False):
        key, _, value = setting.partition("=")
        if key in added:
            continue
        more = added | {key: value}
        try:
            load(more)
        except InputError as refusal:
            if (completed := _completion(refusal, more, load, attempts)) is not None:
                return completed
        else:
            return more
    return None


def _candidates(error: InputError) -> Iterator[str]:
    if isinstance(error, NoFamily):
        by_help = sorted(plant_families().values(), key=lambda family: -len(family.stand_ins))
        yield from (f"family={family.family}" for family in by_help)
    elif isinstance(error, SeveralPlants):
        yield from (f"{PLANT}={name}" for name in error.names)
    elif isinstance(error, Missing):
        yield from _stand_ins(error.key, error.draft)


def _stand_ins(missing: str, draft: Draft) -> Iterator[str]:
    """Yield settings that could supply a key, the likeliest first."""
    plain = {key: name for name, key in draft.family.plain_names.items()}
    key, stand_in = plain.get(missing, missing), draft.family.stand_ins.get(missing, "")
    matrices = [str(name) for name, value in draft.unused.items() if shape_of(value)]
    yield from (f"{key}={name}" for name in matrices if name.lower() == key.lower())
    if stand_in.startswith("Bd="):
        yield from (f"Bd={name}" for name in DISTURBANCE_NAMES if name in matrices)
    if stand_in:
        [sensors, *_] = shape_of(draft.values.get(draft.key_for("C"))) or [1]
        target, _, value = stand_in.format(ny=sensors).partition("=")
        variable = draft.origins.get(draft.key_for(value), "")
        yield f"{target}={variable if variable == value.lower() else value}"
    if not key.islower():
        yield from (f"{key}={name}" for name in matrices if name[:1] == key[0])


def _contents(values: Mapping[str, Any]) -> str:
    """List a workspace, with systems and matrices first."""
    described = {name: _described(value) for name, value in values.items()}
    names = sorted(described, key=lambda name: described[name] in ("", "1 x 1"))
    entries = (f"{name} ({described[name]})" if described[name] else name for name in names)
    return f"The file holds {listed(entries, NAMED_VARIABLES)}."


def _described(value: Any) -> str:
    if isinstance(value, SavedObject):
        return value.class_name
    if isinstance(value, Unusable):
        return value.found
    if isinstance(value, Mapping):
        return "struct"
    return dimensions(shape) if (shape := shape_of(value)) else ""
