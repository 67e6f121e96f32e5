"""Unstructured uncertainty beside the real parameters: the paper's Remark 1.

The block gives p = Delta q, where Delta is any stable system with a gain of at most 1. Let the
loop from (w, b p) to (a z, b q) have a gain g < 1 on the whole box. Then the block cannot unsettle
it, by the small-gain theorem, and |a z|^2 + |b q|^2 <= g^2 (|w|^2 + |b q|^2) bounds |z| by
g |w| / a. So each certificate of the family serves, and b^2 is the block's entry of H, with N = 0.
"""

from dataclasses import dataclass, replace

import numpy as np

from fdibench.problems.predictor.multiplier import SectorSignals
from fdibench.systems.arrays import Array
from fdibench.systems.parametric import ParametricSystem
from fdibench.systems.statespace import System, hinf_peak

FREQUENCIES, CLIMBS = 200, 30


@dataclass(frozen=True, eq=False)
class Block:
    """q = C xp, and p adds B p to xp+ and D p to y."""

    B: Array
    D: Array
    C: Array

    def parted(self, signals: SectorSignals, xp: Array) -> tuple[SectorSignals, Array]:
        """Take p off the end of w. Also return q'q - p'p, whose sum from rest is not negative."""
        w, p = np.split(signals.w, [-self.B.shape[1]])
        q = self.C @ xp
        return replace(signals, w=w), q.T @ q - p.T @ p

    def scaled(self, loop: ParametricSystem, a: Array, b: Array) -> ParametricSystem:
        """Return (w, b p) -> (a z, b q), for a loop (w, p) -> z whose state begins with xp."""
        from_w, from_p = np.hsplit(loop.B, [-self.B.shape[1]])
        return replace(
            loop,
            B=np.hstack([from_w, from_p / b]),
            C=np.vstack([loop.C * a, np.hstack([self.C * b, np.zeros(self.C.shape)])]),
            Dv=np.vstack([loop.Dv * a, np.zeros((len(self.C), loop.m))]),
        )

    def worst_gain(self, system: System) -> float:
        """Return a gain from w to z that some Delta brings about, for a loop made by `scaled`.

        At one frequency Delta is a complex matrix. It climbs by a power iteration.
        """
        poles = np.abs(np.angle(np.linalg.eigvals(system.A)))
        grid = np.r_[0, np.geomspace(1e-4, np.pi, FREQUENCIES), poles, hinf_peak(system)[1]]
        to_z, to_q = np.split(system.response(grid), [-len(self.C)], axis=1)
        (zw, zp), (qw, qp) = (np.split(G, [-self.B.shape[1]], axis=2) for G in (to_z, to_q))
        Delta, highest = np.zeros_like(_adjoint(qp)), 0.0
        for _ in range(CLIMBS):
            into_q = np.linalg.solve(np.eye(qp.shape[1]) - qp @ Delta, qw)
            left, gains, right = np.linalg.svd(zw + zp @ Delta @ into_q)
            highest = max(highest, float(gains.max()))
            feedback = _adjoint(np.eye(qp.shape[2]) - Delta @ qp)
            p = np.linalg.solve(feedback, _adjoint(zp) @ left[..., :1])
            slope = p @ _adjoint(into_q @ _adjoint(right[:, :1]))
            size = np.linalg.norm(slope, axis=(1, 2), keepdims=True)
            Delta = slope / np.where(size > 0, size, 1.0)
        return highest


def _adjoint(matrices: Array) -> Array:
    return np.asarray(matrices.conj().swapaxes(1, 2))
