"""A simulated run, and the conditions that it is made under."""

from typing import NamedTuple

from fdibench.systems.arrays import Array


class Conditions(NamedTuple):
    """``rho`` holds the parameters of an open-loop run; ``known_gravity`` is for a flight."""

    horizon: float
    noise: bool = True
    disturbance: bool = True
    known_gravity: bool = False
    rho: tuple[float, ...] | None = None
    seed: int = 0
    faults: bool = True


class Tracking(NamedTuple):
    """A flight's roll, pitch, yaw and altitude, one row a sample."""

    commanded: Array
    true: Array
    measured: Array
    estimated: Array


class Trace(NamedTuple):
    """One row a sample: the wanted Q f, its estimate r, and the true scheduling parameters."""

    time: Array
    fault: Array
    estimate: Array
    rho: Array
    tracking: Tracking | None = None
