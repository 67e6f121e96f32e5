"""The inequality that bounds the gain of an uncertain system, and the search for its unknowns."""

from typing import Any

import numpy as np

from fdibench.problems.filter.system_set import SystemSet
from fdibench.solvers.filter.conditioning import dwell
from fdibench.solvers.filter.shared.multipliers import Multipliers
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import he, symmetric_variable, variable
from fdibench.systems.arrays import Array


def selectors(*sizes: int) -> list[Array]:
    """Return the matrices that pick consecutive parts of the given sizes from one vector."""
    return np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])


def sector(q: Array, p: Array, multipliers: tuple[Any, Any, Any]) -> Any:
    """Return the form q'Sq q - p'Sp p + 2 q'G p, which is not negative where p = Delta q."""
    if not len(p):
        return 0
    Sq, Sp, G = multipliers
    cross = q.T @ G @ p
    return q.T @ Sq @ q - p.T @ Sp @ p + cross + cross.T


def analysis(systems: SystemSet, backend: Backend, margin: float) -> list[Array]:
    """Return the P, S and G that seem to prove the least gain of a conditioned set.

    Without inputs and outputs they prove stability, by the widest margin.
    """
    n, rows = systems.order, systems.structure.shape[0]
    P, gamma, multipliers = symmetric_variable(n), variable(), Multipliers.of(systems.structure)
    x, p, w, z = selectors(n, rows, systems.inputs, systems.outputs)
    x, inputs = dwell(systems.mixed().A)[:, None] * x, np.vstack([w, p])
    forms = []
    for A, B, C, D, _ in systems.vertices:
        error, q = np.split(C @ x + D @ inputs, [systems.outputs])
        half = x.T @ P @ (A @ x + B @ inputs) + z.T @ error
        forms.append(he(half) + sector(q, p, multipliers.matrices))
    if len(z):
        negative = [form - gamma * (w.T @ w + z.T @ z) for form in forms]
        backend.minimize(
            gamma, positive=[P, *multipliers.positive], negative=negative, margin=margin
        )
    else:
        positive = [P, *([multipliers.matrices[0]] if rows else [])]
        wide = [M + gamma * np.eye(M.shape[0]) for M in [*positive, *(-form for form in forms)]]
        limits = [np.eye(M.shape[0]) - M for M in positive]
        backend.minimize(gamma, semidefinite=[*wide, *limits], insist=False)
    return [P.value, *multipliers.values()]
