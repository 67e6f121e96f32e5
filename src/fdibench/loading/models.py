"""Recognising a model, and handing it to the family that is to solve it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fdibench.errors import InputError, unknown, warn
from fdibench.fields.entries import shape_of
from fdibench.fields.keys import Keys
from fdibench.fields.reader import Fields
from fdibench.fields.systems import has_entries, is_identity
from fdibench.formats.values import Workspace
from fdibench.loading.model_settings import changed, paths_of
from fdibench.loading.strays import Strays, account, long_keys
from fdibench.models.diagnosis import require_faults, require_stable
from fdibench.models.drift import without_drift
from fdibench.models.model import Model
from fdibench.models.reading import KEYS, TABLES, read_model, warn_of_sorting
from fdibench.models.signals import GROUPS, names_of
from fdibench.models.tables import is_table
from fdibench.problems.base import FAMILIES, Problem
from fdibench.problems.derived import DERIVATIONS, derived_problem
from fdibench.problems.detector.problem import DETECTOR

_KEYS = Keys(["family", *KEYS], {"Ts": "dt"})


def is_function(source: Any) -> bool:
    """Tell a function from a system, which can be called too."""
    return callable(source) and not hasattr(source, "dt")


def model_values(
    source: Any, values: Mapping[str, Any], settings: Mapping[str, Any]
) -> Mapping[str, Any] | None:
    """Return a source's values if, with the settings, they are a model's; otherwise None."""
    if is_function(source) or (hasattr(source, "dt") and not values):
        values = {"plant": source}
    if _is_model(values, settings):
        return values
    held = [
        table for table in values.values() if isinstance(table, Mapping) and _is_model(table, {})
    ]
    return held[0] if len(held) == 1 else None


def model_problem(
    values: Mapping[str, Any],
    settings: Mapping[str, Any],
    source: str,
    name: str,
    reader: type[Fields],
) -> Problem:
    """Build the problem of the family that a model or its settings name."""
    model, family, others, spared = _separated(values, settings, source, name, reader)
    if family in DERIVATIONS:
        changes = _own(others, FAMILIES[family], model, source)
        return derived_problem(model, family, changes, reader, spared)[0]
    if family != DETECTOR:
        raise InputError(f"{source}: family: {unknown('family', family, [DETECTOR, *DERIVATIONS])}")
    require_faults(model, source)
    model = without_drift(model)
    require_stable(model, source)
    problem_type = FAMILIES[DETECTOR]
    fields = {"name": model.name, "model": model, **_own(others, problem_type, model, source)}
    with np.errstate(all="ignore"):
        keys = [*spared, "name", "model", *problem_type.keys]
        return problem_type.from_fields(reader(fields, keys, source))


def _is_model(values: Mapping[str, Any], settings: Mapping[str, Any]) -> bool:
    given = {_KEYS.find(name): value for name, value in [*values.items(), *settings.items()]}
    if str(given.get("family")).strip().lower() == DETECTOR or is_function(given.get("plant")):
        return True
    tables = sum(is_table(given.get(key)) for key in TABLES)
    # One struct in a MATLAB workspace may be chance, and one table alone may hold a problem.
    is_beside_a_plant = not isinstance(values, Workspace) and ("A" in given or "plant" in given)
    return tables >= (1 if is_beside_a_plant else 2)


def _separated(
    values: Mapping[str, Any],
    settings: Mapping[str, Any],
    source: str,
    name: str,
    reader: type[Fields],
) -> tuple[Model, str, dict[str, Any], list[str]]:
    """Return the model, its family, the values left for that family, and the settings' names.

    Every later reader has to know those names, or a suite would take the parameter b for B.
    """
    own, others = _split(_without_strays(values, source), source)
    replaced, _ = _split({k: v for k, v in settings.items() if k in TABLES}, source)
    paths = paths_of(settings, own | replaced, source)
    replaced, more = _split({k: v for k, v in settings.items() if k not in paths}, source)
    inside = reader({key: settings[key] for key in paths}, list(settings), source)
    own = changed({"name": name} | own | replaced, paths, inside)
    family = Fields({"family": own.pop("family", None)}, ["family"], source)
    model = read_model(reader(own, [*paths, *KEYS], source))
    warn_of_sorting([str(key) for key in values], model.signals, source)
    return model, family.value("family", str, DETECTOR).strip().lower(), others | more, list(paths)


def _without_strays(values: Mapping[str, Any], source: str) -> Mapping[str, Any]:
    """Take only exact names from a workspace, since a and b are not meant for A and B."""
    if not isinstance(values, Workspace):
        return values
    keys = (*_KEYS.names, "Ts")
    kept = {name: value for name, value in values.items() if name in keys}
    strays = Strays(source, {name: values[name] for name in values if name not in kept})
    strays.refuse_delays()
    if _is_descriptor(values.get("E"), values.get("A")):
        raise strays.refusal(
            "E",
            "E: it has the size of a descriptor matrix; give E \\ A, E \\ B and E \\ Bd instead, "
            "or plant = dss(A, B, C, D, E)",
        )
    strays.refuse_misspelt(long_keys(key for key in keys if key not in kept), likeness=0.85)
    if strays.variables:
        warn(f"{source}: {account(kept, strays.variables)}")
    return kept


def _is_descriptor(E: Any, A: Any) -> bool:
    """A lone number, such as Young's modulus, is one only beside an A of that size."""
    if not has_entries(E):
        return False
    rows, *others = shape_of(E)
    is_square = others == [rows] and (rows > 1 or shape_of(A) == (1, 1))
    return is_square and not is_identity(E)


def _split(values: Mapping[str, Any], source: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the model's values under their proper keys, and the others."""
    own = {name: value for name, value in values.items() if _KEYS.find(name)}
    others = {name: value for name, value in values.items() if name not in own}
    return _KEYS.matched(own, source), others


def _own(
    others: Mapping[str, Any], problem_type: type[Problem], model: Model, source: str
) -> dict[str, Any]:
    """Match values to a family's keys. The prefix FAMILY. reaches one that the model has too."""
    keys = Keys(problem_type.keys)
    bare = {str(key).removeprefix(f"{problem_type.family}."): others[key] for key in others}
    for key in bare:
        if not keys.find(key):
            raise InputError(f"{source}: {_unknown_key(key, model, problem_type.keys)}")
    return keys.matched(bare, source)


def _unknown_key(key: str, model: Model, family_keys: tuple[str, ...]) -> str:
    for table in (*GROUPS, "faults"):
        if key in names_of(getattr(model.signals, table)):
            return f"{key} is no parameter; its size is {table}.{key}"
    known = {*(each.name for each in model.parameters), "family", *KEYS, *family_keys}
    return unknown("key or parameter", key, known)
