"""The admitted plants in rational numbers: nothing that derives from the user's data is rounded."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fdibench.fields.realisation import companion
from fdibench.problems.filter.structure import Structure
from fdibench.problems.filter.system_set import SystemSet, matrix_of, quarters, system_of
from fdibench.proofs.balls import middle, norm_above, precise
from fdibench.proofs.rationals import exact_solve, rationals
from fdibench.systems.arrays import Array
from fdibench.systems.connection import series, side_by_side, static
from fdibench.systems.statespace import System


def exactly(system: System) -> System:
    A, B, C, D = map(rationals, system[:4])
    return System(A, B, C, D)


def rounded(system: System) -> System:
    A, B, C, D = map(middle, system[:4])
    return System(A, B, C, D)


def exact_series(first: System, second: System) -> System:
    return exactly(series(exactly(first), exactly(second)))


def exact_weight(fields: Mapping[str, Any], name: str, size: int) -> System:
    """Return a channel's weight from the fields that `read_weight` has accepted."""
    weight = static(fields.get(name, np.eye(size)))
    if f"{name}_den" in fields:
        top, bottom = (np.trim_zeros(fields[f"{name}_{end}"], "f") for end in ("num", "den"))
        ratio = companion([rationals(top)], rationals(bottom))
        weight = exact_series(side_by_side([ratio] * size), weight)
    if f"{name}_A" in fields:
        weight = exact_series(System(*(fields[f"{name}_{letter}"] for letter in "ABCD")), weight)
    return exactly(weight)


def member(plants: SystemSet, point: Array) -> System:
    """Return the member of an exact set at a Delta, or at shares of the vertices.

    The point may stray from the set by rounding. The member is surely in it.
    """
    if not plants.structure.blocks:
        shares = rationals(np.abs(point))
        terms = [s * matrix_of(v) for s, v in zip(shares, plants.vertices, strict=True) if s]
        return system_of(sum(terms) / shares.sum(), plants.order)
    delta = _admitted(plants.structure, point)
    direct, F, E, H = quarters(matrix_of(plants.vertices[0]), delta)
    q = exact_solve(rationals(np.eye(len(H))) - H @ delta, E)
    return system_of(direct + F @ (delta @ q), plants.order)


def response(system: System, frequency: float) -> Array:
    """Return the gain G as [Re G, -Im G; Im G, Re G], or as it is at 0 and at infinity."""
    A, B, C, D, _ = system
    if frequency == math.inf:
        return D
    if frequency == 0:
        return np.asarray(D - C @ exact_solve(A, B))
    A, B, C, D = (np.kron(np.eye(2, dtype=int).astype(object), matrix) for matrix in system[:4])
    turn = np.kron([[0.0, -frequency], [frequency, 0.0]], np.eye(len(system.A)))
    return np.asarray(D + C @ exact_solve(rationals(turn) - A, B))


@precise()
def _admitted(structure: Structure, point: Array) -> Array:
    delta = rationals(np.zeros(structure.shape))
    for block, p, q in structure:
        entries = point[p, q]
        if block.is_scalar:
            delta[p, q] = rationals(np.clip(entries[0, 0], -1, 1) * np.eye(block.rows))
        else:
            delta[p, q] = rationals(entries) / rationals(max(norm_above(entries), 1.0))
    return delta
