"""Options as typed keyword-only parameters.

A generator, a strategy or a scenario declares its options in its signature. This module checks
a user's values against it, whether they come as text, from TOML or from Python.
"""

import inspect
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from fdibench.errors import InputError, shown, unknown
from fdibench.literals import parse_list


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
    bound = bind_typed(option_types(function), given, owner)
    for name, default in defaults(function).items():
        if default is inspect.Parameter.empty and name not in bound:
            raise InputError(f"{owner}: the option {name} is missing")
    return bound


def option_types(function: Callable[..., Any]) -> dict[str, Any]:
    hints = get_type_hints(function, include_extras=True)
    return {name: hints.get(name, type(default)) for name, default in defaults(function).items()}


def bind_typed(known: Mapping[str, Any], given: Mapping[str, Any], owner: str) -> dict[str, Any]:
    """Convert the given options to the types that are known for their names."""
    by_lower_case = {name.lower(): name for name in known}
    bound = {}
    for key, value in given.items():
        name = key if key in known else by_lower_case.get(str(key).lower().replace("-", "_"))
        if name is None:
            raise InputError(f"{owner}: {unknown('option', str(key), known)}")
        if name in bound:
            raise InputError(f"{owner}: {name} is given twice")
        bound[name] = convert(value, known[name], f"{owner}: {name}")
    return bound


def convert(value: Any, kind: Any, where: str) -> Any:
    """Return a value as the given type, or refuse it in the name of ``where``."""
    try:
        return _converted(value, kind)
    except (TypeError, ValueError, OverflowError, KeyError, RecursionError):
        found = shown(_listed(value))
        raise InputError(f"{where}: found {found}, expected {_expected(kind)}") from None


def describe(function: Callable[..., Any]) -> list[str]:
    """Return a function's options as a user would type them, with their defaults."""
    return [f"{name}={typed(default)}" for name, default in defaults(function).items()]


def typed(value: Any) -> str:
    if value is inspect.Parameter.empty:
        return "..."
    if isinstance(value, list | tuple):
        return f"[{','.join(map(typed, value))}]"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _converted(value: Any, kind: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        number = _converted(value, arguments[0])
        limits = arguments[1]
        if isinstance(limits, Range) and not limits.low <= number <= limits.high:
            raise ValueError
        return number
    if origin in (Union, UnionType):
        return _first_that_fits(value, arguments)
    if origin is Literal:
        return {str(choice).lower(): choice for choice in arguments}[_word(value)]
    if origin in (list, tuple) and (origin is list or arguments[-1] is ...):
        return origin(_converted(item, arguments[0]) for item in _items(value, arguments[0]))
    if origin is tuple:
        items = _items(value, arguments[0])
        return tuple(_converted(*pair) for pair in zip(items, arguments, strict=True))
    if kind is bool:
        return _TRUTH[_word(value)]
    if kind in (int, float):
        return _number(value, kind)
    if kind is str:
        text = os.fspath(_single(value))
        if not isinstance(text, str):
            raise TypeError
        return text
    return value


def _first_that_fits(value: Any, kinds: tuple[Any, ...]) -> Any:
    if NoneType in kinds and is_nothing(value):
        return None
    for kind in kinds:
        if kind is not NoneType:
            try:
                return _converted(value, kind)
            except (TypeError, ValueError, KeyError):
                continue
    raise ValueError


def is_nothing(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.strip().lower() in ("none", "null"))


def _listed(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _single(value: Any) -> Any:
    """Take a lone entry out of its brackets: MATLAB stores a scalar as a 1 x 1 matrix."""
    while isinstance(value := _listed(value), list | tuple) and len(value) == 1:
        value = value[0]
    return value


def _word(value: Any) -> str:
    return str(_single(value)).strip().lower().removesuffix(".0")


def _items(value: Any, item_kind: Any) -> list[Any]:
    value = parse_list(value) if isinstance(value, str) else _listed(value)
    if isinstance(value, Mapping):
        raise TypeError
    items: list[Any] = [value] if isinstance(value, Real) else [_listed(item) for item in value]
    is_matrix_row = len(items) == 1 and isinstance(items[0], list)
    return items[0] if is_matrix_row and get_origin(item_kind) not in (list, tuple) else items


def _number(value: Any, kind: type) -> float:
    value = _single(parse_list(value) if isinstance(value, str) else value)
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise TypeError
    number = float(value)
    if math.isnan(number) or (kind is int and not number.is_integer()):
        raise ValueError
    if kind is float:
        return number
    is_exact = isinstance(value, int) or (isinstance(value, str) and value.isdecimal())
    return int(value) if is_exact else int(number)  # type: ignore[arg-type]


def _expected(kind: Any) -> str:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return f"{_expected(arguments[0])} {arguments[1]}"
    if origin in (Union, UnionType):
        return " or ".join(_expected(option) for option in arguments if option is not NoneType)
    if origin is Literal:
        return "one of " + ", ".join(map(str, arguments))
    if origin is tuple and arguments[-1] is not ...:
        return f"a list of {len(arguments)} entries, the first {_expected(arguments[0])}"
    if origin in (list, tuple):
        return f"a list, each entry {_expected(arguments[0])}"
    return {bool: "true or false", int: "a whole number", float: "a number"}.get(kind, "text")
