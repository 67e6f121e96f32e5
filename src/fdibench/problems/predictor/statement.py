"""The predictor problem's data and what follows from them: all that its judges work on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from fdibench.problems.base import Problem
from fdibench.problems.design import Design
from fdibench.problems.predictor.block import Block
from fdibench.problems.predictor.coordinates import reframed, steady_coordinates
from fdibench.problems.predictor.plant import Plant
from fdibench.proofs.balls import BITS, balls, precise
from fdibench.systems.arrays import Array
from fdibench.systems.box import Box
from fdibench.systems.parametric import ParametricSystem


@dataclass(frozen=True, eq=False, kw_only=True)
class Statement(Problem):
    Ap: Array
    Cp: Array
    D1: Array
    D2: Array
    Ep: Array
    BA: Array
    CA: Array
    BC: Array
    CC: Array
    delta_lower: Array
    delta_upper: Array
    dt: float
    max_boxes: int | None
    block: Block | None = None

    @cached_property
    def plant(self) -> Plant:
        """The plant in the user's coordinates, over the unit cube, and so rounded."""
        given = self._given_plant()
        return replace(given, sensed=given.sensed.over(given.box))

    def enclosed_plant(self, bits: int = BITS) -> Plant:
        """Return the same in balls, formed from the user's own numbers."""
        given = self._given_plant()
        with precise(bits):
            lifted = balls(given)
            return replace(lifted, sensed=lifted.sensed.over(lifted.box), box=given.box)

    @precise()
    def enclosed_loop(self, gains: Design, T: Array | None = None) -> ParametricSystem:
        """Enclose w -> z with the state [xp; xp - xe] or, given T, with each half as T x'."""
        loop = balls(self.enclosed_plant().error_loop(balls(gains["Ae"]), balls(gains["W"])))
        return loop if T is None else reframed(loop, np.kron(np.eye(2), T))

    @precise()
    def certified_loop(self, design: Design, T: Array | None = None) -> ParametricSystem:
        """Enclose the loop whose gain a certificate bounds: with a block, under ``scaling``."""
        plant = self.enclosed_plant()
        if plant.block is None:
            return self.enclosed_loop(design, T)
        loop = balls(plant.widened.error_loop(balls(design["Ae"]), balls(design["W"])))
        loop = balls(plant.block.scaled(loop, *balls(design["scaling"]).T))
        return loop if T is None else reframed(loop, np.kron(np.eye(2), T))

    @cached_property
    def coordinates(self) -> Array:
        """The T of xp = T xp' under which floats can be trusted; mostly the identity."""
        return steady_coordinates(self.enclosed_plant().sensed)

    @cached_property
    def steady_plant(self) -> Plant:
        return self.enclosed_plant().reframed(self.coordinates).rounded()

    @cached_property
    def zero_error(self) -> float:
        """An estimate of what the estimate 0 leaves: the norm of w -> Ep xp at its worst vertex."""
        return self.steady_plant.unobserved.worst_vertex_norm()

    def _given_plant(self) -> Plant:
        Bv, Dv = np.vsplit(block_diag(self.BA, self.BC), [len(self.Ap)])
        sensed = ParametricSystem(self.Ap, self.D1, self.Cp, Bv, np.vstack([self.CA, self.CC]), Dv)
        return Plant(sensed, self.D2, self.Ep, Box(self.delta_lower, self.delta_upper), self.block)

    @property
    def sizes(self) -> dict[str, int]:
        ny, nw = self.D2.shape
        return {"n": len(self.Ap), "ny": ny, "nw": nw, "nz": len(self.Ep), "m": self.plant.m}
