"""Whether an expression has a value everywhere in the box. It screens input, and proves nothing."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from fdibench.errors import shown
from fdibench.formats.limits import MAGNITUDE
from fdibench.models.arithmetic import FLOATS
from fdibench.models.expressions import Expression

MAX_PARTS = 4000
HALVINGS = 40
"""A part whose every side was halved this often counts as a point."""


@dataclass(frozen=True)
class Span:
    """An interval by its ends. A ball would lose the sign of a product of wide factors."""

    low: float
    high: float

    def __neg__(self) -> "Span":
        return Span(-self.high, -self.low)

    def __add__(self, other: "Span") -> "Span":
        return _hull(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Span") -> "Span":
        return self + -other

    def __mul__(self, other: "Span") -> "Span":
        if other is self and self.low < 0 < self.high:
            return Span(0.0, max(self.low * self.low, self.high * self.high))
        return _hull(*(a * b for a in self.ends for b in other.ends))

    def __truediv__(self, other: "Span") -> "Span":
        if not _avoids_zero(other):
            raise ZeroDivisionError
        return _hull(*(a / b for a in self.ends for b in other.ends))

    def __pow__(self, other: "Span") -> "Span":
        bases = [*self.ends, 0.0] if self.low < 0 < self.high else self.ends
        if self.low < 0 and other.low != other.high:
            raise ValueError
        return _hull(*(math.pow(a, b) for a in bases for b in other.ends))

    def sqrt(self) -> "Span":
        return Span(math.sqrt(self.low), math.sqrt(self.high))

    def exp(self) -> "Span":
        return Span(math.exp(self.low), math.exp(self.high))

    def sin(self) -> "Span":
        return (self - _point(math.pi / 2)).cos()

    def cos(self) -> "Span":
        first = math.ceil(self.low / math.pi)
        peaks = [(-1.0) ** (k % 2) for k in (first, first + 1) if k * math.pi <= self.high]
        values = [*map(math.cos, self.ends), *peaks]
        # In floats cos(pi/2) is not quite zero, and would pass for a divisor.
        return _hull(*(0.0 if abs(value) < 1e-15 else value for value in values))

    @property
    def ends(self) -> list[float]:
        return [self.low, self.high]

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


def check_domain(expression: Expression, limits: Mapping[str, Span]) -> None:
    """Raise `ValueError` if the expression can be undefined or too large within the limits."""
    for part, holds, what, trouble in _conditions(expression):
        found = _violation(part, holds, {name: limits[name] for name in sorted(part.names)})
        if found is None:
            continue
        spans, is_sure = found
        near = ", ".join(f"{name} = {span.middle:.6g}" for name, span in spans.items())
        verb = "can" if is_sure else "cannot be shown not to"
        place = f" inside the box, near {near}; narrow the limits or mend the entry" if near else ""
        raise ValueError(f"{what} {shown(part.text)} {verb} {trouble}{place}")


Test = Callable[[Span], bool]


def _conditions(expression: Expression) -> Iterator[tuple[Expression, Test, str, str]]:
    """Yield each part that has to stay within bounds, the inner ones first."""
    for node in expression.nodes():
        if node.kind == "/":
            yield node.operands[1], _avoids_zero, "the divisor", "reach zero"
        elif node.kind == "sqrt":
            yield node.operands[0], lambda span: span.low >= 0, "under a root,", "be negative"
        elif node.kind == "^" and (node.operands[1].whole_number or 0) < 0:
            yield node.operands[0], _avoids_zero, "the divisor", "reach zero"
        elif node.kind in ("^", "exp"):
            yield node, lambda _: True, "the power", "lack a finite real value"
    yield expression, _is_moderate, "the entry", f"pass the limit of {MAGNITUDE:g}"


def _violation(
    part: Expression, holds: Test, limits: dict[str, Span]
) -> tuple[dict[str, Span], bool] | None:
    """Bisect the box. Return where the test fails and whether it surely does, or None."""
    free = [name for name, span in limits.items() if span.low < span.high]
    pending = [(limits, 0)]
    for _ in range(MAX_PARTS):
        if not pending:
            return None
        spans, cuts = pending.pop()
        if _passes(part, holds, spans):
            continue
        centre = {name: _point(span.middle) for name, span in spans.items()}
        if cuts >= HALVINGS * len(free) or not _passes(part, holds, centre):
            return spans, True
        name = free[cuts % len(free)]
        side = spans[name]
        for half in (Span(side.middle, side.high), Span(side.low, side.middle)):
            pending.append((spans | {name: half}, cuts + 1))
    return (pending[-1][0], False) if pending else None


def _passes(part: Expression, holds: Test, spans: Mapping[str, Span]) -> bool:
    try:
        return holds(part.evaluate(spans, SPANS))
    except (ArithmeticError, ValueError):
        return False


def _avoids_zero(span: Span) -> bool:
    return span.low > 0 or span.high < 0


def _is_moderate(span: Span) -> bool:
    return max(-span.low, span.high) <= MAGNITUDE


def _point(value: float) -> Span:
    return Span(value, value)


def _hull(*values: float) -> Span:
    if not all(map(math.isfinite, values)):
        raise OverflowError
    return Span(min(values), max(values))


SPANS = FLOATS._replace(number=_point, pi=lambda: _point(math.pi), dtype=object)
