"""The registry of SDP solvers."""

from collections.abc import Callable
from typing import TypeVar

from fdibench.registry import Registry
from fdibench.solvers.sdp.program import Answer, Program

Engine = Callable[[Program], Answer]
EngineType = TypeVar("EngineType", bound=Engine)

ENGINES: Registry[Engine] = Registry("back end", "fdibench.solvers.sdp")


def engine(name: str) -> Callable[[EngineType], EngineType]:
    """Register a solver of the standard form as a back end.

    It raises `Skipped`, with the reason, if it is not at hand or does not suit the program.
    """

    def register(solve: EngineType) -> EngineType:
        ENGINES.add(name, solve)
        return solve

    return register
