"""Options as typed keyword-only parameters.

A generator, a strategy or a scenario declares its options in its signature. This module checks
a user's values against it, whether they come as text, from TOML or from Python.
"""

import inspect
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from fdibench.errors import InputError, unknown


@dataclass(frozen=True)
class Range:
    """Inclusive limits of a number: ``Annotated[int, Range(1, 200)]``."""

    low: float = -math.inf
    high: float = math.inf

    def __str__(self) -> str:
        if self.high == math.inf:
            return "above 0" if self.low == math.ulp(0.0) else f"of at least {self.low:g}"
        return f"from {self.low:g} to {self.high:g}"


Count = Annotated[int, Range(1)]
Natural = Annotated[int, Range(0)]
Positive = Annotated[float, Range(math.ulp(0.0))]
NonNegative = Annotated[float, Range(0)]

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def defaults(function: Callable[..., Any]) -> dict[str, Any]:
    """Return a function's options with their default values."""
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def bind(function: Callable[..., Any], given: Mapping[str, Any], owner: str) -> dict[str, Any]:
    """Convert the given options to the types that a function declares.

    >>> def plant(*, n: Count = 4): ...
    >>> bind(plant, {"n": "8"}, "plant")
    {'n': 8}
    """
    known = defaults(function)
    hints = get_type_hints(function, include_extras=True)
    by_lower_case = {name.lower(): name for name in known}
    bound = {}
    for key, value in given.items():
        name = key if key in known else by_lower_case.get(key.lower().replace("-", "_"))
        if name is None:
            raise InputError(f"{owner}: {unknown('option', key, known)}")
        if name in bound:
            raise InputError(f"{owner}: {name} is given twice")
        bound[name] = convert(value, hints.get(name, type(known[name])), f"{owner}: {name}")
    for name, default in known.items():
        if default is inspect.Parameter.empty and name not in bound:
            raise InputError(f"{owner}: the option {name} is missing")
    return bound


def convert(value: Any, kind: Any, where: str) -> Any:
    """Return a value as the given type, or refuse it in the name of ``where``."""
    try:
        return _converted(value, kind)
    except (TypeError, ValueError, OverflowError, KeyError, RecursionError):
        found = repr(value)
        found = found if len(found) <= 60 else found[:57] + "..."
        raise InputError(f"{where}: found {found}, expected {_expected(kind)}") from None


def _converted(value: Any, kind: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        number = _converted(value, arguments[0])
        if not arguments[1].low <= number <= arguments[1].high:
            raise ValueError
        return number
    if origin in (Union, UnionType):
        return _first_that_fits(value, arguments)
    if origin is Literal:
        return {str(choice).lower(): choice for choice in arguments}[str(value).strip().lower()]
    if origin in (list, tuple):
        return origin(_converted(item, arguments[0]) for item in _items(value))
    if kind is bool:
        return _TRUTH[str(value).strip().lower().removesuffix(".0")]
    if kind in (int, float):
        return _number(value, kind)
    if kind is str and not isinstance(value, str):
        raise TypeError
    return value


def _first_that_fits(value: Any, kinds: tuple[Any, ...]) -> Any:
    if NoneType in kinds and str(value).lower() in ("none", "null"):
        return None
    for kind in kinds:
        if kind is not NoneType:
            try:
                return _converted(value, kind)
            except (TypeError, ValueError, KeyError):
                continue
    raise ValueError


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        value = json.loads(value if value.lstrip().startswith("[") else f"[{value}]")
    return [value] if isinstance(value, Real) else list(value)


def _number(value: Any, kind: type) -> float:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise TypeError
    number = float(value)
    if math.isnan(number) or (kind is int and not number.is_integer()):
        raise ValueError
    if kind is float:
        return number
    return value if isinstance(value, int) else int(number)


def _expected(kind: Any) -> str:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return f"{_expected(arguments[0])} {arguments[1]}"
    if origin in (Union, UnionType):
        return " or ".join(_expected(option) for option in arguments if option is not NoneType)
    if origin is Literal:
        return "one of " + ", ".join(map(str, arguments))
    if origin in (list, tuple):
        return f"a list, each entry {_expected(arguments[0])}"
    return {bool: "true or false", int: "a whole number", float: "a number"}.get(kind, "text")
