"""A design at frozen values of rho: what it achieves there, and which limit it breaks.

Floats only choose the point. What is reported of it is computed in high precision.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import Self

import numpy as np

from fdibench.problems.lpv.cells import blended
from fdibench.problems.lpv.gains import Gains
from fdibench.problems.lpv.limits import Limits
from fdibench.problems.lpv.model import Model
from fdibench.problems.lpv.schedule import at
from fdibench.problems.lpv.statement import Statement
from fdibench.proofs.balls import balls, middle, precise, solve, to_flint
from fdibench.proofs.measurement import bilinear, equilibrated, is_stable, measured_peak
from fdibench.proofs.rationals import LARGEST_ORDER, rationals
from fdibench.systems.arrays import Array, he
from fdibench.systems.box import Box
from fdibench.systems.scaling import gramian, typical_frequency
from fdibench.systems.statespace import System, hinf_norms
from fdibench.systems.stein import doubled_sums

COARSE, FINE = (9, 729), (513, 4225)
"""The most points an axis, and in all."""
DOUBLINGS = 130
STABILITY = Limits(0.0, math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class Grid:
    """The model and the gains at some shares of the box."""

    problem: Statement
    gains: Gains
    shares: Array
    model: Model
    L: Array
    M: Array

    @classmethod
    def of(cls, problem: Statement, gains: Gains, size: tuple[int, int] = COARSE) -> Self:
        box = problem.plant.box
        shares = Box.unit(box.dimension).sample(*size)
        return cls(problem, gains, shares, *problem.frozen(gains, box.lower + shares * box.width))

    @cached_property
    def poles(self) -> Array:
        return np.linalg.eigvals(self.model.A - self.L @ self.model.H)

    @cached_property
    def norms(self) -> Array:
        return np.asarray(np.linalg.norm(self.L, 2, axis=(1, 2)))

    def instability(self) -> str:
        point = int(self.poles.real.max(axis=1).argmax())
        if (real := self.poles[point].real.max()) < 0 or self._admits(STABILITY, point):
            return ""
        return f"the error is unstable{self._at(point)}, with a pole of real part {real:.4g}"

    def flaw(self) -> str:
        """Word a limit that the gains break at some point, or return ""."""
        limits = self.problem.limits
        if unstable := self.instability():
            return unstable
        for point, index in np.argwhere(limits.excludes(self.poles))[:1]:
            if not self._admits(limits, point):
                return (
                    f"the pole {np.real_if_close(self.poles[point, index]):.7g}{self._at(point)} "
                    f"breaks decay_rate = {limits.decay_rate:g} or pole_radius = "
                    f"{limits.pole_radius:g}"
                )
        if (norm := self.norms.max()) > limits.loosened().gain_bound:
            where = self._at(int(self.norms.argmax()))
            return f"the norm of L is {norm:.7g}{where}, above {limits.gain_bound:g}"
        return ""

    @precise()
    def worst(self, name: str) -> float:
        """Return a channel's largest squared H-infinity norm, or variance."""
        if self.gains.M is None:  # The formula of exact decoupling leaves no error.
            return 0.0
        model, L, M = self._enclosed(int(np.nan_to_num(self._estimates(name)).argmax()))
        system = model.error_system(L, M, model.channels[name])
        if self.model.by_variance:
            return _variance(system)
        gain = measured_peak(system).gain
        return math.nextafter(gain * gain, 0.0) if gain < math.inf else gain

    def _estimates(self, name: str) -> Array:
        A, B, C, D, _ = self.model.error_system(self.L, self.M, self.model.channels[name])
        x = self.problem.units.states[:, None]
        A, B, C = A * x.T / x, B / x, C * x.T
        if len(A) == 1:
            return np.zeros(1)
        if not self.model.by_variance:
            return hinf_norms(System(A, B, C, D))
        return np.array(
            [np.trace(c @ gramian(a, b) @ c.T) for a, b, c in zip(A, B, C, strict=True)]
        )

    def _enclosed(self, point: int) -> tuple[Model, Array, Array]:
        there = partial(blended, shares=self.shares[point])
        gains, stored = balls(self.gains), self.problem.plant.readings()[0]
        L = there(gains.L)
        if gains.P is not None and gains.lyapunov_varies:
            L = solve(there(he(gains.P)), there(he(gains.P) @ gains.L))
        M = balls(self.M[point]) if gains.M is None else there(gains.M)
        return balls(self.problem.model_of(stored)).mapped(there), L, M

    @precise()
    def _admits(self, limits: Limits, point: int) -> bool:
        model, L, _ = self._enclosed(point)
        midpoints = [[entry.mid() for entry in row] for row in model.A - L @ model.H]
        return len(L) <= LARGEST_ORDER and limits.admits(rationals(midpoints))

    def _at(self, point: int) -> str:
        return at(self.problem.plant.box.at(self.shares[point]))


def _variance(system: System) -> float:
    """Sum the Gramian's series by doubling. Every partial sum lies under the whole."""
    if not is_stable(system):
        return math.inf
    system = equilibrated(system)
    A, B = (to_flint(X).mid() for X in bilinear(system, typical_frequency(middle(system.A)))[:2])
    C, sums = to_flint(system.C), doubled_sums(A, B * B.transpose())
    for power, total in islice(sums, 1, DOUBLINGS + 1):
        covariance = total
        if (power * power.transpose()).trace() < 1e-60:
            break
    return math.nextafter(float((C * covariance * C.transpose()).trace()), 0.0)
