"""A real-coded genetic algorithm, on DEAP's operators."""

import random
from collections.abc import Iterable, Sequence

import numpy as np

from fdibench.solvers.search.driver import searching
from fdibench.solvers.search.run import Run

ELITES, TOURNAMENT = 2, 3
CROSSOVER, BLEND = 0.9, 0.5
MUTATION, GENE_MUTATION = 0.3, 0.1
LAST_MUTATION_SIZE = 0.01


class Individual(list[float]):
    """Genes with their fitness, None until evaluated. DEAP's own classes do not reach workers."""

    def __init__(self, genes: Iterable[float], fitness: float | None = None) -> None:
        super().__init__(genes)
        self.fitness = fitness


@searching("ga", kind="heuristic")
def evolve(run: Run, size: int) -> None:
    """Evolve a population by tournaments, blend crossover and shrinking Gaussian mutation.

    References
    ----------
    The crossover of [Eshelman1993]. [BankPaper] designs by such an algorithm. See
    docs/references.md.
    """
    from deap import tools

    population = [Individual(genes) for genes in run.scattered(max(size, 5)).tolist()]
    gene_mutation = max(GENE_MUTATION, 1 / len(run.start))
    while True:
        _assess(run, population if run.refined() else [i for i in population if i.fitness is None])
        parents = tools.selTournament(population, len(population) - ELITES, TOURNAMENT)
        children = [Individual(parent, parent.fitness) for parent in parents]
        for one, other in zip(children[::2], children[1::2], strict=False):
            if random.random() < CROSSOVER:
                tools.cxBlend(one, other, BLEND)
                one.fitness = other.fitness = None
        sigma = (run.spread * LAST_MUTATION_SIZE**run.progress).tolist()
        for child in children:
            if random.random() < MUTATION:
                tools.mutGaussian(child, 0.0, sigma, gene_mutation)
                child.fitness = None
        population = tools.selBest(population, ELITES) + children


def _assess(run: Run, individuals: Sequence[Individual]) -> None:
    if not individuals:
        return
    genes = run.clipped(np.array(individuals))
    costs = run.costs(genes).tolist()
    for individual, clipped, cost in zip(individuals, genes.tolist(), costs, strict=True):
        individual[:], individual.fitness = clipped, -cost
