"""Weights on the fault, disturbance and input channels."""

from contextlib import suppress
from typing import Any

import numpy as np

from fdibench.errors import InputError
from fdibench.fields.entries import dimensions
from fdibench.fields.reader import Fields, blaming
from fdibench.fields.realisation import companion
from fdibench.fields.systems import GivenSystem
from fdibench.formats.limits import MAGNITUDE
from fdibench.proofs.measurement import is_stable
from fdibench.systems.arrays import Array, spectral_abscissa
from fdibench.systems.connection import series, side_by_side, static
from fdibench.systems.statespace import System

NAMES = ("Wf", "Wd", "Wu")
KEYS = tuple(name + end for name in NAMES for end in ("", "_num", "_den", "_A", "_B", "_C", "_D"))


def read_weight(fields: Fields, name: str, size: int) -> tuple[System, dict[str, Any]]:
    """Return a channel's weight, the product of the forms that are given, and their fields."""
    given = [key for key in KEYS if key.startswith(name) and key in fields]
    if given and not size:
        raise fields.error(given[0], f"the plant has no channel {name[1]} to weigh")
    if system := fields.system(name):
        if len(given) > 1:
            raise fields.error(name, f"found a whole system, and {given[1]} too; give only one")
        spelt_out = Fields(_system_values(fields, name, system, size), KEYS, fields.source)
        return read_weight(spelt_out, name, size)
    weight, kept = static(np.eye(size)), {}
    if name in given:
        kept[name] = _constant(fields, name, size)
        weight = static(kept[name])
    if f"{name}_num" in given or f"{name}_den" in given:
        ratio = {
            key: fields.vector(key, f"length of {key}") for key in (f"{name}_num", f"{name}_den")
        }
        weight = series(side_by_side([_ratio(fields, ratio)] * size), weight)
        kept |= ratio
    A, B, C, D = keys = [f"{name}_{letter}" for letter in "ABCD"]
    if set(keys) & set(given):
        order = f"states of {name}"
        factor = System(
            fields.matrix(A, order, order),
            fields.matrix(B, order, size),
            fields.matrix(C, size, order),
            fields.matrix(D, size, size, zero_if_absent=True),
        )
        weight = series(_stable(fields, A, factor), weight)
        kept |= dict(zip(keys, factor[:4], strict=True))
    return weight, kept


def _system_values(fields: Fields, name: str, system: GivenSystem, size: int) -> dict[str, Any]:
    """Write a system as a weight's fields. One with a single channel weighs every channel."""
    if system.dt:
        raise fields.error(name, "found a discrete-time system, expected a continuous one")
    with blaming(fields.source, name):
        A, B, C, D = system.explicit()
    if D.shape not in ((1, 1), (size, size)):
        raise fields.error(
            name,
            f"found a system of {dimensions(D.shape)} channels, expected 1 x 1 or {size} x {size}",
        )
    if not A.size:
        return {name: D}
    if system.ratios is not None and D.shape == (1, 1):
        [[ratio]] = system.ratios
        return {f"{name}_num": ratio.top, f"{name}_den": ratio.bottom}
    copies = np.eye(size // len(D))
    named = zip("ABCD", (A, B, C, D), strict=True)
    return {f"{name}_{letter}": np.kron(copies, matrix) for letter, matrix in named}


def _constant(fields: Fields, key: str, size: int) -> Array:
    """Read a matrix, one number a channel, or one number for all."""
    with suppress(InputError):
        return fields.matrix(key, size, size)
    with suppress(InputError):
        return np.diag(fields.vector(key, size))
    with suppress(InputError):
        if abs(number := fields.value(key, float)) <= MAGNITUDE:
            return np.asarray(number * np.eye(size))
    raise fields.error(
        key,
        f"expected one finite number, a list of {size}, or a {size} x {size} matrix, with "
        f"magnitudes within the limit of {MAGNITUDE:g}",
    )


def _ratio(fields: Fields, polynomials: dict[str, Array]) -> System:
    """Realise a ratio of polynomials in s, highest power first, in companion form."""
    top_key, bottom_key = polynomials
    top, bottom = (np.trim_zeros(entries, "f") for entries in polynomials.values())
    if not len(bottom):
        raise fields.error(bottom_key, "found only zeros, expected a denominator")
    if len(top) > len(bottom):
        raise fields.error(top_key, f"the weight is improper; raise the degree of {bottom_key}")
    if not np.abs(np.r_[top, bottom]).max() <= MAGNITUDE**2 * abs(bottom[0]):
        raise fields.error(
            bottom_key,
            f"found the leading coefficient {bottom[0]:g}, too small to divide the others by; "
            "make it 0",
        )
    return _stable(fields, bottom_key, companion([top], bottom))


def _stable(fields: Fields, key: str, weight: System) -> System:
    if not is_stable(weight):
        raise fields.error(
            key,
            f"the weight is unstable, with a pole of real part {spectral_abscissa(weight.A):.4g}; "
            "move its poles into the left half-plane",
        )
    return weight
