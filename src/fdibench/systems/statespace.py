"""A linear time-invariant system, and quick estimates of its stability and H-infinity norm.

They guide searches and scalings. What a row reports comes from `fdibench.proofs`.
"""

import math
from typing import NamedTuple

import numpy as np
from slycot import ab13dd
from slycot.exceptions import SlycotArithmeticError

from fdibench.systems.arrays import Array, spectral_abscissa, spectral_radius

PENCIL_ENTRIES = 2**22
"""A frequency response holds no more of them at a time."""


class System(NamedTuple):
    """State-space matrices; ``dt`` is the sample time, and 0 in continuous time."""

    A: Array
    B: Array
    C: Array
    D: Array
    dt: float = 0.0

    @property
    def is_stable(self) -> bool:
        return bool(spectral_radius(self.A) < 1 if self.dt else spectral_abscissa(self.A) < 0)

    def response(self, frequencies: Array) -> Array:
        """Return one complex gain matrix a frequency, in rad/s or, if discrete, rad/sample."""
        points = np.exp(1j * frequencies) if self.dt else 1j * frequencies
        parts = []
        for some in np.array_split(points, 1 + len(points) * self.A.size // PENCIL_ENTRIES):
            pencils = some[:, None, None] * np.eye(len(self.A)) - self.A
            parts.append(self.C @ np.linalg.solve(pencils, self.B[None]) + self.D)
        return np.concatenate(parts)


def steady_gain(system: System) -> Array:
    """Return where a stable discrete system, or each of a stack, settles after a unit step."""
    A, B, C, D, _ = system
    return np.asarray(C @ np.linalg.solve(np.eye(A.shape[-1]) - A, B) + D)


def hinf_peak(system: System) -> tuple[float, float]:
    """Return the H-infinity norm, infinite if unstable, and the frequency of its peak."""
    A, B, C, D, dt = system
    if len(A) == 0:
        return float(np.linalg.norm(D, 2)), 0.0
    if not all(np.isfinite(matrix).all() for matrix in (A, B, C, D)) or not system.is_stable:
        return math.inf, math.nan
    return _peak(A, B, C, D, dt)


def hinf_norms(systems: System) -> Array:
    """Return the norm of each system of a stack. B, C and D may be shared by all."""
    A, dt = systems.A, systems.dt
    B, C, D = (np.broadcast_to(matrix, (len(A), *matrix.shape[-2:])) for matrix in systems[1:4])
    norms = np.full(len(A), math.inf)
    for k in np.flatnonzero(spectral_radius(A) < 1 if dt else spectral_abscissa(A) < 0):
        norms[k] = _peak(A[k], B[k], C[k], D[k], dt)[0]
    return norms


def _peak(A: Array, B: Array, C: Array, D: Array, dt: float) -> tuple[float, float]:
    """Slycot's tolerances are absolute, so time, inputs and outputs are brought to order 1."""
    n, inputs, outputs = len(A), B.shape[1], len(C)
    rate = 1.0 if dt else _power_of_two(np.trace(A) / n)
    way_in, way_out = _power_of_two(np.abs(B).max() / rate), _power_of_two(np.abs(C).max())
    scaled = A / rate, np.eye(n), B / (rate * way_in), C / way_out, D / (way_in * way_out)
    try:
        norm, frequency = ab13dd("D" if dt else "C", "I", "S", "D", n, inputs, outputs, *scaled)
    except SlycotArithmeticError:
        return math.inf, math.nan
    return float(norm) * way_in * way_out, float(frequency) * rate


def _power_of_two(value: float) -> float:
    return math.ldexp(1.0, math.frexp(value)[1])


def hinf_norm(system: System) -> float:
    """Return the H-infinity norm, infinite if the system is unstable.

    >>> one = np.ones((1, 1))
    >>> round(hinf_norm(System(-2 * one, one, one, 0 * one)), 9)
    0.5
    """
    return hinf_peak(system)[0]
