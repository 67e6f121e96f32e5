"""The designs and flights that the claims and the exhibits share."""

from functools import cache
from typing import Any

from fdibench.errors import Failed
from fdibench.loading.problems import load_problem
from fdibench.problems.design import Design
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.problems.lpv.quadrotor import flight
from fdibench.problems.lpv.scenario import rms
from fdibench.problems.lpv.trace import Conditions, Trace
from fdibench.problems.verdict import Verdict
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import find_strategy, prepared

RATES, ANGLES = "quadrotor", "quadrotor-angles"
NOISY = Conditions(flight.HORIZON)
IDEAL = Conditions(flight.HORIZON, noise=False, known_gravity=True)
FAULT_FREE = Conditions(flight.HORIZON, known_gravity=True, faults=False)
GYROS = slice(3)


@cache
def problem_named(name: str, **settings: Any) -> LpvProblem:
    problem = load_problem(name, settings)
    assert isinstance(problem, LpvProblem)
    return problem


@cache
def solved(name: str, strategy: str = "scheduled", **settings: Any) -> tuple[Design, Verdict]:
    """Design and verify, without the floor, which would take longer than both."""
    problem = problem_named(name, **settings)
    design = find_strategy("lpv", strategy).run(problem, Backend(), 0, {})
    verdict = problem.verify(design)
    if not verdict.verified:
        raise Failed(f"{strategy} on {name} is unverified: {verdict.message}")
    return design, verdict


@cache
def flown(name: str, conditions: Conditions, **settings: Any) -> Trace:
    problem = problem_named(name, **settings)
    [design] = prepared(problem, {name: solved(name, **settings)[0]}).values()
    return flight.fly(problem, design, conditions)


def gyro_ratio(trace: Trace) -> float:
    """Return the largest RMS error over RMS fault among the three angular rates."""
    size, error = rms(trace)
    return float((error / size)[GYROS].max())
