"""Reference models: what makes one admissible, and where a user's choice comes from."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fdibench.errors import InputError, unknown
from fdibench.fields.reader import Fields, blaming
from fdibench.fields.systems import continuous_system, is_system
from fdibench.formats.files import read_values
from fdibench.problems.design import Design
from fdibench.problems.filter.admissibility import Shape, flaw, minimum_gain
from fdibench.problems.zoo import packaged
from fdibench.systems.arrays import Array
from fdibench.systems.connection import series, static
from fdibench.systems.statespace import System

Source = str | dict[str, Any]
"""A name, a file, a mapping of matrices, an earlier design, or a state-space system."""

KEYS = ("Ar", "Br", "Cr", "Dr")
NAMES = ("identity", "paper-initial", "paper-final")


def normalised(reference: System) -> System:
    """Return the reference scaled to minimum gain 1."""
    gain = minimum_gain(reference)
    return reference._replace(C=reference.C / gain, D=reference.D / gain)


def all_pass(zeros: Array) -> System:
    """Return the scalar all-pass with these right-half-plane zeros, and their conjugates."""
    system = static(np.ones((1, 1)))
    for zero in zeros:
        A, B = np.array([[-zero.real]]), np.sqrt([[2 * zero.real]])
        if zero.imag:
            A, B = (
                np.array([[-2 * zero.real, abs(zero)], [-abs(zero), 0]]),
                np.r_[B, [[0]]] * 2**0.5,
            )
        system = series(system, System(A, B, -B.T, np.ones((1, 1))))
    return system


def read_reference(fields: Fields, faults: int, keys: tuple[str, ...] = KEYS) -> System:
    """Read a reference, which is static if it has no state matrix."""
    A, B, C, D = keys
    if has_no_states(fields, A, B, C):
        return static(fields.matrix(D, faults, faults))
    feedthrough = fields.matrix(D, faults, faults)
    return System(
        fields.matrix(A, "nr", "nr"),
        fields.matrix(B, "nr", faults),
        fields.matrix(C, faults, "nr"),
        feedthrough,
    )


def has_no_states(fields: Fields, *keys: str) -> bool:
    return not any(key in fields for key in keys)


def load_reference(source: Any, faults: int, shape: Shape) -> System:
    """Return the reference that the option ``reference`` names, refusing an inadmissible one."""
    label = f"reference {source}" if isinstance(source, str | Path) else "reference"
    if isinstance(source, Mapping):
        values = dict(source)
    elif isinstance(source, Design):
        values = dict(source.matrices)
    elif is_system(source):
        values = {"system": source}
    elif not isinstance(source, str | Path):
        raise InputError(f"reference: expected {', '.join(NAMES)}, a file, or Ar, Br, Cr and Dr")
    elif source == "identity":
        values = {"Dr": np.eye(faults)}
    elif source in NAMES:
        values = packaged("filter", str(source))
        if faults != len(values["Dr"]):
            raise InputError(
                f"{label}: it has {len(values['Dr'])} faults and the plant has {faults}; "
                "use identity or a file"
            )
    elif os.path.exists(source):  # noqa: PTH110  Path.exists raises on an overlong name.
        values = read_values(Path(source))
    else:
        raise InputError(f"{unknown('reference', str(source), NAMES)}, or a file that exists")
    if isinstance(values.get("design"), Mapping):
        values = values["design"]
    keys: tuple[str, ...] = KEYS
    if "Dr" not in values:
        with blaming(label):
            system = continuous_system(values)
        if system is not None:
            keys, values = tuple("ABCD"), system
    present = {key: values[key] for key in keys if key in values}
    fields = Fields(present, keys, label)
    if keys != KEYS and "E" in values:
        fields.divide(("A", "B"), values["E"], "E")
    reference = read_reference(fields, faults, keys)
    if complaint := flaw(reference, shape):
        raise InputError(f"{label}: {complaint}")
    return reference
