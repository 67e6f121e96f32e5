"""The uncertain plant, and the loop that it forms with an estimator."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fdibench.problems.predictor.block import Block
from fdibench.problems.predictor.coordinates import reframed, rounded
from fdibench.proofs.balls import middle, precise, product, solve
from fdibench.systems.arrays import Array, spectral_radius
from fdibench.systems.box import Box
from fdibench.systems.parametric import ParametricSystem
from fdibench.systems.worst_point import Worst, worst_point


@dataclass(frozen=True, eq=False)
class Plant:
    """y = (the output of ``sensed``) + D2 w, and Ep xp is to be predicted.

    ``box`` holds the user's parameters, and is the unit cube of ``sensed``. The matrices are
    floats or, for a proof, balls. Only `widened` takes any ``block`` into the plant.
    """

    sensed: ParametricSystem
    D2: Array
    Ep: Array
    box: Box
    block: Block | None = None

    @property
    def n(self) -> int:
        return len(self.sensed.A)

    @property
    def ny(self) -> int:
        return len(self.D2)

    @property
    def m(self) -> int:
        return self.sensed.m

    @cached_property
    def nominal(self) -> Array:
        """The point at which every parameter is 0, or as near to that as the box allows."""
        return self.box.nearest(0.0)

    @cached_property
    def least_stable(self) -> Worst:
        return worst_point(lambda point: float(spectral_radius(self.sensed.at(point).A)), self.m)

    @property
    def unobserved(self) -> ParametricSystem:
        """w -> Ep xp, which is the error if nothing is estimated."""
        return replace(self.sensed, C=self.Ep, Dv=np.zeros((len(self.Ep), self.m)))

    @property
    def widened(self) -> Self:
        """The plant with the block's p at the end of w."""
        if self.block is None:
            return self
        sensed = replace(self.sensed, B=np.hstack([self.sensed.B, self.block.B]))
        return replace(self, sensed=sensed, D2=np.hstack([self.D2, self.block.D]), block=None)

    def loop(self, Ae: Array, W: Array) -> ParametricSystem:
        """Return w -> Ep (xp - xe), with the state [xp; xe]."""
        plant, zeros = self.sensed, np.zeros_like(Ae)
        return ParametricSystem(
            A=np.block([[plant.A, zeros], [W @ plant.C, Ae]]),
            B=np.vstack([plant.B, W @ self.D2]),
            C=np.hstack([self.Ep, -self.Ep]),
            Bv=np.vstack([plant.Bv, W @ plant.Dv]),
            Cv=np.hstack([plant.Cv, np.zeros_like(plant.Cv)]),
            Dv=np.zeros((len(self.Ep), self.m)),
        )

    def error_loop(self, Ae: Array, W: Array) -> ParametricSystem:
        """Return the same with the state [xp; xp - xe], in which certificates are stated."""
        return in_error_coordinates(self.loop(Ae, W))

    @property
    def error_coordinates(self) -> Array:
        """The map between [xp; xe] and [xp; xp - xe], which is its own inverse."""
        return np.kron([[1.0, 0.0], [1.0, -1.0]], np.eye(self.n))

    def observer_matrix(self, W: Array) -> Array:
        """Return the Ae with which W makes an observer of the nominal plant."""
        nominal = self.sensed.at(self.nominal)
        return np.asarray(nominal.A - W @ nominal.C)

    @precise()
    def reframed(self, T: Array) -> Self:
        """Enclose the plant in xp', where xp = T xp'."""
        block = self.block and Block(solve(T, self.block.B), self.block.D, product(self.block.C, T))
        return replace(self, sensed=reframed(self.sensed, T), Ep=product(self.Ep, T), block=block)

    def rounded(self) -> Self:
        block = self.block and Block(*map(middle, (self.block.B, self.block.D, self.block.C)))
        return replace(
            self, sensed=rounded(self.sensed), D2=middle(self.D2), Ep=middle(self.Ep), block=block
        )

    def delta(self, point: Array) -> Array:
        """Return the user's parameters for a point of the unit cube, exact at its vertices."""
        delta, free = self.box.lower.copy(), self.box.free
        delta[free] = (1 - point) * self.box.lower[free] + point * self.box.upper[free]
        return np.asarray(np.clip(delta, self.box.lower, self.box.upper))

    def describe(self, point: Array) -> str:
        return f"delta = [{', '.join(f'{value:.6g}' for value in self.delta(point))}]"


def in_error_coordinates(loop: ParametricSystem) -> ParametricSystem:
    """Take a system of floats or of balls from the state [xp; xe] to [xp; xp - xe]."""

    def rows(matrix: Array) -> Array:
        top, bottom = np.vsplit(matrix, 2)
        return np.vstack([top, top - bottom])

    def columns(matrix: Array) -> Array:
        left, right = np.hsplit(matrix, 2)
        return np.hstack([left + right, -right])

    A, B, Bv = rows(columns(loop.A)), rows(loop.B), rows(loop.Bv)
    return replace(loop, A=A, B=B, Bv=Bv, C=columns(loop.C), Cv=columns(loop.Cv))
