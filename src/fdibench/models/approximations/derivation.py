"""A derived problem's fields, and how its signals stand to the model's."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fdibench.models.model import Model
from fdibench.systems.arrays import Array


@dataclass(frozen=True, eq=False)
class Derivation:
    """Inputs and readings keep the model's units; a derived fault of 1 is one of declared size.

    Attributes
    ----------
    fields
        The family's keys and their values.
    notes
        How the problem approximates the model.
    inputs, sensors
        The matrices that form the problem's known inputs, and its readings, from the logged
        (u, y). The first readings are the model's sensors, in order; any others are its inputs.
    """

    fields: dict[str, Any]
    notes: tuple[str, ...]
    inputs: Array
    sensors: Array

    @property
    def reads(self) -> Array:
        """The matrix from the log to what the problem's `systems` take: its (u, y), or its y."""
        return np.vstack([self.inputs, self.sensors])


def from_log(model: Model) -> tuple[Array, Array]:
    """Return the matrices that pick u, and y, out of the logged (u, y)."""
    u, y = np.split(np.eye(len(model.signals.logged)), [len(model.signals.inputs)])
    return u, y


def present(**matrices: Array) -> dict[str, Any]:
    """Leave out the matrices that have no entries."""
    return {key: np.array(matrix) for key, matrix in matrices.items() if matrix.size}
