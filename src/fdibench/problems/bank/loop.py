"""The closed loop that the estimators watch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from fdibench.problems.bank.plant import Plant
from fdibench.systems.arrays import Array
from fdibench.systems.connection import blocks
from fdibench.systems.statespace import System


@dataclass(frozen=True, eq=False)
class Loop:
    """Plant and controller, with the state x = [xp; xc].

    The member for fault i takes the other faults as disturbances: v = [w; other faults /
    nuisance], with |v| <= 1. The uncertainty is the feedback p = diag(eta) q around the centre.
    """

    plant: Plant
    controller: System
    nuisance: float

    @property
    def order(self) -> int:
        return len(self.plant.Ap) + len(self.controller.A)

    @property
    def nv(self) -> int:
        return self.plant.nw + self.plant.nf - 1

    @cached_property
    def C(self) -> Array:
        """The nominal output matrix, which the estimators use."""
        return np.pad(self.plant.Cp, [(0, 0), (0, len(self.controller.A))])

    def at(self, eta: Array) -> System:
        """Return (w, f) -> y at one point of the box, or at a stack of them."""
        plant = self.plant
        Ap, Bp, Cp = plant.at(eta)
        return self._closed(
            Ap, Bp, Cp, np.hstack([plant.Dp1, plant.Ra]), np.hstack([plant.Dp2, plant.Rs])
        )

    @cached_property
    def to_readings(self) -> System:
        """(w, f, p) -> y at the centre of the box."""
        plant = self.plant
        HA, HB, HC = (perturbation.H for perturbation in plant.perturbations)
        Hx, Hy = np.vsplit(-block_diag(np.hstack([HA, HB]), HC)[:, plant.free], [len(plant.Ap)])
        Ap, Bp, Cp = plant.at(np.zeros(plant.m))
        return self._closed(
            Ap, Bp, Cp, np.hstack([plant.Dp1, plant.Ra, Hx]), np.hstack([plant.Dp2, plant.Rs, Hy])
        )

    @cached_property
    def to_channels(self) -> System:
        """(w, f, p) -> q at the centre of the box."""
        plant, (A, B, C, D, _), (_, _, Cc, Dc, _) = self.plant, self.to_readings, self.controller
        n, inputs = len(plant.Ap), B.shape[1]
        # Each signal is a matrix that acts on (x, w, f, p).
        xp, xc = np.vsplit(np.eye(len(A), len(A) + inputs), [n])
        u = Cc @ xc + Dc @ np.hstack([C, D])
        GA, GB, GC = (perturbation.G for perturbation in plant.perturbations)
        q = (plant.reach[:, None] * np.vstack([GA @ xp, GB @ u, GC @ xp]))[plant.free]
        return System(A, B, q[:, : len(A)], q[:, len(A) :], 1.0)

    def for_fault(self, system: System, fault: int) -> System:
        """Turn the inputs (w, f, ...) of a system into (v, this fault, ...)."""
        return system._replace(B=self.by_fault(system.B, fault), D=self.by_fault(system.D, fault))

    def by_fault(self, matrix: Array, fault: int) -> Array:
        """Do the same to the columns of a matrix."""
        nw, nf, inputs = self.plant.nw, self.plant.nf, matrix.shape[-1]
        others = nw + np.delete(np.arange(nf), fault)
        order = np.r_[:nw, others, nw + fault, nw + nf : inputs]
        sizes = np.where(np.isin(order, others), self.nuisance, 1.0)
        return np.asarray(matrix[..., order] * sizes)

    def _closed(self, Ap: Array, Bp: Array, Cp: Array, B: Array, D: Array) -> System:
        Ac, Bc, Cc, Dc, _ = self.controller
        A = blocks([[Ap + Bp @ Dc @ Cp, Bp @ Cc], [Bc @ Cp, Ac]])
        C = blocks([[Cp, np.zeros(Bc.T.shape)]])
        return System(A, blocks([[B + Bp @ Dc @ D], [Bc @ D]]), C, D, 1.0)
