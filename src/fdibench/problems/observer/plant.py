"""The plant, its admitted faults and their level: all that design and verification work on."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fdibench.problems.observer.faults import Faults
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System, hinf_norm


@dataclass(frozen=True, eq=False, kw_only=True)
class Plant:
    """dx/dt = A x + Bd d,  y = Delta (C x + Dd d),  z = Cz x."""

    A: Array
    Bd: Array
    C: Array
    Dd: Array
    Cz: Array
    faults: Faults
    gamma_fault: float

    @property
    def n(self) -> int:
        return len(self.A)

    @property
    def ny(self) -> int:
        return len(self.C)

    @property
    def nd(self) -> int:
        return int(self.Bd.shape[1])

    @property
    def stability_only(self) -> bool:
        return self.gamma_fault == math.inf

    @property
    def fault_order(self) -> int:
        """The order of the fault-level inequality, after a Schur complement on Cz."""
        return self.n if self.stability_only else self.n + self.nd

    @property
    def sensing(self) -> Array:
        """[C Dd], as far as it enters the fault-level inequality."""
        return np.hstack([self.C, self.Dd])[:, : self.fault_order]

    @cached_property
    def open_loop_norm(self) -> float:
        return hinf_norm(self.error_system(np.zeros((self.n, self.ny))))

    def with_sensors(self, sensors: Array) -> Self:
        """Return the plant with only these sensors, in rising order, which must be whole groups."""
        place = {int(sensor): index for index, sensor in enumerate(sensors)}
        groups = tuple(
            tuple(map(place.__getitem__, g)) for g in self.faults.groups if g[0] in place
        )
        faults = Faults(len(sensors), groups, min(self.faults.limit, len(groups)))
        return replace(self, C=self.C[sensors], Dd=self.Dd[sensors], faults=faults)

    def error_system(self, L: Array, pattern: Array | float = 1.0) -> System:
        """Return d -> z error with the sensors that are 0 in the pattern switched off."""
        gain = L * pattern
        feedthrough = np.zeros((len(self.Cz), self.nd))
        return System(self.A + gain @ self.C, self.Bd + gain @ self.Dd, self.Cz, feedthrough)
