"""From a user's named values to a model."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fdibench.errors import warn
from fdibench.fields.reader import Fields
from fdibench.models.controller import Controller
from fdibench.models.diagnosis import require_well_posed
from fdibench.models.formulas import Formulas
from fdibench.models.function import FunctionPlant, system_block
from fdibench.models.lqg import with_lqg
from fdibench.models.model import Model
from fdibench.models.parameters import Parameter, read_parameters
from fdibench.models.plant import MATRIX_KEYS, FormulaPlant, realised
from fdibench.models.signals import GROUPS, Signals, names_of
from fdibench.models.tables import table_in
from fdibench.options import Positive

TABLES = ("parameters", *GROUPS, "faults", "operating_point")
KEYS = (
    *("name", "description", "dt", "sample_time", "states"),
    *(*MATRIX_KEYS, "plant", *TABLES, "controller"),
)
MAX_STEPS = 10**6
"""The most steps of a discrete-time plant in one sample."""
AT_REST = 1e-6


def read_model(fields: Fields) -> Model:
    """Build a model from fields with the keys `KEYS`, refusing what is wrong."""
    parameters, signals = read_parameters(fields), Signals.from_fields(fields)
    plant, own_dt = _plant(fields, signals, parameters)
    dt, sample_time = _times(fields, own_dt)
    signals = _at_offsets(fields, signals)
    model = Model(
        name=fields.value("name", str),
        parameters=parameters,
        signals=signals,
        plant=plant,
        controller=Controller.from_fields(fields, signals, parameters),
        dt=dt,
        sample_time=sample_time,
    )
    _check_controller_time(fields, dt)
    if (period := model.controller.sample_time) not in (None, sample_time):
        raise fields.error(
            "controller", f"found sample_time = {period:g}, expected the model's, {sample_time:g}"
        )
    model = replace(model, states=_states(fields, model.sizes["n"]))
    _warn_of_unused(model, fields.source)
    with np.errstate(all="ignore"):
        require_well_posed(model, fields.source)
        return with_lqg(model, fields.source) if model.controller.kind == "lqg" else model


def _plant(
    fields: Fields, signals: Signals, parameters: tuple[Parameter, ...]
) -> tuple[FormulaPlant | FunctionPlant, Any]:
    """Return the plant, and the time base that a ``StateSpace`` brings along."""
    if "plant" not in fields:
        return FormulaPlant.from_fields(fields, signals, parameters), None
    for key in MATRIX_KEYS:
        if key in fields:
            raise fields.error(key, "found plant too, which holds the matrices; give only one")
    given = realised(fields, "plant")
    if not hasattr(given, "A"):
        plant = FunctionPlant.from_fields(fields, signals, parameters)
        return plant, plant.dt
    block, n = system_block(given, signals, f"{fields.source}: plant"), len(given.A)
    cuts = [n, n + len(signals.inputs)]
    parts = [part for rows in np.vsplit(block, [n]) for part in np.hsplit(rows, cuts)]
    return FormulaPlant(dict(zip(MATRIX_KEYS, map(Formulas, parts), strict=True))), given.dt


def _at_offsets(fields: Fields, signals: Signals) -> Signals:
    """A linearised ``ss`` brings its operating point, for the signals that the model gives none."""
    plant = realised(fields, "plant")
    if not (offsets := getattr(plant, "offsets", None)):
        return signals
    at_rest = offsets.get("x0", 0.0) if plant.dt else 0.0
    drift, scale = offsets.get("dx0", 0.0) - at_rest, np.abs(plant.A).max() * offsets.get("x0", 0.0)
    if np.abs(drift).max() > AT_REST * max(np.abs(scale).max(), 1.0):
        raise fields.error(
            "plant", "its offset dx0 shows that it is not at rest; linearise at a steady state"
        )
    own = np.r_[
        offsets.get("u0", np.zeros(len(signals.inputs)))[: len(signals.inputs)],
        offsets.get("y0", np.zeros(len(signals.sensors))),
    ]
    if len(own) != len(signals.logged):
        raise fields.error("plant", "its offsets u0 and y0 do not fit its inputs and outputs")
    given = table_in(fields, "operating_point", "")
    triples = zip(signals.logged, signals.operating_point, own.tolist(), strict=True)
    return replace(signals, operating_point=tuple(a if n in given else b for n, a, b in triples))


def _times(fields: Fields, own_dt: Any) -> tuple[float, float]:
    """Return the time base of the matrices, and the detector's period."""
    sample_time = fields.value("sample_time", Positive, None)
    if sample_time == math.inf:
        raise fields.error("sample_time", "found infinity, expected a period in seconds")
    dt = own_dt
    if "dt" in fields:
        dt = True if fields.value("dt", Any) is True else fields.value("dt", float)
        if own_dt is not None and own_dt is not True and dt != own_dt:
            raise fields.error("dt", f"found {dt:g}, but the plant has dt = {own_dt:g}; remove it")
    if dt is True or dt == -1:  # Discrete time with the period left open.
        dt = sample_time or 1.0
    if not dt:
        if sample_time is None:
            raise fields.error("sample_time", "missing; give the detector's period in seconds")
        return 0.0, sample_time
    if not 0 < dt < math.inf:
        raise fields.error("dt", f"found {dt:g}, expected 0 or a sample time above 0")
    steps = (sample_time or dt) / dt
    if steps > MAX_STEPS or not math.isclose(steps, round(steps), rel_tol=1e-9):
        raise fields.error(
            "sample_time",
            f"found {sample_time:g}, expected dt = {dt:g} times a whole number up to {MAX_STEPS:,}",
        )
    return float(dt), float(sample_time or dt)


def _check_controller_time(fields: Fields, dt: float) -> None:
    controller = realised(fields, "controller")
    if not np.size(getattr(controller, "A", [])):
        return
    own = getattr(controller, "dt", None) or 0
    if own != dt and not (own is True and dt):
        raise fields.error("controller", f"found dt = {own:g}, expected the plant's, {dt:g}")


def _states(fields: Fields, order: int) -> tuple[str, ...]:
    given = fields.value("states", Any, [])
    is_one_word = isinstance(given, str) and given.isidentifier()
    names = (given,) if is_one_word else fields.value("states", tuple[str, ...], ())
    if names and len(names) != order:
        raise fields.error("states", f"found {len(names)} names, expected {order}, as A has rows")
    return tuple(names)


def _warn_of_unused(model: Model, source: str) -> None:
    if not isinstance(model.plant, FormulaPlant):
        return
    matrices = [*model.plant.matrices.values(), *model.controller.matrices]
    used = frozenset().union(*(matrix.names for matrix in matrices))
    if unused := [each.name for each in model.uncertain if each.name not in used]:
        warn(f"{source}: parameters: no entry uses {', '.join(unused)}")


def warn_of_sorting(keys: list[str], signals: Signals, source: str) -> None:
    """A writer of JSON that sorts the keys hands each name another row or column."""
    groups = [names_of(getattr(signals, group)) for group in GROUPS]
    several = [list(names) for names in groups if len(names) > 1]
    is_sorted = all(names == sorted(names) for names in [keys, *several])
    if source.lower().endswith(".json") and several and is_sorted:
        warn(
            f"{source}: the keys are in alphabetical order; if a program sorted them, check "
            "that the inputs, disturbances and sensors still follow the columns of B and Bd and "
            "the rows of C"
        )
