"""A variable E: the descriptor matrix, the way in for disturbances, or neither."""

from typing import Any

from fdibench.errors import InputError
from fdibench.fields.entries import is_empty, shape_of
from fdibench.fields.systems import is_identity
from fdibench.formats.values import Unusable
from fdibench.loading.matching.draft import Draft
from fdibench.loading.matching.systems import are_equal
from fdibench.loading.vocabulary import DESCRIPTOR
from fdibench.options import is_nothing


def take_descriptor(draft: Draft, *, beside_a_system: bool) -> None:
    """Take E for the descriptor matrix, and ask where it could be something else as well."""
    if DESCRIPTOR in draft.unused and not draft.in_workspace:
        named = draft.unused.pop(DESCRIPTOR)
        draft.values.setdefault(DESCRIPTOR, named)
    if "E" in draft.family.keys:
        _tell_from_own_E(draft)
    elif not draft.covers(DESCRIPTOR):
        names = [name for name in "Ee" if name in draft.unused and name not in draft.spoken_for]
        for name in names[:1]:
            _take_E(draft, name, beside_a_system)
    E = draft.values.get(DESCRIPTOR)
    if is_empty(E) or is_nothing(E) or (_is_square(draft, E) and is_identity(E)):
        draft.values.pop(DESCRIPTOR, None)
        return
    name = draft.origins.get(DESCRIPTOR, "E")
    if not draft.family.state_equation_keys:
        raise InputError(
            f"{draft.label}: {name}: found a descriptor matrix, which the {draft.family.family} "
            "family does not take; give E \\ A, E \\ B and so on instead"
        )
    draft.notes.append(
        f"{name} is taken for the descriptor matrix of E dx/dt = A x + B u, so the design is for "
        "E \\ A and E \\ B"
    )


def _take_E(draft: Draft, name: str, beside_a_system: bool) -> None:
    value = draft.unused[name]
    is_square = _is_square(draft, value)
    in_another_case = name == "e" and not draft.origins.get(draft.state_key, "").islower()
    is_stray = not is_square or (in_another_case and draft.order == 1)
    if draft.in_workspace and is_stray and not (isinstance(value, Unusable) and name == "E"):
        return
    could_disturb = draft.key_for("Bd") and not draft.covers(draft.key_for("Bd"))
    if could_disturb and shape_of(value) and not is_square:
        raise InputError(
            f"{draft.label}: unknown key {name!r}; if disturbances enter by it, --set Bd={name}"
        )
    if is_square and not is_identity(value):
        if could_disturb and not beside_a_system:
            raise _which_E(draft, name, f"--set Bd={name}")
        if draft.in_workspace and (in_another_case or beside_a_system or draft.order == 1):
            raise InputError(
                f"{draft.label}: {name}: it has the size of a descriptor matrix; if it is one, "
                f"--set {DESCRIPTOR}={name}, and if not, --set {name}=none"
            )
    draft.put(DESCRIPTOR, draft.unused.pop(name), name)


def _tell_from_own_E(draft: Draft) -> None:
    """In a family whose E carries the disturbances, only a text file or an export is sure of it."""
    name = draft.origins.get("E", "E")
    if "E" in draft.settled:
        is_beside_Bd = "Bd" in draft.set_by_name and "E" not in draft.spoken_for
        if (
            is_beside_Bd
            and _is_square(draft, draft.unused.get("E"))
            and not draft.covers(DESCRIPTOR)
        ):
            draft.put(DESCRIPTOR, draft.unused.pop("E"), "E")
    elif name.upper() == "E" and _is_square(draft, E := draft.values.get("E")):
        if are_equal(E, draft.values.get(DESCRIPTOR)):
            del draft.values["E"]
            draft.origins.pop("E", None)
            if "Bd" in draft.unused:
                draft.put("E", draft.unused.pop("Bd"), "Bd")
        elif draft.is_foreign and not draft.covers(DESCRIPTOR) and not is_identity(E):
            raise _which_E(draft, name, f"--set E={name}")


def _which_E(draft: Draft, name: str, as_disturbance: str) -> InputError:
    return InputError(
        f"{draft.label}: {name}: it may be a descriptor matrix, as in E dx/dt = A x, or the way in "
        f"for disturbances, as in dx/dt = A x + E d; choose --set {DESCRIPTOR}={name} or "
        f"{as_disturbance}"
    )


def _is_square(draft: Draft, value: Any) -> bool:
    return shape_of(value) == (draft.order, draft.order)
