"""What a state-space or transfer-function object gives to the keys."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from fdibench.errors import InputError
from fdibench.fields.entries import is_empty, real_array, shape_of
from fdibench.fields.systems import GivenSystem, as_system, has_entries, properties_of
from fdibench.formats.values import SavedObject
from fdibench.loading.locating import Located
from fdibench.loading.matching.draft import Draft
from fdibench.loading.matching.feedthroughs import take_system_feedthrough
from fdibench.loading.references import References
from fdibench.loading.vocabulary import DESCRIPTOR


def take_system(draft: Draft, plant: Located, references: References) -> None:
    """Name a system's matrices as the family does: by the first row whose B is still free."""
    if plant.system is None:
        return
    rows, matrices = draft.family.state_space_keys, plant.system.matrices
    if not shape_of(matrices["A"]):
        raise InputError(f"{draft.label}: found a static gain, expected a plant with states")
    own = {key for key, reference in references.items() if reference.is_input_matrix}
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
        take_system_feedthrough(draft, D, matrices["D"], f"{prefix}D")
    if "dt" not in draft.settled and plant.system.dt is not None:
        draft.put("dt", plant.system.dt, prefix and f"{prefix}Ts")
    # A label holds only while its signal is still the system's.
    owners = {"input_names": draft.key_for("B"), "sensor_names": C, "state_names": A}
    for key, labels in plant.system.labels.items():
        if owners[key] in (A, B, C) and owners[key] not in draft.settled and not draft.covers(key):
            draft.put(key, labels)


def take_from_original(draft: Draft) -> None:
    """Take E and the sample time from the object that loose matrices were taken out of.

    ``ssdata`` leaves an object's sample time behind, and ``sys.A`` its E and its delays too.
    """
    systems = _with_same_state_matrix(draft)
    if not systems:
        return
    # Beside a plain one, one with an E is another plant that was built from the same A.
    name = min(systems, key=lambda name: "E" in systems[name].matrices)
    original = systems[name]
    if "E" in original.matrices and not draft.covers(DESCRIPTOR) and "E" not in draft.waived:
        draft.put(DESCRIPTOR, original.matrices["E"], f"{name}.E")
    if original.dt is None or "dt" in draft.settled:
        return
    if "dt" not in draft.values:
        if has_entries(original.dt):
            draft.put("dt", original.dt, f"{name}.Ts")
    elif not are_equal(original.dt, draft.values["dt"]):
        loose = draft.origins["dt"]
        raise InputError(
            f"{draft.label}: dt: {name} has the plant's state matrix, but not the sample time "
            f"{loose}; choose --set dt={name}.Ts or --set dt={loose}"
        )


def are_equal(first: Any, second: Any) -> bool:
    if shape_of(first) and shape_of(first) == shape_of(second):
        with suppress(ValueError):
            return np.array_equal(real_array(first).ravel(), real_array(second).ravel())
    return False


def _with_same_state_matrix(draft: Draft) -> dict[str, GivenSystem]:
    A, systems, refusal = draft.values.get(draft.state_key), {}, ""
    for name, value in draft.unused.items():
        if isinstance(value, Mapping) and are_equal(value.get("A"), A):
            descriptor = value.get("E") if shape_of(value.get("E")) == shape_of(A) else None
            matrices = {} if is_empty(descriptor) else {"E": descriptor}
            systems[name] = GivenSystem(matrices, value.get("Ts"))
        elif isinstance(value, SavedObject) and are_equal(properties_of(value).get("a"), A):
            try:
                systems[name] = as_system(value)
            except ValueError as error:
                refusal = f"{name}: {error}. If it is no part of this plant, --set {name}=none"
    if refusal and not systems:
        raise InputError(f"{draft.label}: {refusal}")
    return systems
