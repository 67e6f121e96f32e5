"""A model's sampled loop in floats, at stacks of points, and the responses of a detector to it."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from audit.claims import Fields
from audit.exact import Array

DOUBLINGS = 12
"""A response is followed for two to this power of samples, so that its sum is a lower bound."""


class Stack(NamedTuple):
    A: Array
    B: Array
    C: Array
    D: Array


def sizes_of(problem: Fields) -> Array:
    """Return those of the commands, disturbances, noises and faults."""
    healthy = [
        size for key in ("inputs", "disturbances", "sensors") for size in problem[key].values()
    ]
    return np.array([*healthy, *(fault["size"] for fault in problem["faults"].values())])


def limits_of(problem: Fields) -> Array:
    return np.array([[each["min"], each["max"]] for each in problem["parameters"].values()]).T


def loops(problem: Fields, points: Array) -> Stack:
    """Return the loop from those signals to the log. It has one input, and a static controller."""
    values = dict(zip(problem["parameters"], points.T, strict=True))
    top = np.hstack([np.array(problem[key], dtype=object) for key in ("A", "B", "Bd")])
    C, n = np.array(problem["C"]), len(top)
    rates = np.zeros((len(points), n + 2, n + 2))
    for (row, column), entry in np.ndenumerate(top):
        rates[:, row, column] = eval(str(entry), {}, values)  # The generator wrote it.
    A, B, Bd = np.split(expm(rates * problem["sample_time"])[:, :n], [n, n + 1], axis=2)
    x, command, d, noise, f = np.split(
        np.eye(n + len(sizes_of(problem))), np.cumsum([n, 1, 1, len(C)])
    )
    y, push = C @ x + noise, 0 * command
    for fault, signal in zip(problem["faults"].values(), f, strict=True):
        if "input" in fault:
            push = push + signal
        else:
            y[list(problem["sensors"]).index(fault["sensor"])] += signal
    u = command + np.array(problem.get("controller", {"D": np.zeros((1, len(C)))})["D"]) @ y
    moved, log = A @ x + B @ (u + push) + Bd @ d, np.tile(np.vstack([u, y]), (len(points), 1, 1))
    return Stack(moved[..., :n], moved[..., n:], log[..., :n], log[..., n:])


def watched(loop: Stack, design: Fields) -> Stack:
    """Return the loop with the detector behind it, whose states come last."""
    D = np.array(design["D"])
    static = np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0))
    A, B, C = (np.array(design[key]) for key in "ABC") if "A" in design else static
    count, n = loop.A.shape[:2]
    whole = np.zeros((count, n + len(A), n + len(A)))
    whole[:, :n, :n], whole[:, n:, :n], whole[:, n:, n:] = loop.A, B @ loop.C, A
    rows = np.concatenate([D @ loop.C, np.tile(C, (count, 1, 1))], axis=2)
    return Stack(whole, np.concatenate([loop.B, B @ loop.D], axis=1), rows, D @ loop.D)


def orbit(first: Array, A: Array, doublings: int) -> Array:
    """Return first A^k, by point, k, row and column."""
    rows = first[:, None]
    for _ in range(doublings):
        moved = (rows.reshape(len(A), -1, A.shape[-1]) @ A).reshape(rows.shape)
        rows, A = np.concatenate([rows, moved], axis=1), A @ A
    return rows


def norms(system: Stack) -> Array:
    """Return the l1 norms from below, by point, residual and input."""
    A, B, C, D = system
    half, (count, n, inputs) = DOUBLINGS // 2, B.shape
    rows = orbit(C, A, half).reshape(count, -1, n)
    columns = orbit(B.mT, np.linalg.matrix_power(A, 2**half).mT, half).reshape(count, -1, n)
    samples = np.abs(rows @ columns.mT).reshape(count, 2**half, -1, 2**half, inputs)
    return np.asarray(np.abs(D) + samples.sum(axis=1).sum(axis=2))


def steady_gains(system: Stack) -> Array:
    A, B, C, D = system
    return np.asarray(C @ np.linalg.solve(np.eye(A.shape[-1]) - A, B) + D)
