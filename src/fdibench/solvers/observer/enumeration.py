from fdibench.errors import Skipped
from fdibench.options import Count
from fdibench.problems.design import Design
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.solvers.observer.conditioning import conditioned
from fdibench.solvers.observer.inequalities import (
    design_from,
    fault_free,
    minimize_gamma,
    observer_variables,
    under_failures,
)
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("enumeration", kind="exact")
@conditioned
def enumeration(
    problem: ObserverProblem, backend: Backend, *, max_patterns: Count = 4096
) -> Design:
    """Impose the fault-level inequality once for every admitted pattern."""
    if (count := problem.faults.count) > max_patterns:
        patterns = f"{count:,}" if count < 10**12 else f"about 2^{count.bit_length() - 1}"
        raise Skipped(
            f"{patterns} patterns are more than max_patterns = {max_patterns:,}; use "
            "cutting-plane for the same optimum, or relaxation"
        )
    P, F, gamma = observer_variables(problem)
    healthy = fault_free(problem, P, F, gamma)
    faulty = under_failures(problem, P, F, problem.faults.failures())
    minimize_gamma(backend, gamma, P, [healthy, faulty])
    return design_from(P, F, gamma)
