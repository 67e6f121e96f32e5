"""The paper's design: a real-coded genetic algorithm on its cost (40), among stable estimators."""

from functools import partial

from fdibench.options import Count
from fdibench.problems.bank.problem import BankProblem
from fdibench.problems.design import Design
from fdibench.solvers.bank.search import plan_to_minimise
from fdibench.solvers.search.driver import Population, search
from fdibench.solvers.search.ga import evolve
from fdibench.solvers.strategy import strategy


@strategy("paper-ga", kind="heuristic")
def paper_ga(
    problem: BankProblem,
    seed: int,
    *,
    evaluations: Count | None = None,
    population: Population | None = None,
) -> Design:
    """Evolve Ae, W and P on the paper's cost, whatever objective the problem judges by.

    The paper names no operators, start or budget, so these are those of ``ga``.

    References
    ----------
    [BankPaper], Section 3. See docs/references.md.
    """
    plan = plan_to_minimise("paper", problem)
    return search(plan, partial(evolve, size=population or plan.population), seed, evaluations)
