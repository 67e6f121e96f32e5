"""A model among the other variables of a MATLAB workspace."""

from collections.abc import Collection, Mapping
from typing import Any

from fdibench.errors import InputError, warn
from fdibench.fields.entries import shape_of
from fdibench.fields.keys import LONG_KEY, listed, nearest
from fdibench.fields.systems import DELAY, WITHOUT_DELAY, has_entries, is_identity
from fdibench.formats.values import Workspace


def without_strays(
    values: Mapping[str, Any], keys: Collection[str], source: str
) -> Mapping[str, Any]:
    """Take only exact names, since a and b are not meant for A and B."""
    if not isinstance(values, Workspace):
        return values
    strays = [name for name in values if name not in keys]
    missing = [key for key in keys if key not in values and len(key) >= LONG_KEY]
    for name in strays:
        if doubt := _doubt(name, values, missing):
            raise InputError(
                f"{source}: {doubt}. If it is something else, save the file without it"
            )
    if strays:
        warn(f"{source}: ignored the variables {listed(strays)}")
    return {name: value for name, value in values.items() if name in keys}


def _doubt(name: str, values: Mapping[str, Any], missing: Collection[str]) -> str:
    """Say how a variable would change the model, if it was meant for it."""
    value = values[name]
    if DELAY.fullmatch(name) and has_entries(value):
        return f"{name}: found a delay, which a model does not describe; {WITHOUT_DELAY}"
    if name == "E" and _is_descriptor(value, values.get("A")):
        return (
            "E: it has the size of a descriptor matrix; give E \\ A, E \\ B and E \\ Bd instead, "
            "or plant = dss(A, B, C, D, E)"
        )
    if alike := nearest(name, missing, 0.85):
        return f"unknown key {name!r}; did you mean {alike[0]!r}? Then rename it"
    return ""


def _is_descriptor(E: Any, A: Any) -> bool:
    """A lone number, such as Young's modulus, is one only beside an A of that size."""
    if not has_entries(E):
        return False
    rows, *others = shape_of(E)
    is_square = others == [rows] and (rows > 1 or shape_of(A) == (1, 1))
    return is_square and not is_identity(E)
