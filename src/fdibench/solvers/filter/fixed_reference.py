"""The best filter for a given reference model."""

import math

from fdibench.options import Positive
from fdibench.problems.design import Design
from fdibench.problems.filter.problem import FilterProblem
from fdibench.problems.filter.reference import Source
from fdibench.solvers.filter.conditioning import Conditioning
from fdibench.solvers.filter.shared.constant import Lyapunov, common_or_split
from fdibench.solvers.filter.shared.synthesis import Synthesiser
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("fixed-reference", kind="relaxed")
def fixed_reference(
    problem: FilterProblem,
    backend: Backend,
    *,
    reference: Source = "identity",
    skew: bool = True,
    pole_radius: Positive = math.inf,
    lyapunov: Lyapunov = "auto",
) -> Design:
    """Solve one SDP for the filter that best follows a given reference.

    References
    ----------
    [FilterPaper], Remark 2, with the change of variables of [Scherer1997]. See docs/references.md.
    """
    synthesiser = Synthesiser(Conditioning.of(problem), backend, skew, pole_radius)
    given = problem.reference(reference)
    return common_or_split(
        synthesiser, lyapunov, [given], lambda: synthesiser.design(synthesiser.first_filter(given))
    )
