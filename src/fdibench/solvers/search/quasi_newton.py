"""BFGS with a weak Wolfe line search, which copes with kinks and with infinite costs."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdibench.systems.arrays import Array

Objective = Callable[[Array], tuple[float, Array | Callable[[], Array]]]
"""Returns the cost and its gradient. A dear gradient may come as a function, called on demand."""

DECREASE, CURVATURE = 1e-4, 0.9
TRIALS = 40


@dataclass(frozen=True, eq=False)
class Descent:
    """Where BFGS stopped, and its estimate of the inverse Hessian there."""

    x: Array
    cost: float
    iterations: int
    inverse_hessian: Array


def minimize(
    objective: Objective,
    start: Array,
    *,
    iterations: int = 1000,
    largest_move: float = 2.0,
    tolerance: float = 1e-10,
    inverse_hessian: Array | None = None,
    stop: Callable[[], bool] = lambda: False,
) -> Descent:
    """Descend until no step lowers the cost. A start of infinite cost is returned as it is.

    Parameters
    ----------
    largest_move
        The first trial of a line search moves no unknown by more than this.
    tolerance
        A gradient with no larger entry counts as zero.
    inverse_hessian
        The first estimate; by default the identity.
    stop
        Asked after each iteration.

    >>> kink = lambda x: (abs(x - 1).sum(), np.sign(x - 1))
    >>> minimize(kink, np.array([0.3, -2.0])).x.round(6).tolist()
    [1.0, 1.0]
    """
    x = np.array(start, dtype=float)
    H = np.eye(len(x)) if inverse_hessian is None else inverse_hessian
    cost, pending = objective(x)
    if not math.isfinite(cost):
        return Descent(x, math.inf, 0, H)
    gradient, done = _value(pending), 0
    while done < iterations and np.abs(gradient).max(initial=0.0) > tolerance:
        step = _line_search(objective, x, cost, gradient, -H @ gradient, largest_move)
        if step is None:
            break
        s, y = step.x - x, step.gradient - gradient
        x, cost, gradient, done = step.x, step.cost, step.gradient, done + 1
        if step.wolfe and (curvature := s @ y) > 0:
            shift = np.outer(s, H @ y) / curvature
            H = H - (shift + shift.T) + (1 + y @ H @ y / curvature) * np.outer(s, s / curvature)
        if not step.wolfe or stop():
            break
    return Descent(x, float(cost), done, H)


@dataclass(frozen=True, eq=False)
class _Step:
    x: Array
    cost: float
    gradient: Array
    wolfe: bool


def _line_search(
    objective: Objective, x: Array, cost: float, gradient: Array, direction: Array, largest: float
) -> _Step | None:
    """Double and bisect towards a weak Wolfe point, or else the longest step with a decrease."""
    slope = gradient @ direction
    if not -math.inf < slope < 0:
        return None
    short, long, best = 0.0, math.inf, None
    length = min(1.0, largest / np.abs(direction).max())
    for _ in range(TRIALS):
        trial = x + length * direction
        value, pending = objective(trial)
        decreased = value < cost + DECREASE * length * slope
        if decreased and np.isfinite(new := _value(pending)).all():
            best = _Step(trial, value, new, wolfe=bool(new @ direction >= CURVATURE * slope))
            if best.wolfe:
                break
            short = length
        else:
            long = length
        length = 2 * length if long == math.inf else (short + long) / 2
    return best


def _value(gradient: Array | Callable[[], Array]) -> Array:
    return gradient() if callable(gradient) else gradient
