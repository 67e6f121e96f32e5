"""Whole systems: those of python-control and SciPy, and MATLAB's and Octave's saved objects."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fdibench.errors import shown
from fdibench.fields.descriptor import WORST_CONDITION, divided
from fdibench.fields.entries import is_empty, real_array, shape_of
from fdibench.fields.realisation import Ratio, realised
from fdibench.formats.mat_objects import ARRAY_OF_SYSTEMS
from fdibench.formats.values import SYSTEM_CLASSES, SavedObject
from fdibench.systems.arrays import Array

ATTRIBUTES = (("A", "B", "C", "D"), ("num", "den"), ("zeros", "poles", "gain"))
PARTS = ("data_", "data", "lti", "dynamicsys")
"""The properties of a saved object that hold more of its properties."""
LABELS = {
    "input_names": ("input_labels", "u"),
    "sensor_names": ("output_labels", "y"),
    "state_names": ("state_labels", "x"),
}
OCTAVES_STATIC_GAIN = -2
SECONDS = {
    **{"nanoseconds": 1e-9, "microseconds": 1e-6, "milliseconds": 1e-3, "seconds": 1.0},
    **{"minutes": 60.0, "hours": 3600.0, "days": 86400.0, "weeks": 604800.0},
}
DELAY = re.compile(r"(?i)(input|output|io|internal|time|transport)?_?(delays?|dead_?time)(matrix)?")
WITHOUT_DELAY = "give it states first, by sys = pade(sys, 2), or absorbDelay(sys) if it is discrete"


@dataclass(frozen=True, eq=False)
class GivenSystem:
    """A, B, C, D and any descriptor matrix E, by name, and ``dt`` as that field takes it."""

    matrices: dict[str, Any]
    dt: Any
    ratios: list[list[Ratio]] | None = None
    """The entries of a transfer function, whose states are then of our choosing."""
    labels: dict[str, list[str]] = field(default_factory=dict)
    offsets: dict[str, Array] = field(default_factory=dict)
    """Those of dx0, x0, u0 and y0 that a linearised system has: dx = dx0 + A (x - x0) + ..."""

    def explicit(self) -> tuple[Array, Array, Array, Array]:
        """Return A, B, C and D with any E divided out."""
        A, B, C, D = (np.atleast_2d(real_array(self.matrices[name])) for name in "ABCD")
        if "E" in self.matrices:
            A, B = (divided(self.matrices["E"], matrix) for matrix in (A, B))
        return np.asarray(A), np.asarray(B), np.asarray(C), np.asarray(D)


def is_system(value: Any) -> bool:
    if isinstance(value, SavedObject):
        return value.class_name in SYSTEM_CLASSES
    if not hasattr(value, "dt") or hasattr(value, "fingerprint"):  # A problem has such names too.
        return False
    return any(all(hasattr(value, name) for name in names) for names in ATTRIBUTES)


def as_system(value: Any) -> GivenSystem:
    """Raise `ValueError` for a system that state-space matrices cannot describe."""
    if not isinstance(value, SavedObject):
        return replace(_from_python(value), labels=_labels(value))
    try:
        return _from_saved(value)
    except (LookupError, TypeError, AttributeError):
        raise ValueError(
            f"found a MATLAB {value.class_name} object in a layout that cannot be read; save its "
            "matrices and sample time instead: [A, B, C, D, Ts] = ssdata(sys)"
        ) from None


def continuous_system(values: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return A, B, C, D and any E of a file that holds them loose, or as its only system."""
    if "D" in values:
        matrices = {name: values[name] for name in "ABCD" if name in values}
        if shape_of(values.get("E")) == shape_of(values.get("A")) != ():
            matrices["E"] = values["E"]
        system = GivenSystem(matrices, values.get("dt", values.get("Ts")))
    else:
        names = [name for name, value in values.items() if is_system(value)]
        if len(names) > 1:
            raise ValueError(f"found the systems {', '.join(names)}; save only one of them")
        if not names:
            return None
        system = as_system(values[names[0]])
    if system.dt is True or has_entries(system.dt):
        raise ValueError("found a discrete-time system, expected a continuous one")
    return system.matrices


def properties_of(saved: SavedObject) -> dict[str, Any]:
    """Gather properties in lower case, wherever this release of the program keeps them."""
    return dict(_properties(saved.properties, "")) if isinstance(saved.properties, dict) else {}


def has_entries(value: Any) -> bool:
    """Tell whether a value is a finite array with an entry that is not zero."""
    try:
        return not is_empty(value) and bool(real_array(value).any())
    except ValueError:
        return False


def is_identity(value: Any) -> bool:
    if not has_entries(value):
        return False
    matrix = np.atleast_2d(real_array(value))
    return np.array_equal(matrix, np.eye(len(matrix)))


def _from_python(system: Any) -> GivenSystem:
    library = {kind.__module__.partition(".")[0] for kind in type(system).__mro__}
    # SciPy's None is continuous time; python-control's leaves it open.
    dt = 0 if system.dt is None and "scipy" in library else system.dt
    if hasattr(system, "A"):
        names = "ABCD" if getattr(system, "E", None) is None else "ABCDE"
        return GivenSystem({name: getattr(system, name) for name in names}, dt)
    if "control" in library:
        rows = zip(system.num, system.den, strict=True)
        return _of_ratios([list(map(Ratio.of, *row)) for row in rows], dt, as_python_control=True)
    if hasattr(system, "num"):
        return _of_ratios([[Ratio.of(top, system.den)] for top in np.atleast_2d(system.num)], dt)
    return _of_ratios([[Ratio.factored(system.zeros, system.poles, system.gain)]], dt)


