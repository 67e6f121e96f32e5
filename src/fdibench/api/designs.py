"""Making a design, and judging one."""

from collections.abc import Mapping

from fdibench.api.problems import load
from fdibench.api.sources import DesignSource, ProblemSource
from fdibench.evaluation import evaluate, judge
from fdibench.loading.designs import load_design
from fdibench.options import Natural, convert
from fdibench.results.result import Result
from fdibench.solvers.sdp.choice import Choice
from fdibench.solvers.strategy import find_strategy


def solve(
    problem: ProblemSource,
    strategy: str | None = None,
    *,
    backend: str = "auto",
    seed: int = 0,
    backend_options: Mapping[str, object] | None = None,
    **options: object,
) -> Result:
    """Design by one strategy, and verify the design.

    Parameters
    ----------
    problem
        A problem, or anything that `load` takes.
    strategy
        A name from ``fdibench list strategies``; by default the one that it marks.
    backend
        The solver of the strategy's SDPs. ``auto`` moves on when an answer does not verify.
    seed
        For a strategy that draws random numbers.
    backend_options
        For a named back end: ``tolerance``, ``max_iterations`` and the others that
        ``fdibench list backends`` shows.
    **options
        The strategy's own, as its family's page lists them.

    Returns
    -------
    Result
        Also where there is no design: look at its ``status`` and ``message``.

    Examples
    --------
    >>> import fdibench
    >>> result = fdibench.solve("nordic", "relaxation")
    >>> result.status, result.guarantee, round(result.bound, 4)
    ('verified', 'switching', 1.2035)
    """
    loaded = load(problem)
    chosen = find_strategy(loaded.family, strategy)
    solver = str(Choice.of(backend, backend_options))
    return evaluate(loaded, chosen, solver, convert(seed, Natural, "seed"), options)


def verify(problem: ProblemSource, design: DesignSource) -> Result:
    """Judge a design that was made anywhere, and find a certificate if it has none.

    Parameters
    ----------
    problem
        A problem, or anything that `load` takes.
    design
        A `Design`, a `Result`, a design file, or a mapping of the matrices that the family's page
        names. A detector may be a discrete-time system too.

    Returns
    -------
    Result
        ``verified`` with its proven ``bound``, or ``unverified`` with the reason in ``message``.

    Examples
    --------
    >>> import fdibench
    >>> fdibench.verify("nordic", {"L": [[0] * 6] * 4}).status
    'verified'
    """
    loaded = load(problem)
    given = design.to_dict() if isinstance(design, Result) else design
    return judge(loaded, load_design(loaded, given))
