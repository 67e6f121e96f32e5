from typing import Literal

import numpy as np

from fdibench.errors import Skipped
from fdibench.options import Count
from fdibench.problems.design import Design
from fdibench.problems.predictor.multiplier import SectorSignals
from fdibench.problems.predictor.problem import PredictorProblem
from fdibench.solvers.predictor.certifier import coordinates_entry
from fdibench.solvers.predictor.conditioning import Conditioning
from fdibench.solvers.predictor.shared.synthesis import Filter
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import Affine, Batch, symmetric_variable
from fdibench.solvers.strategy import strategy
from fdibench.systems.arrays import Array, binary_rows
from fdibench.systems.box import Box


@strategy("vertices", kind="relaxed")
def vertices(
    problem: PredictorProblem,
    backend: Backend,
    *,
    lyapunov: Literal["each", "common"] = "each",
    max_vertices: Count = 256,
) -> Design:
    """Impose the bound at every vertex, with a Lyapunov matrix for each or one for all.

    References
    ----------
    [Oliveira2002]. See docs/references.md.
    """
    if problem.block is not None:
        raise Skipped("an unstructured block has no vertices; use popov-lmi or continuation")
    if 2**problem.plant.m > max_vertices:
        raise Skipped(
            f"2^{problem.plant.m} vertices are more than max_vertices = {max_vertices:,}; use "
            "popov-lmi or continuation, which do not enumerate them"
        )
    units = Conditioning.of(problem)
    plant, corners = units.plant, binary_rows(problem.plant.m)
    estimator = Filter.unknown(plant, plant.n, symmetric_slack=lyapunov == "common")

    def at(corner: Array, X: Affine) -> Affine:
        signals = SectorSignals.of(plant.sensed.over(Box(corner, corner)))
        return estimator.inequality(signals, X, np.zeros((signals.w.shape[1],) * 2))

    if lyapunov == "each":
        X = [symmetric_variable(2 * plant.n) for _ in corners]
        estimator.minimize(backend, list(map(at, corners, X)))
    else:  # The LMI is affine in the parameters, so m + 1 vertices span them all.
        X = [estimator.S]
        spanning = [at(corner, estimator.S) for corner in np.eye(plant.m + 1, plant.m, -1)]
        estimator.minimize(backend, [Batch(spanning, np.c_[1 - corners.sum(axis=1), corners])])
    to_steady = (
        plant.error_coordinates @ np.kron(np.eye(2), units.T) @ estimator.to_estimator_state()
    )
    back = units.level * np.linalg.inv(to_steady)
    design = units.design(*estimator.gains(), estimator.bound)
    return design.with_matrices(
        X=np.vstack([back.T @ matrix.value @ back for matrix in X]),
        S=back.T @ estimator.S.value @ back,
        **coordinates_entry(design, units.steady),
    )
