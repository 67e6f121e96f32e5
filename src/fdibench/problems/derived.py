"""Deriving a family's problem from a model."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fdibench.errors import InputError
from fdibench.fields.names import NAME_KEYS
from fdibench.fields.reader import Fields
from fdibench.models.approximations.covering import probes
from fdibench.models.approximations.derivation import Derivation
from fdibench.models.diagnosis import instability, traceless_faults
from fdibench.models.model import Model
from fdibench.problems.bank import derivation as bank
from fdibench.problems.base import FAMILIES, Problem
from fdibench.problems.filter import derivation as filter
from fdibench.problems.lpv import derivation as lpv
from fdibench.problems.observer import derivation as observer
from fdibench.problems.predictor import derivation as predictor
from fdibench.systems.threads import single_threaded

DERIVATIONS: Mapping[str, Callable[[Model], Derivation]] = {
    "observer": observer.derive,
    "filter": filter.derive,
    "predictor": predictor.derive,
    "bank": bank.derive,
    "lpv": lpv.derive,
}


def derived_problem(
    model: Model,
    family: str,
    changes: Mapping[str, Any] | None = None,
    reader: type[Fields] = Fields,
    spared: Collection[str] = (),
) -> tuple[Problem, Derivation]:
    """Return a family's problem, with ``changes`` to its own keys, and how it reads the log.

    ``reader`` and ``spared`` serve suites, as in `fdibench.loading.models`.
    """
    problem_type, changes = FAMILIES[family], dict(changes or {})
    with single_threaded(), np.errstate(all="ignore"):
        derivation = DERIVATIONS[family](model)
        replaced = {
            key for keys in problem_type.alternatives if changes.keys() & keys for key in keys
        }
        fields = {key: value for key, value in derivation.fields.items() if key not in replaced}
        fields |= _sensor_names(model, derivation)
        keys = [*spared, "name", "dt", *NAME_KEYS, *problem_type.keys]
        try:
            problem = problem_type.named_from(
                reader({"name": model.name, **fields, **changes}, keys, model.name)
            )
        except InputError as error:
            raise InputError(f"{error}\nThis is the model's derived {family} problem.") from None
    notes = [*derivation.notes, *_cautions(model)]
    note = f"derived from the model, and judged as derived: {'; '.join(notes)}"
    return replace(problem, reading_notes=(note.removesuffix(": "),)), derivation


def _sensor_names(model: Model, derivation: Derivation) -> dict[str, list[str]]:
    """Keep the model's names where the derived sensors are the model's own."""
    names = [sensor.name for sensor in model.signals.sensors]
    return {"sensor_names": names} if len(derivation.fields.get("C", ())) == len(names) else {}


def _cautions(model: Model) -> list[str]:
    cautions, points, box = [], probes(model), model.box
    corners = np.unique(points[((points == box.lower) | (points == box.upper)).all(axis=1)], axis=0)
    if box.dimension and len(corners) < 2**box.dimension:
        cautions.append(f"only {len(corners)} of the 2^{box.dimension} corners were looked at")
    if not instability(model) and (hidden := traceless_faults(model)):
        cautions.append(f"once settled, {' and '.join(hidden)} can leave no trace in the log")
    return cautions
