"""Taking an SDP out of a strategy: to export it in the user's units, or to time a back end."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NoReturn

from fdibench.errors import InputError, Measured, NoDesign, Skipped
from fdibench.options import defaults
from fdibench.problems.base import Problem
from fdibench.solvers.sdp.backend import Backend, Solution
from fdibench.solvers.sdp.program import Program
from fdibench.solvers.strategy import Strategy

STRETCH = 1.25
MEANINGS = {1: "the bound", 2: "the square of the bound"}


class _Recorder(Backend):
    """Keeps the program that it is given, and answers with ``solution`` if it has one."""

    def __init__(self, strategy: str, solution: Solution | None = None) -> None:
        super().__init__()
        self.may_repeat = False
        self.strategy = strategy
        self.solution = solution
        self.program: Program | None = None

    def solve(self, program: Program, *args: Any, **kwargs: Any) -> Solution:
        if self.program is not None:
            raise _not_one_sdp(self.strategy, "several SDPs")
        self.program = program
        self.last = self.solution = self.solution or super().solve(program, *args, **kwargs)
        return self.solution


class _Taken(BaseException):
    """It carries a program past every handler of a strategy."""


class _Taker(Backend):
    def solve(self, program: Program, *args: Any, **kwargs: Any) -> NoReturn:
        raise _Taken(program)


def measure_first_sdp(
    problem: Problem, strategy: Strategy, backend: Backend, seed: int, options: Mapping[str, Any]
) -> NoReturn:
    """Stop a strategy at its first SDP, and give that to a back end, which keeps the record."""
    try:
        strategy.run(problem, _Taker(backend.name), seed, options)
    except _Taken as taken:
        backend.measure(*taken.args)
        raise Measured(backend.stop) from None
    raise Skipped(f"{strategy.name} solves no SDP here; leave out sdp_only")


def captured(
    problem: Problem, strategy: Strategy, options: Mapping[str, Any]
) -> tuple[Program, str]:
    """Return a strategy's SDP, and a sentence on what its optimum means.

    Strategies solve a scaled problem, for the bound or for its square. To learn which, the
    strategy runs a second time on its own answer with the objective stretched.
    """
    if not strategy.uses_backend:
        raise _not_one_sdp(strategy.name, "no SDP")
    if "one_sdp" in defaults(strategy.propose):  # It would otherwise take several smaller steps.
        options = {"one_sdp": True, **strategy.bind(options)}
    recorder = _Recorder(strategy.name)
    try:
        bound = strategy.run(problem, recorder, 0, options).claimed
    except NoDesign as outcome:
        if recorder.program is None:
            raise
        return recorder.program, f"The objective is in scaled units. Here: {outcome.status}."
    program, solution = recorder.program, recorder.solution
    if program is None or solution is None:
        raise _not_one_sdp(strategy.name, "no SDP on this problem")
    if bound and solution.value > 0:
        replay = _Recorder(strategy.name, _stretched(program, solution))
        growth = (strategy.run(problem, replay, 0, options).claimed or 0.0) / bound
        for power, meaning in MEANINGS.items():
            if math.isclose(growth**power, STRETCH, rel_tol=1e-9):
                factor = bound**power / solution.value
                scaled = replace(
                    program, cost=factor * program.cost, offset=factor * program.offset
                )
                return scaled, f"The optimum is {meaning}: {bound**power:.9g} by {solution.engine}."
    claim = "" if bound is None else f", for the bound {bound:.9g}"
    found = f"{solution.value:.9g} by {solution.engine}"
    return program, f"The objective is in scaled units. The optimum is {found}{claim}."


def _stretched(program: Program, solution: Solution) -> Solution:
    step = (STRETCH - 1) * solution.value * program.cost / (program.cost @ program.cost)
    return replace(solution, x=solution.x + step, value=STRETCH * solution.value)


def _not_one_sdp(strategy: str, found: str) -> InputError:
    return InputError(f"strategy {strategy}: it solves {found}; name a one-SDP strategy to export")
