"""The registry of SDP solvers, and the names that each has for its settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from fdibench.options import Positive
from fdibench.registry import Registry
from fdibench.solvers.sdp.program import Answer

Engine = Callable[..., Answer]
"""It takes a program, and its settings as keywords."""
EngineType = TypeVar("EngineType", bound=Engine)

ENGINES: Registry[Engine] = Registry("back end", "fdibench.solvers.sdp")


@dataclass(frozen=True)
class Settings:
    """What can be set in a solver library, under the names of its own manual.

    Attributes
    ----------
    tolerances, iterations
        The settings that the options ``tolerance`` and ``max_iterations`` stand for.
    others
        The further settings, with their types.
    usual
        Where fdibench departs from the solver's defaults, unless it is told not to.
    accepted
        The type of a tolerance, with the range that the solver allows.
    has_clock
        Whether the solver can stop at a time limit.
    """

    tolerances: tuple[str, ...]
    iterations: str
    others: Mapping[str, Any]
    usual: Mapping[str, Any] = field(default_factory=dict)
    accepted: Any = Positive
    has_clock: bool = True


def engine(name: str, settings: Settings | None = None) -> Callable[[EngineType], EngineType]:
    """Register a solver of the standard form as a back end.

    It raises `Skipped`, with the reason, if it is not at hand or does not suit the program.
    Without ``settings``, its options are its keyword-only parameters.
    """

    def register(solve: EngineType) -> EngineType:
        vars(solve)["solver_settings"] = settings
        ENGINES.add(name, solve)
        return solve

    return register


def settings_of(name: str) -> Settings | None:
    return getattr(ENGINES[name], "solver_settings", None)
