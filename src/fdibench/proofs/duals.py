"""What a dual point proves about a semidefinite program, in the manner of VSDP.

The program is to minimise c_0 + sum c_i x_i while each block F_0 + sum x_i F_i is positive
semidefinite. If Z >= 0 meets <F_i, Z> = c_i exactly, no feasible x costs less than
c_0 - <F_0, Z>. A solver's Z meets these equations only roughly, so the check shows that an exact
solution lies near enough to be positive semidefinite too.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import qr, solve_triangular

from fdibench.proofs.intervals import Interval
from fdibench.systems.arrays import Array


def dual_bound(cost: Interval, blocks: Sequence[Interval], roots: Sequence[Array]) -> float:
    """Return a value below which no feasible point costs, or minus infinity.

    With zero cost, a positive value proves that no point is feasible. Dependent equations may
    raise `ValueError`.

    Parameters
    ----------
    cost
        c_0, then each c_i.
    blocks
        Symmetric matrices, indexed by i (0 for the constant), by block, by row and by column.
    roots
        For each block an R with Z = R R'. Any R is sound.
    """
    with np.errstate(all="ignore"):
        bound = _bound(cost, *_seen_from(blocks, roots))
    return bound if math.isfinite(bound) else -math.inf


def _seen_from(blocks: Sequence[Interval], roots: Sequence[Array]) -> tuple[Interval, Array]:
    """Return each R' F_i R, all blocks in one row, and the identity laid out likewise."""
    rows, identity = [], []
    for block, R in zip(blocks, roots, strict=True):
        rows.append((R.mT @ block @ R).rearranged(lambda F: F.reshape(len(F), -1)))
        identity.append(np.tile(np.eye(R.shape[-1]).ravel(), len(R)))
    return Interval.joined(rows, axis=1), np.concatenate(identity)


def _bound(cost: Interval, G: Interval, identity: Array) -> float:
    """Find E of norm under 1 with <G_i, I + E> = c_i. Then R (I + E) R' is the exact dual."""
    # An equation that reads 0 = 0 exactly holds by itself.
    matters = (G.magnitude.max(axis=1) != 0) | (cost.magnitude != 0)
    matters[0] = True
    cost, G = cost[matters], G[matters]

    # Combine the equations so that their rows, Q, are nearly orthonormal.
    count = len(G) - 1
    triangle = qr(G.centre[1:].T, mode="r")[0][:count]
    mixing = solve_triangular(triangle, np.eye(count), trans="T")
    Q, wanted = mixing @ G[1:], mixing @ cost[1:]
    skew = (Q @ Q.mT - np.eye(count)).rearranged(np.ravel).lengths()
    miss = (wanted - Q @ identity).lengths()
    if not (skew <= 0.75 and miss <= 0.25):
        return -math.inf
    reach = 2 * miss  # No singular value of Q is under 1/2, so the least E is no longer.

    # Any point gives a bound. This one makes the blocks, and so E's effect, least.
    point = np.r_[1.0, -(Q.centre @ G.centre[0]) @ mixing]
    slack = point @ G
    return float((point @ cost - slack @ identity - Interval.of(slack.lengths()) * reach).low)
