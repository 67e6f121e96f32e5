"""What a strategy proposes, and what the problem makes of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from fdibench.systems.arrays import Array


@dataclass(frozen=True, eq=False)
class Design:
    """Gains, with any certificate for them. Nothing in here is trusted.

    Attributes
    ----------
    matrices
        The gains and the certificate by name, in the user's coordinates; ``design["L"]`` reads one.
    claimed
        The strategy's own figure for the objective.
    guarantee
        What the strategy says its figure covers; empty leaves that to the problem.
    floor
        A lower bound that the strategy proved on its way.
    kind
        Replaces the strategy's kind, as when an exact method is stopped early.
    history
        (iterations or evaluations so far, best cost) pairs.
    note
        Something the user should know, such as why the method stopped.
    """

    matrices: Mapping[str, Array]
    claimed: float | None = None
    guarantee: str = ""
    floor: float | None = None
    kind: str = ""
    iterations: int | None = None
    evaluations: int | None = None
    history: tuple[tuple[int, float], ...] = ()
    note: str = ""

    def __getitem__(self, name: str) -> Array:
        return self.matrices[name]

    def __contains__(self, name: str) -> bool:
        return name in self.matrices

    @property
    def objective(self) -> float:
        """The claimed figure, infinite if there is none."""
        return math.inf if self.claimed is None else self.claimed

    def with_matrices(self, **matrices: Array) -> Self:
        return replace(self, matrices={**self.matrices, **matrices})


@dataclass(frozen=True)
class Verdict:
    """The problem's judgement of a design.

    ``details`` holds further measured values, such as ``per_sensor``, as plain JSON data.
    """

    verified: bool
    message: str = ""
    guarantee: str = ""
    bound: float | None = None
    achieved: float | None = None
    floor: float | None = None
    details: Mapping[str, Any] = field(default_factory=dict)


def understated(claimed: float | None, bound: float, scale: float = 1.0) -> str:
    """Say how a claim falls short of the rechecked bound, or return "" if it does not.

    A claim may miss by solver accuracy: 1e-4 of the bound plus 1e-6 of the problem's ``scale``.
    """
    if claimed is None or claimed >= bound * (1 - 1e-4) - 1e-6 * scale:
        return ""
    return f"the claimed bound {claimed:.6g} is understated: only {bound:.6g} can be proven"


def contradicted(bound: float, measured: float, zero: float) -> bool:
    """Tell whether a bound lies under a measured value, which only ill-conditioning can cause.

    It may do so by rounding: 1e-6 of the value, plus what counts as ``zero`` for the problem.
    """
    return bound < measured * (1 - 1e-6) - zero
