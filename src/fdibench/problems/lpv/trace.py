"""A simulated run."""

from typing import NamedTuple

from fdibench.systems.arrays import Array


class Trace(NamedTuple):
    """One row a sample: the wanted Q f, its estimate r, and the true scheduling parameters."""

    time: Array
    fault: Array
    estimate: Array
    rho: Array
