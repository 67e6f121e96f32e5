"""Coordinates in which floats can be trusted with a plant, and changes of coordinates in balls."""

from dataclasses import fields, replace
from itertools import islice

import numpy as np

from fdibench.proofs.balls import balls, from_flint, middle, precise, product, solve, to_flint
from fdibench.systems.arrays import Array
from fdibench.systems.magnitudes import state_units
from fdibench.systems.parametric import ParametricSystem
from fdibench.systems.scaling import balancing
from fdibench.systems.stein import doubled_sums

HARMLESS_GROWTH = 30.0
DOUBLINGS = 64
PASSES = 4


@precise()
def steady_coordinates(system: ParametricSystem) -> Array:
    """Return T such that, with x = T x', no free response at the centre grows much on its way.

    A companion form with slow poles needs that. Most plants do not, and get the identity; so does
    an unstable one.
    """
    A, B, C, _, _ = balls(system.centre)
    units = state_units(middle(A), middle(B), middle(C))
    A = A * units / units[:, None]
    if _is_steady(middle(A)):
        return np.eye(len(A))
    try:
        reach, observe = _sum_of_powers(A), _sum_of_powers(A.T)
        T = balls(np.eye(len(A)))
        for _ in range(PASSES):  # A pass in floats gains some five digits.
            step = balancing(middle(reach), middle(observe))
            reach, observe = solve(step, solve(step, reach).T), product(step.T, observe, step)
            T = product(T, step)
    except np.linalg.LinAlgError:
        return np.eye(len(A))
    return np.asarray(units[:, None] * middle(T))


@precise()
def reframed(system: ParametricSystem, T: Array) -> ParametricSystem:
    """Enclose the system in x', where x = T x'."""
    system = balls(system)
    if np.array_equal(T, np.eye(len(T))):
        return system
    columns = solve(T, np.hstack([product(system.A, T), system.B, system.Bv]))
    A, B, Bv = np.hsplit(columns, np.cumsum([len(T), system.B.shape[1]]))
    return replace(system, A=A, B=B, Bv=Bv, C=product(system.C, T), Cv=product(system.Cv, T))


def rounded(system: ParametricSystem) -> ParametricSystem:
    """Return the nearest floats, which serve a solver or a search and prove nothing."""
    return ParametricSystem(*(middle(getattr(system, field.name)) for field in fields(system)))


def _is_steady(A: Array) -> bool:
    for _ in range(DOUBLINGS):
        if not 1 < (size := np.linalg.norm(A, 2)) < HARMLESS_GROWTH:
            break
        A = A @ A
    return bool(size <= 1)


def _sum_of_powers(A: Array) -> Array:
    """Solve X = A X A' + I by doubling, on midpoints in high precision."""
    sums = doubled_sums(to_flint(A).mid(), to_flint(np.eye(len(A))))
    for power, total in islice(sums, DOUBLINGS):
        size = (power * power.transpose()).trace()
        if size < 1e-10:
            return from_flint(total)
        if not size < 1e60:
            break
    raise np.linalg.LinAlgError("the powers of a matrix do not vanish")
