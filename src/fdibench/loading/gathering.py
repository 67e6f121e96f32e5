"""Filling a draft from the settings, and from a system's matrices."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fdibench.errors import InputError
from fdibench.fields.entries import shape_of
from fdibench.fields.reader import blaming
from fdibench.fields.systems import as_system, has_entries, is_system
from fdibench.loading.draft import Draft
from fdibench.loading.holders import Opened
from fdibench.loading.references import Reference, Scope
from fdibench.loading.vocabulary import DESCRIPTOR, TEXT_KEYS, settings_of

References = dict[str, Reference]


def take_settings(
    draft: Draft, settings: Mapping[str, Any], scope: Scope, plant: Opened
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


def take_system(draft: Draft, plant: Opened, references: References) -> None:
    """Name a system's matrices as the family does: by the first row whose B is still free."""
    if plant.system is None:
        return
    rows, matrices = draft.family.state_space_keys, plant.system.matrices
    if not shape_of(matrices["A"]):
        raise InputError(f"{draft.label}: found a static gain, expected a plant with states")
    own = {key for key, reference in references.items() if _is_input_matrix(reference)}
    known_input = own & {draft.key_for("B")}
    free = [row for row in rows if not draft.covers(row[1]) or row[1] in known_input]
    free = free or [row for row in rows if row[1] in own]
    if not free:
        taken = " and ".join(row[1] for row in rows)
        raise InputError(
            f"{draft.label}: its B has no place beside the given {taken}; leave one out"
        )
    A, B, C, D = free[0]
    prefix = f"{plant.holder}." if plant.holder else ""
    for letter, key in zip("ABCE", (A, B, C, DESCRIPTOR), strict=True):
        if letter in matrices and not draft.covers(key):
            draft.put(key, matrices[letter], prefix + letter)
    if B not in own and D not in draft.settled:  # Otherwise D follows the columns of B.
        _take_feedthrough(draft, D, matrices["D"], f"{prefix}D")
    if "dt" not in draft.settled and plant.system.dt is not None:
        draft.put("dt", plant.system.dt, prefix and f"{prefix}Ts")
    # A label holds only while its signal is still the system's.
    owners = {"input_names": draft.key_for("B"), "sensor_names": C, "state_names": A}
    for key, labels in plant.system.labels.items():
        if owners[key] in (A, B, C) and owners[key] not in draft.settled and not draft.covers(key):
            draft.put(key, labels)


def take_feedthroughs(draft: Draft, scope: Scope, references: References) -> None:
    """Where an input is made of columns of B, give it the same columns of the D beside that B."""
    pairs = {row[1]: row[3] for row in draft.family.state_space_keys}
    pairs |= {draft.key_for(f"B{signal}"): draft.key_for(f"D{signal}") for signal in "df"}
    for key, reference in references.items():
        if key not in pairs or not _is_input_matrix(reference) or pairs[key] in draft.settled:
            continue
        sibling = _feedthrough_beside(scope, reference)
        if sibling is None:
            continue
        partner, feedthrough = pairs[key], scope.resolve(sibling)
        origin = ".".join(sibling.path) + sibling.index
        is_the_whole_D = draft.values.get(partner) is scope.resolve(replace(sibling, index=""))
        if partner in draft.values and not is_the_whole_D:
            continue
        draft.spoken_for.add(sibling.path[0])
        draft.origins.pop(partner, None)
        draft.values.pop(partner, None)
        if not has_entries(feedthrough) or "D" in draft.waived:
            continue
        if partner in draft.family.keys:
            draft.put(partner, feedthrough, origin)
            if draft.origins.get(draft.key_for("B")) == "B" and not draft.key_for("D"):
                draft.notes.append(ignored_feedthrough(draft))
        elif key != draft.key_for("B"):
            raise no_feedthrough(draft, sibling.path[-1])
        else:
            draft.notes.append(ignored_feedthrough(draft))


def ignored_feedthrough(draft: Draft) -> str:
    family = draft.family.family
    return f"ignored D for the known input; the {family} family needs y with D u subtracted"


def no_feedthrough(draft: Draft, name: str) -> InputError:
    return InputError(
        f"{draft.label}: {name}: found a disturbance that reaches y directly, which the "
        f"{draft.family.family} family cannot describe; choose another family, or leave it out "
        f"with --set {name}=none"
    )


def _names_a_setting(value: Any, settings: Mapping[str, Any], scope: Scope) -> bool:
    reference = scope.parse(value)
    return reference is not None and not reference.file and reference.path[0] in settings


def _take_feedthrough(draft: Draft, key: str, D: Any, origin: str) -> None:
    if key not in draft.family.keys:
        draft.notes += [ignored_feedthrough(draft)] if has_entries(D) else []
    elif key not in draft.values:
        draft.put(key, D, origin)
    elif has_entries(D) and not np.array_equal(D, draft.values[key]):
        raise InputError(
            f"{draft.label}: {key}: given twice, as {origin} and as {draft.origins[key]}; choose "
            f"one, as in --set {key}={origin}"
        )


def _is_input_matrix(reference: Reference) -> bool:
    takes_whole_columns = not reference.index or reference.index.replace(" ", "").startswith("(:,")
    is_B = reference.path[-1:] in (("B",), ("b",))
    return is_B and takes_whole_columns and not reference.transposed


def _feedthrough_beside(scope: Scope, reference: Reference) -> Reference | None:
    *holder, letter = reference.path
    B, C, D = (replace(reference, path=(*holder, x), index="") for x in _like(letter, "BCD"))
    with suppress(ValueError, IndexError):
        inputs, outputs = shape_of(scope.resolve(B))[1], shape_of(scope.resolve(C))[0]
        if shape_of(scope.resolve(D)) == (outputs, inputs):
            return replace(D, index=reference.index)
    return None


def _like(letter: str, letters: str) -> str:
    return letters if letter.isupper() else letters.lower()


def _check_holder(scope: Scope, reference: Reference, plant: Opened) -> None:
    """An input matrix of another system must not lose that system's E or time base."""
    if not _is_input_matrix(reference) or len(reference.path) < 2:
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
