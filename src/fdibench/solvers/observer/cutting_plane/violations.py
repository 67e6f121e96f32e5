"""The patterns at which a design with one Lyapunov matrix breaks any of its requirements."""

import numpy as np

from fdibench.problems.design import Design
from fdibench.problems.observer.inequality import PatternProof
from fdibench.problems.observer.pattern_search import PatternSearch
from fdibench.solvers.observer.conditioning import ScaledPlant
from fdibench.solvers.observer.shared.inequalities import inequalities_of
from fdibench.systems.arrays import Array


def worst(plant: ScaledPlant, design: Design, seed: int = 0) -> tuple[Array, Array]:
    """Return failures with their largest eigenvalues in any of the inequalities, worst first."""
    found = [
        PatternSearch.of(plant.faults, requirement, design["L"], design["P"]).worst(seed)
        for requirement in plant.requirements
    ]
    failures, values = (np.concatenate(parts) for parts in zip(*found, strict=True))
    order = np.argsort(-values, kind="stable")
    return failures[order], values[order]


def proof(plant: ScaledPlant, design: Design, deadline: float) -> PatternProof:
    for inequality in inequalities_of(plant, design["L"], design["P"]):
        if not (outcome := inequality.prove(deadline)).holds:
            break
    return outcome
