"""A plant whose matrices are formulas in its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, NamedTuple, Self

import numpy as np

from fdibench.fields.reader import Fields, blaming
from fdibench.fields.systems import as_system, is_system
from fdibench.formats.values import SavedObject
from fdibench.models.arithmetic import FLOATS, Arithmetic
from fdibench.models.formulas import Axis, Formulas, order_of
from fdibench.models.parameters import Parameter
from fdibench.models.signals import Signals
from fdibench.systems.arrays import Array

MATRIX_KEYS = ("A", "B", "Bd", "C", "D", "Dd")


class Matrices(NamedTuple):
    """dx/dt or x+ = A x + B u + Bd d, and y = C x + D u + Dd d: at one point, or stacks."""

    A: Array
    B: Array
    Bd: Array
    C: Array
    D: Array
    Dd: Array


class Drift(NamedTuple):
    """What `fdibench.models.drift` sets apart: the states L x remain, and these sensors drift.

    L holds fractions, and is the identity on the ``kept`` states.
    """

    L: Array
    kept: Array
    sensors: Array

    def removed_from(self, plant: Matrices, arithmetic: Arithmetic) -> Matrices:
        """A sensor that drifts then reads nothing of the plant."""
        A, B, Bd, C, D, Dd = plant
        parts = np.array([[x.as_integer_ratio() for x in row] for row in self.L], dtype=float)
        L = arithmetic.array(parts[..., 0]) / arithmetic.array(parts[..., 1])
        read = arithmetic.array(1.0 - self.sensors[:, None])
        moved = L @ A[..., self.kept], L @ B, L @ Bd
        return Matrices(*moved, read * C[..., self.kept], read * D, read * Dd)


@dataclass(frozen=True, eq=False)
class FormulaPlant:
    """A plant whose entries are expressions, so that it can be enclosed over a box."""

    matrices: Mapping[str, Formulas]

    @classmethod
    def from_fields(
        cls, fields: Fields, signals: Signals, parameters: tuple[Parameter, ...]
    ) -> Self:
        for key in ("A", "C"):
            if key not in fields:
                raise fields.error(key, "missing")
        for key, feedthrough, table in (("B", "D", "inputs"), ("Bd", "Dd", "disturbances")):
            if getattr(signals, table) and key not in fields and feedthrough not in fields:
                raise fields.error(key, f"missing, expected a column for each name in {table}")
        x = Axis(order_of(fields, "A"), "state")
        u, d, y = axes_of(signals)
        shapes = [(x, x), (x, u), (x, d), (y, x), (y, u), (y, d)]
        return cls(
            {
                key: Formulas.read(fields, key, *shape, parameters)
                for key, shape in zip(MATRIX_KEYS, shapes, strict=True)
            }
        )

    def at(self, values: Mapping[str, Any], arithmetic: Arithmetic = FLOATS) -> Matrices:
        return Matrices(*(self.matrices[key].at(values, arithmetic) for key in MATRIX_KEYS))

    def to_fields(self) -> dict[str, Any]:
        return {
            key: matrix.to_field()
            for key, matrix in self.matrices.items()
            if matrix.pattern.any() or (matrix.numbers.size and key not in ("D", "Dd"))
        }


def realised(fields: Fields, key: str) -> Any:
    """Return a field's value, with A, B, C, D and dt as attributes if it is any kind of system."""
    value = fields.value(key, Any, None)
    if isinstance(value, SavedObject) and is_system(value):
        with blaming(fields.source, key):
            saved = as_system(value)
            matrices = dict(zip("ABCD", saved.explicit(), strict=True))
            return SimpleNamespace(**matrices, dt=saved.dt, offsets=saved.offsets)
    return value.to_ss() if hasattr(value, "to_ss") and not hasattr(value, "A") else value


def axes_of(signals: Signals) -> list[Axis]:
    """Return what the names ask of the matrices, for inputs, disturbances and sensors."""
    axes = []
    for table in ("inputs", "disturbances", "sensors"):
        names = [signal.name for signal in getattr(signals, table)]
        listed = ", ".join([*names[:6], "..."] if len(names) > 6 else names)
        axes.append(Axis(len(names), f"name in {table} ({listed or 'none'})"))
    return axes
