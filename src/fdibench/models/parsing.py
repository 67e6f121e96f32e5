"""From the text of an entry to its tree. Nothing is ever run as code."""

import math
import re
from collections.abc import Callable, Collection

from fdibench.errors import shown, unknown
from fdibench.models.expressions import FUNCTIONS, Expression

MAX_LENGTH = 2000
MAX_DEPTH = 64

NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|\S")


def parse(text: str, names: Collection[str]) -> Expression:
    """Parse arithmetic on the given names, or raise `ValueError` with the cause.

    A power binds tighter than a sign, and a chain of powers is read from the right.

    >>> float(parse("-a^2 / (1 + sqrt(b))", ["a", "b"]).evaluate({"a": 3.0, "b": 4.0}))
    -3.0
    """
    if len(text) > MAX_LENGTH:
        raise ValueError(
            f"found {len(text):,} characters, over the limit of {MAX_LENGTH:,} for an expression"
        )
    parser = _Parser(text.replace("\N{MINUS SIGN}", "-"), names)
    tree = parser.sum()
    if parser.ahead:
        raise parser.unexpected("an operator: + - * / ^")
    return tree


class _Parser:
    """Recursive descent, with one method for each level of precedence."""

    def __init__(self, text: str, names: Collection[str]) -> None:
        self.text, self.names = text, names
        self.tokens = list(_TOKEN.finditer(text))
        self.position = self.nesting = 0

    @property
    def ahead(self) -> str:
        return self.tokens[self.position][0] if self.position < len(self.tokens) else ""

    def sum(self) -> Expression:
        return self.chain(("+", "-"), self.product)

    def product(self) -> Expression:
        return self.chain(("*", "/"), self.signed)

    def chain(self, symbols: tuple[str, ...], operand: Callable[[], Expression]) -> Expression:
        start, tree = self.position, operand()
        while self.ahead in symbols:
            tree = self.node(self.take(), start, tree, operand())
        return tree

    def signed(self) -> Expression:
        start = self.position
        self.nesting += 1
        self.check_depth(self.nesting)
        if self.ahead in ("+", "-"):
            sign, tree = self.take(), self.signed()
            if sign == "-":
                tree = self.node("negative", start, tree)
        else:
            tree = self.atom()
            if self.ahead in ("^", "**"):
                self.take()
                tree = self.node("^", start, tree, self.signed())
        self.nesting -= 1
        return tree

    def atom(self) -> Expression:
        start, word = self.position, self.ahead
        if word == "(":
            return self.bracketed()
        if _NUMBER.fullmatch(word):
            if math.isinf(float(word)):
                raise ValueError(f"found {shown(word)}, expected a finite number")
            return Expression("number", self.take())
        if not NAME.fullmatch(word):
            raise self.unexpected("a number, a parameter or a bracket")
        self.take()
        if word in self.names:
            return Expression("name", word)
        if word == "pi":
            return Expression("pi", word)
        if word in FUNCTIONS:
            return self.node(word, start, self.bracketed())
        if self.ahead == "(":
            raise ValueError(unknown("function", word, FUNCTIONS))
        raise ValueError(unknown("parameter", word, self.names))

    def bracketed(self) -> Expression:
        self.expect("(")
        tree = self.sum()
        self.expect(")")
        return tree

    def take(self) -> str:
        word = self.ahead
        self.position += 1
        return word

    def expect(self, symbol: str) -> None:
        if self.ahead != symbol:
            raise self.unexpected(repr(symbol))
        self.take()

    def node(self, kind: str, start: int, *operands: Expression) -> Expression:
        text = self.text[self.tokens[start].start() : self.tokens[self.position - 1].end()]
        tree = Expression(kind, text, operands)
        self.check_depth(tree.depth)
        return tree

    def check_depth(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise ValueError(f"found brackets or operations deeper than the limit of {MAX_DEPTH}")

    def unexpected(self, expected: str) -> ValueError:
        found = "the end"
        if self.ahead:
            found = f"{shown(self.ahead)} at character {self.tokens[self.position].start() + 1}"
        return ValueError(f"found {found} of {shown(self.text)}, expected {expected}")
