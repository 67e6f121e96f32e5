"""Objects that have the very state matrix of a loose plant, and know more about it.

``ssdata`` leaves an object's sample time behind, and ``sys.A`` its E and its delays too.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from fdibench.errors import InputError
from fdibench.fields.entries import is_empty, real_array, shape_of
from fdibench.fields.systems import GivenSystem, as_system, has_entries, properties_of
from fdibench.formats.values import SavedObject
from fdibench.loading.draft import Draft
from fdibench.loading.vocabulary import DESCRIPTOR


def take_twin(draft: Draft) -> None:
    twins = _twins(draft)
    if not twins:
        return
    # Beside a plain twin, one with an E is another plant that was built from the same A.
    name = min(twins, key=lambda name: "E" in twins[name].matrices)
    twin = twins[name]
    if "E" in twin.matrices and not draft.covers(DESCRIPTOR) and "E" not in draft.waived:
        draft.put(DESCRIPTOR, twin.matrices["E"], f"{name}.E")
    if twin.dt is None or "dt" in draft.settled:
        return
    if "dt" not in draft.values:
        if has_entries(twin.dt):
            draft.put("dt", twin.dt, f"{name}.Ts")
    elif not are_equal(twin.dt, draft.values["dt"]):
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


def _twins(draft: Draft) -> dict[str, GivenSystem]:
    A, twins, refusal = draft.values.get(draft.state_key), {}, ""
    for name, value in draft.unused.items():
        if isinstance(value, Mapping) and are_equal(value.get("A"), A):
            descriptor = value.get("E") if shape_of(value.get("E")) == shape_of(A) else None
            matrices = {} if is_empty(descriptor) else {"E": descriptor}
            twins[name] = GivenSystem(matrices, value.get("Ts"))
        elif isinstance(value, SavedObject) and are_equal(properties_of(value).get("a"), A):
            try:
                twins[name] = as_system(value)
            except ValueError as error:
                refusal = f"{name}: {error}. If it is no part of this plant, --set {name}=none"
    if refusal and not twins:
        raise InputError(f"{draft.label}: {refusal}")
    return twins
