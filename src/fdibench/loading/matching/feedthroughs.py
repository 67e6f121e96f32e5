"""The D that belongs to each B, and a B or D for which the family has no place."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fdibench.errors import InputError
from fdibench.fields.entries import is_empty, shape_of
from fdibench.fields.systems import has_entries
from fdibench.loading.matching.draft import Draft
from fdibench.loading.references import Reference, References, Scope


def take_system_feedthrough(draft: Draft, key: str, D: Any, origin: str) -> None:
    if key not in draft.family.keys:
        draft.notes += [_ignored_feedthrough(draft)] if has_entries(D) else []
    elif key not in draft.values:
        draft.put(key, D, origin)
    elif has_entries(D) and not np.array_equal(D, draft.values[key]):
        raise InputError(
            f"{draft.label}: {key}: given twice, as {origin} and as {draft.origins[key]}; choose "
            f"one, as in --set {key}={origin}"
        )


def take_feedthroughs(draft: Draft, scope: Scope, references: References) -> None:
    """Where an input is made of columns of B, give it the same columns of the D beside that B."""
    pairs = {row[1]: row[3] for row in draft.family.state_space_keys}
    pairs |= {draft.key_for(f"B{signal}"): draft.key_for(f"D{signal}") for signal in "df"}
    for key, reference in references.items():
        if key not in pairs or not reference.is_input_matrix or pairs[key] in draft.settled:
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
                draft.notes.append(_ignored_feedthrough(draft))
        elif key != draft.key_for("B"):
            raise _no_feedthrough(draft, sibling.path[-1])
        else:
            draft.notes.append(_ignored_feedthrough(draft))


def _ignored_feedthrough(draft: Draft) -> str:
    family = draft.family.family
    return f"ignored D for the known input; the {family} family needs y with D u subtracted"


def _no_feedthrough(draft: Draft, name: str) -> InputError:
    return InputError(
        f"{draft.label}: {name}: found a disturbance that reaches y directly, which the "
        f"{draft.family.family} family cannot describe; choose another family, or leave it out "
        f"with --set {name}=none"
    )


def account_for_plain_names(draft: Draft) -> None:
    """Pass over a B, D or Dd for which the family has no place, if that is safe."""
    noise = draft.key_for("Dd")
    for name in ("B", "D", "Dd"):
        if name not in draft.unused or draft.key_for(name) or name in draft.spoken_for:
            continue
        value = draft.unused[name]
        if name == "D" and has_entries(value) and noise and not draft.covers(noise):
            if draft.in_workspace and _is_sized_for(draft, name, value):
                draft.notes.append(_ignored_feedthrough(draft))
            continue  # It may be meant for Dd, which is asked later.
        if has_entries(value) and (not draft.in_workspace or _is_sized_for(draft, name, value)):
            if name == "Dd":
                raise _no_feedthrough(draft, name)
            draft.notes.append(_ignored_feedthrough(draft) if name == "D" else _no_input(draft))
        if not draft.in_workspace and (shape_of(value) or is_empty(value)):
            del draft.unused[name]


def _no_input(draft: Draft) -> str:
    return f"ignored B; the {draft.family.family} family has no known input, so it takes u for 0"


def _is_sized_for(draft: Draft, name: str, value: Any) -> bool:
    """Tell a matrix of this plant from a damping D or a flux density B."""
    rows = shape_of(draft.values.get(draft.key_for("C")))[:1] if name != "B" else (draft.order,)
    return not rows or shape_of(value)[:1] == rows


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
