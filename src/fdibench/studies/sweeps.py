"""Sweeps: a list is one where it is nested deeper than the value that its key takes.

So ``ny = [4, 8]`` and ``protected = [[1], [2]]`` are sweeps, and ``protected = [1, 2]`` is not.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np

from fdibench.errors import InputError
from fdibench.fields.keys import Keys
from fdibench.fields.reader import Fields
from fdibench.loading.problems import load_problem
from fdibench.options import defaults
from fdibench.problems.zoo import ZOO
from fdibench.solvers.sdp.choice import AUTO, Choice, options_of


class Sweep:
    """A table of values, some of which are lists of choices."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = {str(key): _as_lists(value) for key, value in values.items()}
        self.swept: set[str] = set()
        for key, value in self.values.items():
            if isinstance(value, Mapping) and [str(k).lower() for k in value] == ["sweep"]:
                [self.values[key]] = map(_as_lists, value.values())
                self.unfold(key)

    def __len__(self) -> int:
        return min(math.prod(len(self.values[key]) for key in self.swept), 2**62)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        choices = (value if key in self.swept else [value] for key, value in self.values.items())
        return (dict(zip(self.values, picked, strict=True)) for picked in product(*choices))

    def unfold(self, key: str) -> None:
        if not isinstance(self.values[key], list) or not self.values[key]:
            raise InputError(f"{key}: a sweep needs a list of at least one value")
        self.swept.add(key)

    def is_deeper(self, key: str, depth: float) -> bool:
        return key in self.values and key not in self.swept and _depth(self.values[key]) > depth

    def respell(self, names: list[str]) -> None:
        """Give keys the spelling of the names that they stand for, which their columns take."""
        known = Keys(names)
        spelling = {key: known.find(key) or key for key in self.values}
        for key, name in spelling.items():
            if key != name and list(spelling.values()).count(name) > 1:
                raise InputError(f"{name}: given twice; keep one")
        self.values = {spelling[key]: value for key, value in self.values.items()}
        self.swept = {spelling[key] for key in self.swept}


def option_sweep(function: Callable[..., Any], values: Mapping[str, Any]) -> Sweep:
    """Tell sweeps from lists by the types of a function's options."""
    sweep, options = Sweep(values), defaults(function)
    sweep.respell(list(options))
    hints = get_type_hints(function, include_extras=True)
    for key, default in options.items():
        if sweep.is_deeper(key, _type_depth(hints[key]) if key in hints else _depth(default)):
            sweep.unfold(key)
    return sweep


def backend_sweep(backend: str, values: Mapping[str, Any]) -> Sweep:
    """Tell sweeps from lists by the types of a back end's options."""
    sweep, name = Sweep(values), Choice.of(backend).name
    if values and name != AUTO:
        sweep.respell(list(kinds := options_of(name)))
        for key, kind in kinds.items():
            if sweep.is_deeper(key, _type_depth(kind)):
                sweep.unfold(key)
    return sweep


def setting_sweep(source: Any, values: Mapping[str, Any]) -> Sweep:
    """Tell sweeps from lists by a generator's types, and by how the family reads each field."""
    is_generated = isinstance(source, str) and source in ZOO
    sweep = option_sweep(ZOO[source].build, values) if is_generated else Sweep(values)

    class Unfolded(Exception):
        pass

    class Probe(Fields):
        def __init__(self, values: Mapping[str, Any], keys: Any, *args: Any, **more: Any) -> None:
            super().__init__(values, keys, *args, **more)
            sweep.respell(list(keys))

        def value(self, key: str, kind: Any, *args: Any, **more: Any) -> Any:
            self._expect(key, _type_depth(kind))
            return super().value(key, kind, *args, **more)

        def array(self, key: str, shape: Any, *args: Any, **more: Any) -> Any:
            self._expect(key, len(shape))
            return super().array(key, shape, *args, **more)

        def _expect(self, key: str, depth: float) -> None:
            if key not in own and sweep.is_deeper(key, depth):
                sweep.unfold(key)
                raise Unfolded

    own = defaults(ZOO[source].build) if is_generated else {}
    while sweep.values.keys() - own:
        try:
            load_problem(source, next(iter(sweep)), reader=Probe)
            break
        except Unfolded:
            continue
    return sweep


def _as_lists(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_as_lists(v) for v in value] if isinstance(value, list | tuple | range) else value


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list | tuple) else 0


def _type_depth(kind: Any) -> float:
    origin, arguments = get_origin(kind), get_args(kind)
    if kind in (Any, object):
        return math.inf
    if origin in (dict, Mapping):
        return 0
    if kind in (list, tuple):
        return 1
    if origin in (list, tuple):
        return 1 + _type_depth(arguments[0])
    return max(map(_type_depth, arguments[:1] if origin is Annotated else arguments), default=0)
