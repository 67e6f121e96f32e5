"""The bound that a certificate proves for a system of balls, or of floats that are exact.

Each function returns infinity where its certificate proves nothing.
"""

import math
from collections.abc import Mapping

import numpy as np

from fdibench.problems.predictor.coordinates import reframed
from fdibench.problems.predictor.multiplier import SectorSignals
from fdibench.problems.predictor.subdivision import subdivision_bound
from fdibench.proofs.balls import balls, is_positive, least_level, precise, product, root_above
from fdibench.systems.arrays import Array, binary_rows, he
from fdibench.systems.box import Box
from fdibench.systems.parametric import ParametricSystem

MULTIPLIER_KEYS = ("splits", "P", "H", "N")
VERTEX_KEYS = ("X", "S")
MOST_PARAMETERS = 20
"""With more, the vertices are too many to check."""


def proven_bounds(
    loop: ParametricSystem, matrices: Mapping[str, Array]
) -> dict[tuple[str, ...], float]:
    """Check each certificate among the matrices. Given T, each half of the state is T x'."""
    checks = {MULTIPLIER_KEYS: split_bound, VERTEX_KEYS: vertex_bound, ("cuts",): subdivision_bound}
    given = [keys for keys in checks if all(key in matrices for key in keys)]
    if "T" in matrices:
        try:
            loop = reframed(loop, np.kron(np.eye(2), matrices["T"]))
        except np.linalg.LinAlgError:
            return dict.fromkeys(given, math.inf)
    return {keys: checks[keys](loop, matrices) for keys in given}


@precise()
def multiplier_bound(system: ParametricSystem, P: Array, H: Array, N: Array) -> float:
    """Check one multiplier over the whole cube; H and N are the diagonals."""
    P = he(balls(P)) / 2
    if not ((H >= 0).all() and (N >= 0).all() and is_positive(P)):
        return math.inf
    signals = balls(SectorSignals.of(balls(system)))
    form = signals.dissipation(P, np.diag(H), np.diag(N), product)
    return root_above(least_level(-form, len(signals.w)))


@precise()
def part_of(system: ParametricSystem, box: Box) -> ParametricSystem:
    """Enclose the system whose unit cube is this box."""
    return balls(system).over(balls(box))


def split_bound(system: ParametricSystem, certificate: Mapping[str, Array]) -> float:
    """Check one multiplier for each of the boxes into which ``splits`` cuts the cube."""
    splits, P, H, N = (certificate[key] for key in MULTIPLIER_KEYS)
    try:
        boxes = Box.unit(system.m).leaves(splits)
    except ValueError:
        return math.inf
    order = len(system.A) + system.m
    parts = zip(boxes, P.reshape(-1, order, order), H, N, strict=True)
    return max(multiplier_bound(part_of(system, box), *part) for box, *part in parts)


@precise()
def vertex_bound(system: ParametricSystem, certificate: Mapping[str, Array]) -> float:
    """Check Lyapunov matrices X, one for all vertices or one each, with a shared slack S.

    The inequality is affine in X and the parameters together, so the vertices prove the cube.
    """
    if system.m > MOST_PARAMETERS:
        return math.inf
    order, nw = system.B.shape
    system, X, S = balls((system, certificate["X"], certificate["S"]))
    if S.shape != (order, order) or X.shape not in {(order, order), (order << system.m, order)}:
        return math.inf
    each = np.broadcast_to(he(X.reshape(-1, order, order)) / 2, (2**system.m, order, order))
    levels = []
    for vertex, lyapunov in zip(binary_rows(system.m), each, strict=True):
        A, B, C, _, _ = system.at(vertex)
        step, gap = product(S, np.hstack([A, B])), np.zeros((order, nw))
        stored = np.block([[lyapunov - product(C.T, C), gap], [gap.T, np.zeros((nw, nw))]])
        matrix = np.block([[he(S) - lyapunov, step], [step.T, stored]])
        levels.append(least_level(balls(matrix), nw))
    return root_above(max(levels))
