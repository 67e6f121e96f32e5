"""Arithmetic on named parameters, as a tree that any kind of number can pass through."""

import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from fdibench.models.arithmetic import FLOATS, Arithmetic

FUNCTIONS = ("sqrt", "exp", "sin", "cos")
OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}
MULTIPLIED_OUT = 16
"""A whole exponent up to this becomes a product, which every kind of number can form."""


@dataclass(frozen=True)
class Expression:
    """A node: "number", "name", "pi", "negative", an operator or a function, and its own text."""

    kind: str
    text: str
    operands: tuple["Expression", ...] = ()

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(node.text for node in self.nodes() if node.kind == "name")

    @cached_property
    def depth(self) -> int:
        return 1 + max((operand.depth for operand in self.operands), default=0)

    @property
    def whole_number(self) -> int | None:
        """The value, if this is a small whole number written out."""
        if self.kind == "negative":
            inner = self.operands[0].whole_number
            return None if inner is None else -inner
        if self.kind != "number":
            return None
        value = float(self.text)
        return int(value) if value.is_integer() and value <= MULTIPLIED_OUT else None

    def nodes(self) -> Iterator["Expression"]:
        """Yield every part, each after its operands."""
        for operand in self.operands:
            yield from operand.nodes()
        yield self

    def evaluate(self, values: Mapping[str, Any], arithmetic: Arithmetic = FLOATS) -> Any:
        """Return the value, given each parameter as such a number or as an array of floats."""
        if self.kind == "number":
            return arithmetic.number(float(self.text))
        if self.kind == "name":
            return values[self.text]
        if self.kind == "pi":
            return arithmetic.pi()
        first = self.operands[0].evaluate(values, arithmetic)
        if self.kind == "negative":
            return -first
        if self.kind in FUNCTIONS:
            method = getattr(first, self.kind, None)
            return method() if method else getattr(np, self.kind)(first)
        if self.kind == "^" and (exponent := self.operands[1].whole_number) is not None:
            one = arithmetic.number(1.0)
            power = reduce(operator.mul, [first] * abs(exponent)) if exponent else one
            return power if exponent >= 0 else one / power
        return OPERATORS[self.kind](first, self.operands[1].evaluate(values, arithmetic))
