"""The LMIs of a filter for a given reference, and the filter that their solution stands for."""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fdibench.errors import Failed, Infeasible, InputError
from fdibench.problems.design import Design
from fdibench.problems.filter.admissibility import minimum_gain
from fdibench.problems.filter.system_set import SystemSet
from fdibench.solvers.clock import polishing
from fdibench.solvers.filter.conditioning import Conditioning, dwell
from fdibench.solvers.filter.shared.dissipation import sector, selectors
from fdibench.solvers.filter.shared.multipliers import Multipliers
from fdibench.solvers.sdp.backend import Backend, Solution
from fdibench.solvers.sdp.lmi import Affine, he, symmetric, symmetric_variable, variable
from fdibench.systems.arrays import Array, spectral_radius
from fdibench.systems.statespace import System


@dataclass(frozen=True, eq=False)
class Iterate:
    """A solution in conditioned coordinates; ``sizes`` are the reference's state scales.

    The Lyapunov function is x'Z x + e'W e, where x is the state of plant and reference, and e is
    x less the filter's state. ``hatted`` is the filter with its first two matrices times W.
    Without ``multipliers`` it holds for a few plants only, and is no certificate.
    """

    gamma: float
    reference: System
    sizes: Array
    Z: Array
    W: Array
    hatted: System
    multipliers: list[Array]
    feasible: bool

    def normalised(self) -> Self:
        """Scale residual and reference together, so that the reference has minimum gain 1."""
        factor = 1 / minimum_gain(self.reference)
        A, B, C, D = (factor * matrix for matrix in self.hatted[:4])
        return replace(
            self,
            gamma=factor * self.gamma,
            reference=self.reference._replace(
                C=factor * self.reference.C, D=factor * self.reference.D
            ),
            Z=factor * self.Z,
            W=factor * self.W,
            hatted=System(A, B, C, D),
            multipliers=[factor * matrix for matrix in self.multipliers],
        )

    def design(self, conditioning: Conditioning) -> Design:
        """Recover the filter, in the coordinates that make its part of P the identity."""
        values, vectors = np.linalg.eigh(self.W)
        if not values[0] > 0:
            raise Failed("the solver's Lyapunov matrix is not positive, so it gives no filter")
        root, inverse = vectors * np.sqrt(values), vectors / np.sqrt(values)
        A, B, C, D, _ = self.hatted
        detector = System(inverse.T @ A @ inverse, inverse.T @ B, C @ inverse, D)
        P = np.block([[self.Z + self.W, -root], [-root.T, np.eye(len(root))]])
        certificate = [P, *self.multipliers] if self.multipliers else []
        matrices = conditioning.matrices(detector, self.reference, self.sizes, certificate)
        return Design(matrices, claimed=self.gamma * conditioning.units.scale)


@dataclass(frozen=True, eq=False)
class Synthesiser:
    """A conditioned problem with a solver.

    ``skew`` lets G differ from 0, and ``pole_radius`` limits the filter's poles, in rad/s.
    Conditioned ``plants`` take the place of the uncertain set, each with a Z of its own.
    """

    conditioning: Conditioning
    backend: Backend
    skew: bool = True
    pole_radius: float = np.inf
    plants: tuple[System, ...] = ()

    def __post_init__(self) -> None:
        slowest = np.abs(np.linalg.eigvals(self.conditioning.problem.tamed.centre.A)).min()
        if self.pole_radius < slowest / 1000:
            raise InputError(
                f"pole_radius: found {self.pole_radius:g} rad/s, expected at least a thousandth "
                f"of the slowest pole of plant and weights, {slowest:.4g} rad/s"
            )

    def best_filter(self, reference: System, sizes: Array) -> Iterate:
        """Minimise gamma for a reference in conditioned coordinates."""
        unknowns = Synthesis(self, len(reference.A))
        return unknowns.iterate(unknowns.solve(reference), reference, sizes)

    def first_filter(self, reference: System) -> Iterate:
        """Do the same for a reference in the user's terms."""
        return self.best_filter(*self.conditioning.inward(reference))

    def design(self, iterate: Iterate) -> Design:
        """Recover the filter, trading a very fast one for a slower one that is as good.

        Where the optimum is a limit, the solver's poles run away for its last digits.
        """
        design, problem = iterate.design(self.conditioning), self.conditioning.problem
        detector, reference = problem.pair(design)
        limit = problem.stiff_from(reference)
        if iterate.feasible and self.pole_radius == np.inf and spectral_radius(detector.A) > limit:
            with suppress(Failed), polishing():
                # A copy of the back end keeps this solve out of the row's time and iterations.
                limited = replace(self, backend=copy(self.backend), pole_radius=limit / 2)
                slower = limited.best_filter(iterate.reference, iterate.sizes)
                if slower.feasible and slower.gamma <= iterate.gamma * (1 + 1e-5):
                    return slower.design(self.conditioning)
        return design


