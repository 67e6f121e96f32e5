"""Continuous-time systems joined in series and side by side."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System


def static(D: Array) -> System:
    """Return a constant gain as a system without states."""
    return System(np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0)), D)


def side_by_side(systems: Sequence[System]) -> System:
    """Return the block-diagonal system."""
    A, B, C, D = (block_diag(*(system[k] for system in systems)) for k in range(4))
    return System(A, B, C, D)


def series(first: System, second: System) -> System:
    """Feed the output of ``first`` to ``second``. The states of ``first`` come first."""
    corner = np.zeros((len(first.A), len(second.A)))
    return System(
        np.block([[first.A, corner], [second.B @ first.C, second.A]]),
        np.vstack([first.B, second.B @ first.D]),
        np.hstack([second.D @ first.C, second.C]),
        second.D @ first.D,
    )


def part(system: System, outputs: slice = slice(None), inputs: slice = slice(None)) -> System:
    """Return the channel from some inputs to some outputs."""
    return System(system.A, system.B[:, inputs], system.C[outputs], system.D[outputs, inputs])


def transformed(system: System, T: Array) -> System:
    """Return the system in the state x', where x = T x'."""
    A, B, C, D, dt = system
    return System(np.linalg.solve(T, A @ T), np.linalg.solve(T, B), C @ T, D, dt)