def _labels(system: Any) -> dict[str, list[str]]:
    """Return the labels of a python-control system, less those that it made up itself."""
    found = {}
    for key, (attribute, letter) in LABELS.items():
        labels = list(getattr(system, attribute, None) or ())
        if labels != [f"{letter}[{k}]" for k in range(len(labels))]:
            found[key] = labels
    return found


def _from_saved(saved: SavedObject) -> GivenSystem:
    properties = properties_of(saved)
    for name, value in properties.items():
        if ("delay" in name or name == "td") and has_entries(value):
            raise ValueError(f"found a delay of {real_array(value).max():g}; {WITHOUT_DELAY}")
    dt = real_array(properties["ts" if "ts" in properties else "tsam"]).item()
    dt = None if dt == OCTAVES_STATIC_GAIN else dt
    unit = _seconds(properties)
    # A discrete system changes only its period, and a continuous one only its rates.
    dt, slower = (dt * unit if dt and dt > 0 else dt), (1.0 if dt else unit)
    if saved.class_name == "ss":
        return _saved_state_space(properties, dt, slower)
    if saved.class_name == "zpk":
        rows = zip(_grid(properties["z"]), _grid(properties["p"]), properties["k"], strict=True)
        ratios = [list(map(Ratio.factored, *row)) for row in rows]
    else:
        pairs = zip(_grid(properties["num"]), _grid(properties["den"]), strict=True)
        ratios = [list(map(Ratio.of, *row)) for row in pairs]
    return _of_ratios([[ratio.slowed(slower) for ratio in row] for row in ratios], dt)


def _seconds(properties: Mapping[str, Any]) -> float:
    unit = properties.get("timeunit_", properties.get("timeunit"))
    if is_empty(unit) or unit == "":
        return 1.0
    if not isinstance(unit, str) or unit not in SECONDS:
        raise ValueError(
            f"found the TimeUnit {shown(unit)}; convert it first: sys = chgTimeUnit(sys, 'seconds')"
        )
    return SECONDS[unit]


def _saved_state_space(properties: Mapping[str, Any], dt: Any, slower: float) -> GivenSystem:
    names = "ABCD" if is_empty(properties.get("e")) else "ABCDE"
    matrices = {name: _unwrapped(properties[name.lower()]) for name in names}
    offsets = {
        name: real_array(properties[name]).ravel()
        for name in ("dx0", "x0", "u0", "y0")
        if has_entries(properties.get(name))
    }
    if not is_empty(internal := properties.get("delay.internal")):
        if offsets:
            raise ValueError(
                "found offsets beside an internal delay; remove it by sys = pade(sys, 0)"
            )
        matrices |= _closed(matrices, real_array(internal).size)
    if slower != 1:
        matrices |= {name: real_array(matrices[name]) / slower for name in "AB"}
    return GivenSystem(matrices, dt, offsets=offsets)


def _closed(matrices: Mapping[str, Any], count: int) -> dict[str, Array]:
    """The last inputs and outputs are the ends of internal delays. Those of zero join them."""
    A, B, C, D = (np.atleast_2d(real_array(matrices[name])) for name in "ABCD")
    whole, order = np.block([[A, B], [C, D]]) if A.size else D, len(A) if A.size else 0
    loop = np.eye(count) - whole[-count:, -count:]
    if np.linalg.cond(loop) > WORST_CONDITION:
        raise ValueError(f"found an internal delay of zero in a singular loop; {WITHOUT_DELAY}")
    through = np.linalg.solve(loop, whole[-count:, :-count])
    top, bottom = np.vsplit(whole[:-count, :-count] + whole[:-count, -count:] @ through, [order])
    return dict(zip("ABCD", [*np.hsplit(top, [order]), *np.hsplit(bottom, [order])], strict=True))


def _of_ratios(
    ratios: list[list[Ratio]], dt: Any, *, as_python_control: bool = False
) -> GivenSystem:
    with np.errstate(all="ignore"):
        system = realised(ratios, bool(dt), as_python_control=as_python_control)
    return GivenSystem(dict(zip("ABCD", system[:4], strict=True)), dt, ratios)


def _properties(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        inner = value.properties if isinstance(value, SavedObject) else value
        if isinstance(inner, Mapping) and name.lower() in PARTS:
            yield from _properties(inner, "")
        elif isinstance(inner, Mapping) and name.lower() == "delay":
            yield from _properties(inner, "delay.")
        else:
            yield prefix + name.lower(), value


def _unwrapped(value: Any) -> Any:
    """Take a matrix out of the cell of an old release, or a polynomial out of Octave's object."""
    if isinstance(value, SavedObject):
        return value.properties["poly"]
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _grid(cells: Any) -> list[list[Any]]:
    outputs, inputs, *more = cells.dimensions
    if more:
        raise ValueError(str(ARRAY_OF_SYSTEMS))
    flat = cells if 1 in (outputs, inputs) else [item for row in cells for item in row]
    return [list(map(_unwrapped, flat[k * inputs : (k + 1) * inputs])) for k in range(outputs)]
