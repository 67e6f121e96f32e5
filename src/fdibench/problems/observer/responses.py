"""The frequency responses that a design's bound covers."""

from fdibench.problems.design import Design
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.problems.observer.structures import faulty_errors
from fdibench.problems.responses import MOST_SYSTEMS, Response, responses_of
from fdibench.problems.verdict import Verdict


@responses_of("observer")
def responses(problem: ObserverProblem, design: Design, verdict: Verdict) -> list[Response]:
    faults, L = problem.faults, design["L"]
    found = [Response("Error with every sensor healthy", [problem.error_system(L)], verdict.bound)]
    if verdict.guarantee != "nominal" and faults.limit:
        failures = (
            faults.failures() if faults.count <= MOST_SYSTEMS else faults.sample(MOST_SYSTEMS)
        )
        faulty = faulty_errors(problem, design, faults.patterns(failures))
        found.append(Response("Worst error under frozen faults", faulty, problem.gamma_fault))
    return found
