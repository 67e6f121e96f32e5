"""Time responses to inputs that are held between samples."""

import numpy as np
from scipy.linalg import expm

from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System


def discretised(system: System, step: float) -> System:
    """Return the exact zero-order-hold equivalent of a continuous-time system."""
    n, inputs = system.B.shape
    flow = expm(step * np.block([[system.A, system.B], [np.zeros((inputs, n + inputs))]]))
    return System(flow[:n, :n], flow[:n, n:], system.C, system.D, step)


def respond(system: System, inputs: Array, state: Array | None = None) -> tuple[Array, Array]:
    """Return a discrete system's outputs, one row a sample, and its final state."""
    current = np.zeros(len(system.A)) if state is None else state
    states = np.empty((len(inputs), len(current)))
    for k, drive in enumerate(inputs @ system.B.T):
        states[k] = current
        current = system.A @ current + drive
    return states @ system.C.T + inputs @ system.D.T, current
