"""What can be said of a filter problem without solving it."""

from contextlib import suppress

import numpy as np

from fdibench.errors import Failed, Infeasible, NoDesign
from fdibench.problems.filter.exact import member
from fdibench.problems.filter.statement import Statement
from fdibench.problems.filter.system_set import SystemSet
from fdibench.problems.filter.worst_case import SAMPLES
from fdibench.proofs.balls import middle
from fdibench.proofs.best_gain import error_floor
from fdibench.proofs.measurement import ALWAYS_EXACT
from fdibench.proofs.rationals import LARGEST_ORDER, independent_rows, is_hurwitz, kernel
from fdibench.systems.arrays import Array, spectral_abscissa

SUSPECTS = 4


def find_obstacle(problem: Statement) -> NoDesign | None:
    """Look for an unstable plant among samples. Floats name the suspects."""
    plants = problem.plant.admitted
    if plants.is_certain:
        return None
    points = plants.samples(2 * SAMPLES)
    matrices = np.array([plants.member(point).A for point in points])
    real_parts = spectral_abscissa(matrices)
    doubtful = real_parts >= -1e-6 * np.abs(matrices).max()
    suspects = [k for k in np.argsort(-real_parts)[:SUSPECTS] if doubtful[k]]
    if not plants.structure.blocks and plants.order <= ALWAYS_EXACT:
        suspects += range(len(plants.vertices))
    if plants.order > LARGEST_ORDER:
        worst = real_parts.argmax()
        place = _place(plants, points[worst])
        return Failed(f"the plant seems unstable at {place}") if real_parts[worst] >= 0 else None
    return next(filter(None, (instability(problem, points[k]) for k in suspects)), None)


def instability(problem: Statement, point: Array) -> Infeasible | None:
    """Return the exception to raise if the plant at a Delta, or at shares, is exactly unstable."""
    with suppress(np.linalg.LinAlgError):
        if not is_hurwitz(A := member(problem.plant.exact, point).A):
            return Infeasible(
                f"no design exists: the plant is unstable at {_place(problem.model, point)}, with "
                f"an eigenvalue of real part {max(spectral_abscissa(middle(A)), 0):.4g}, and a "
                "filter cannot stabilise it; shrink the uncertainty"
            )
    return None


def _place(plants: SystemSet, point: Array) -> str:
    if plants.structure.blocks:
        return f"the admitted Delta = {point.round(3).tolist()}"
    return f"vertex {point.argmax() + 1}" if point.max() == 1 else "a point between the vertices"


def hidden_fault(problem: Statement) -> str:
    """Warn of faults that do not show in y at once, unless the weight excuses them."""
    faults, model = problem.nf, problem.model
    rank = len(independent_rows(problem.plant.admitted.centre.D[:, :faults]))
    if rank == faults:
        return ""
    F, M = np.split(member(problem.exact, model.middle_point).D[:, :faults], [faults])
    if not (unseen := kernel(M)).size:
        return ""
    basis = np.linalg.qr(middle(unseen)).Q
    left, _, right = np.linalg.svd(middle(F) @ basis)
    level = error_floor([F], [M[independent_rows(M)]], [np.outer(basis @ right[0], left[:, 0])])
    if level < 1e-9 * problem.scale:
        return ""
    return (
        f"Df has rank {rank}, not full column rank {faults}, so gamma cannot fall below "
        f"{level:.4g}; a low-pass weight Wf lifts this limit"
    )
