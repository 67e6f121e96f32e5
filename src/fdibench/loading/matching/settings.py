"""Values that the user sets, or names by a reference."""

from collections.abc import Mapping
from typing import Any

from fdibench.fields.reader import blaming
from fdibench.fields.systems import as_system, is_system
from fdibench.loading.locating import Located
from fdibench.loading.matching.draft import Draft
from fdibench.loading.references import Reference, References, Scope
from fdibench.loading.vocabulary import DESCRIPTOR, TEXT_KEYS, settings_of


def take_settings(
    draft: Draft, settings: Mapping[str, Any], scope: Scope, plant: Located
) -> References:
    """Enter the settings, and return those that name a variable or a file."""
    references = {}
    spelt = settings_of(draft.family).spelt(settings, draft.label)
    # Cz=C may name what C=C.csv gives, so such settings come last.
    for key in sorted(
        spelt, key=lambda key: _names_a_setting(settings[spelt[key]], settings, scope)
    ):
        value = settings[spelt[key]]
        draft.put(key, value)
        draft.settled.update(draft.with_alternatives(key))
        reference = None if key in TEXT_KEYS else scope.parse(value)
        takes_a_matrix = not key.islower() or key == DESCRIPTOR
        if reference is not None and (takes_a_matrix or scope.knows(reference)):
            with blaming(draft.label, key):
                found = scope.resolve(reference)
                _check_holder(scope, reference, plant)
            if takes_a_matrix or not isinstance(found, str):  # In controller=lqg, it is a word.
                draft.put(key, found, str(value).strip())
                references[key] = reference
        if takes_a_matrix:
            scope.variables.setdefault(spelt[key], draft.values[key])
    return references


def take_named_values(draft: Draft, scope: Scope) -> References:
    """Resolve what a text file says with ``Cz = "C"`` or ``A = "A.csv"``."""
    references = {}
    for key, value in list(draft.values.items()):
        reference = None if key.islower() or key in draft.settled else scope.parse(value)
        if reference is not None and scope.knows(reference):
            with blaming(draft.label, key):
                draft.put(key, scope.resolve(reference), value)
                if (further := scope.parse(draft.values[key])) and further.file:
                    draft.put(key, scope.resolve(further))
            references[key] = reference
    return references


def _names_a_setting(value: Any, settings: Mapping[str, Any], scope: Scope) -> bool:
    reference = scope.parse(value)
    return reference is not None and not reference.file and reference.path[0] in settings


def _check_holder(scope: Scope, reference: Reference, plant: Located) -> None:
    """An input matrix of another system must not lose that system's E or time base."""
    if not reference.is_input_matrix or len(reference.path) < 2:
        return
    holder = scope.holder(reference)
    if (
        not is_system(holder)
        or holder is plant.held
        or ".".join(reference.path[:-1]) == plant.holder
    ):
        return
    other, name = as_system(holder), ".".join(reference.path[:-1])
    if "E" in other.matrices:
        raise ValueError(f"{name} has a descriptor matrix of its own; make it the plant, by plant=")
    if plant.system is not None and (other.dt or 0) != (plant.system.dt or 0):
        raise ValueError(f"{name} has another sample time than the plant, {plant.holder}")
