"""Differential evolution, from SciPy."""

from functools import partial

import numpy as np

from fdibench.errors import Failed
from fdibench.solvers.search.driver import searching
from fdibench.solvers.search.run import Run, logarithm
from fdibench.systems.arrays import Array

REACH = 1e4
"""SciPy needs finite limits: a space without them gets this many spreads around its start."""


@searching("de", kind="heuristic")
def evolve(run: Run, size: int) -> None:
    """Move each member of a population towards the best, plus a difference of two others.

    References
    ----------
    [Storn1997]. See docs/references.md.
    """
    from scipy.optimize import differential_evolution

    limits = run.clipped(run.start[:, None] + REACH * np.outer(run.spread, [-1, 1]))
    population = run.scattered(max(size, 5))
    while True:
        result = differential_evolution(
            partial(_costs, run),
            limits,
            init=population,
            strategy="currenttobest1bin",
            mutation=(0.4, 0.9),
            recombination=0.9,
            maxiter=run.budget,
            tol=0,
            atol=1e-12,
            polish=False,
            updating="deferred",
            vectorized=True,
            rng=run.rng,
            callback=lambda intermediate_result: run.refined(),
        )
        population = result.population
        if result.success:  # The population has collapsed: scatter it around the best point.
            run.refined(now=True)
            population = run.scattered(len(population))


def _costs(run: Run, columns: Array) -> Array:
    try:
        return logarithm(np.minimum(run.costs(columns.T), 1e300))
    except np.linalg.LinAlgError as error:  # SciPy would turn it into a complaint about its caller.
        raise Failed(f"numerical breakdown: {error}") from error
