"""The functions behind the commands."""

from typing import Any

from fdibench.options import Natural, convert
from fdibench.problems.base import Problem
from fdibench.problems.loading import load_design, load_problem
from fdibench.results.claim import Claim
from fdibench.results.result import Result
from fdibench.solvers.strategy import find_strategy
from fdibench.studies.catalogue import CLAIMS
from fdibench.studies.evaluation import evaluate, judge
from fdibench.systems.threads import single_threaded


def load(source: Any, /, **settings: Any) -> Problem:
    """Load a problem from a zoo name, a file, or a mapping of its fields.

    ``settings`` are a generator's parameters, or replace fields, as ``--set`` does.

    >>> load("random-observer", ny=3).sizes["ny"]
    3
    """
    return load_problem(source, settings)


def solve(
    problem: Any,
    strategy: str | None = None,
    *,
    backend: str = "auto",
    seed: int = 0,
    **options: Any,
) -> Result:
    """Design by one strategy, by default the family's own, and verify the design.

    A case without a design is a result too: look at its ``status`` and ``message``.

    >>> result = solve("nordic", "relaxation")
    >>> result.status, round(result.bound, 4)
    ('verified', 1.2035)
    """
    loaded = load_problem(problem)
    chosen = find_strategy(loaded.family, strategy)
    return evaluate(loaded, chosen, backend, convert(seed, Natural, "seed"), options)


def verify(problem: Any, design: Any) -> Result:
    """Judge a `Design`, a mapping of named matrices, or a design file."""
    loaded = load_problem(problem)
    return judge(loaded, load_design(loaded, design))


def claims(*families: str) -> list[Claim]:
    """Measure the published claims of the given families, by default of all."""
    with single_threaded():
        return [claim for name in families or CLAIMS for claim in CLAIMS.named(name)()]
