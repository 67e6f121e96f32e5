"""The sampled loop for the families that know no input: predictor and bank."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fdibench.models.approximations.covering import probes
from fdibench.models.approximations.derivation import from_log
from fdibench.models.approximations.magnitudes import noise_in, regular_sizes
from fdibench.models.approximations.uncertain_loop import UncertainLoop, named
from fdibench.models.diagnosis import require_stable
from fdibench.models.loop import sampled_loop
from fdibench.models.model import Model
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System


@dataclass(frozen=True, eq=False)
class SampledLoop:
    """x+ = A x + Bw w + Bf f and readings = C x + Dw w + Df f, with A and C uncertain.

    Each entry of w and f is at most 1. The commands are part of w, and the logged inputs are
    further readings, free of noise: so an estimator can learn them, although it is told nothing.
    """

    loop: UncertainLoop
    Bw: Array
    Dw: Array
    Bf: Array
    Df: Array
    sensors: Array
    noise: Array
    notes: tuple[str, ...]

    @classmethod
    def of(cls, model: Model, loop_gain: float) -> Self:
        require_stable(model, model.name)
        sizes, healthy = regular_sizes(model), model.signals.healthy
        u, y = from_log(model)
        feedthrough = model.matrices(model.nominal).D
        sensors = np.vstack([y - feedthrough @ u, u])
        A, B, C, D, dt = sampled_loop(model, probes(model))
        loops = System(A, B * sizes, sensors @ C, sensors @ D * sizes, dt)
        if model.uncertain:
            loops = _with_held_commands(loops, len(u))
        Bf, Df = loops.B[0, :, healthy:], loops.D[0, :, healthy:]
        loops = loops._replace(B=loops.B[..., :healthy], D=loops.D[..., :healthy])
        n, noise = len(Bf), noise_in(sizes, model)
        blocks = [(slice(n), slice(n)), (slice(n, None), slice(n))]
        loop = UncertainLoop.of(model, loops, noise, blocks, healthy, loop_gain)

        notes = list(loop.notes)
        directions = [term.direction for term in loop.terms]
        if split := [term for term in loop.terms if directions.count(term.direction) > 1]:
            notes.append(f"the terms of {named(split)} vary independently")
        if len(u):
            notes.append("the inputs are read as the last sensors")
        if feedthrough.any():
            notes.append("the other readings are y - D u")
        Bw = np.hstack([loop.nominal.B, loop.extra[:n]])
        Dw = np.hstack([loop.nominal.D, loop.extra[n:]])
        return cls(loop, Bw, Dw, Bf, Df, sensors, noise, tuple(notes))

    def perturbation(self, block: int) -> tuple[Array, Array, Array, Array]:
        """Return H, G and the limits of delta in -H diag(delta) G: for A (block 0) or C (1)."""
        n = len(self.Bw)
        terms = [term for term in self.loop.terms if term.block == block]
        left, right = self.loop.factors(terms)
        lower, upper = np.reshape([[term.lower, term.upper] for term in terms], (-1, 2)).T
        return -(left[n:] if block else left[:n]), right[:, :n], lower, upper


def _with_held_commands(loops: System, count: int) -> System:
    """Draw each command a sample early and keep it as a state, since only A and C may vary."""
    A, B, C, D, dt = loops
    is_command = np.arange(B.shape[-1]) < count
    drawn = np.tile(np.eye(count, B.shape[-1]), (len(A), 1, 1))
    A = np.pad(np.concatenate([A, B[..., :count]], -1), [(0, 0), (0, count), (0, 0)])
    C = np.concatenate([C, D[..., :count]], -1)
    return System(A, np.concatenate([B * ~is_command, drawn], -2), C, D * ~is_command, dt)