class Synthesis:
    """The unknowns for a reference of a given order, and the bounded-real forms in them."""

    def __init__(self, synthesiser: Synthesiser, order: int) -> None:
        conditioning, self.backend = synthesiser.conditioning, synthesiser.backend
        model = SystemSet.of(*synthesiser.plants) if synthesiser.plants else conditioning.model
        nf = conditioning.problem.nf
        self.model, self.faults = model, nf
        nk, sensors = model.order + order, model.outputs - nf
        self.gamma, self.Z, self.W = variable(), symmetric_variable(nk), symmetric_variable(nk)
        self.Ah, self.Bh = variable(nk, nk), variable(nk, sensors)
        self.Ch, self.Dh = variable(nf, nk), variable(nf, sensors)
        self.multipliers = Multipliers.of(model.structure, synthesiser.skew)
        self.others = [symmetric_variable(nk) for _ in synthesiser.plants[1:]]
        self.positive = [self.Z, *self.others, self.W, *self.multipliers.positive]
        if (radius := synthesiser.pole_radius / conditioning.units.frequency) < np.inf:
            self.positive.append(symmetric([[self.W, self.Ah / radius], [self.W]]))
        self.x, self.e, self.w, self.p, self.z = selectors(
            nk, nk, model.inputs, model.structure.shape[0], nf
        )
        # A lightly damped mode of the plant lingers, whereas the filter may damp its error.
        A = model.mixed().A
        self.x *= np.r_[dwell(A), np.ones(order)][:, None]
        self.e *= np.r_[np.linalg.norm(A, axis=0) ** -0.5, np.ones(order)][:, None]

    def forms(self, reference: System) -> list[Affine]:
        """Return one matrix a vertex that must be negative. Cr and Dr may be unknowns."""
        x, e, w, p, z = self.x, self.e, self.w, self.p, self.z
        (plant, xr), xk = np.split(x, [self.model.order]), x - e
        from_state = (z.T @ self.Ch - e.T @ self.Ah) @ xk - z.T @ reference.C @ xr
        from_sensors = z.T @ self.Dh - e.T @ self.Bh
        supply = self.gamma * (w.T @ w + z.T @ z)
        forms, vertices = [], self.model.vertices
        own = [self.Z, *self.others] if self.others else [self.Z] * len(vertices)
        for Z, (A, B, C, D, _) in zip(own, vertices, strict=True):
            storage = x.T @ Z + e.T @ self.W
            inputs = np.vstack([w, p])
            f, sensed, q = np.split(C @ plant + D @ inputs, [self.faults, self.model.outputs])
            flow = np.vstack([A @ plant + B @ inputs, reference.A @ xr + reference.B @ f])
            half = storage @ flow + from_state + from_sensors @ sensed - z.T @ reference.D @ f
            forms.append(he(half) + sector(q, p, self.multipliers.matrices) - supply)
        return forms

    def costate(self, Z: Affine, W: Affine) -> Affine:
        """Return the Q with which the flow of the reference's state enters the forms."""
        n = self.model.order
        return self.x.T @ Z[:, n:] + self.e.T @ W[:, n:]

    def solve(self, reference: System) -> Solution:
        forms = self.forms(reference)
        try:
            return self.backend.minimize(self.gamma, positive=self.positive, negative=forms)
        except Infeasible as error:  # A large gamma always does, if the plants allow any.
            raise Failed(str(error)) from None

    def slopes(self, solution: Solution) -> Array:
        """Return the gradient of the optimum in [Ar Br; Cr Dr], from the duals."""
        if solution.duals is None:
            raise Failed(f"{solution.engine} gives no duals")
        plant, xr = np.split(self.x, [self.model.order])
        left = np.vstack([self.costate(self.Z.value, self.W.value).T, -self.z])
        _, _, C, D, _ = self.model.vertices[0]
        f = (C @ plant + D @ np.vstack([self.w, self.p]))[: self.faults]
        dual = np.concatenate(solution.duals[len(self.positive) :]).sum(axis=0)
        return np.asarray(2 * left @ dual @ np.vstack([xr, f]).T)

    def iterate(self, solution: Solution, reference: System, sizes: Array) -> Iterate:
        hatted = System(self.Ah.value, self.Bh.value, self.Ch.value, self.Dh.value)
        return Iterate(
            solution.value,
            reference,
            sizes,
            self.Z.value,
            self.W.value,
            hatted,
            [] if self.others else self.multipliers.values(),
            solution.feasible,
        )
