"""A back end with its options. As text, which is how it travels: ``scs[tolerance=1e-06]``."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fdibench.errors import InputError, shown, unknown
from fdibench.options import Count, Positive, bind_typed, option_types, typed
from fdibench.solvers.sdp.engines import ENGINES, settings_of

AUTO = "auto"
SHARED = {"defaults": bool, "sdp_only": bool, "time_limit": Positive | None}
"""The options that fdibench acts on itself."""


@dataclass(frozen=True)
class Choice:
    """The options are checked, and in the order of their names.

    Examples
    --------
    >>> choice = Choice.of("scs[tolerance=1e-6]", {"defaults": "yes"})
    >>> str(choice), choice.settings
    ('scs[defaults=true tolerance=1e-06]', {'eps_abs': 1e-06, 'eps_rel': 1e-06})
    """

    name: str
    options: Mapping[str, Any]

    @classmethod
    def of(cls, text: str, options: Mapping[str, Any] | None = None) -> "Choice":
        """Check a name, the options in its brackets and any further ones."""
        name, given = _split(text)
        if not isinstance(options, Mapping | None):
            raise InputError(f"backend_options: found {shown(options)}, expected a mapping")
        if twice := given.keys() & (options or {}).keys():
            raise InputError(f"back end {name}: {min(twice)} is given twice")
        if not (given := {**given, **(options or {})}):
            return cls(name, {})
        if name == AUTO:
            raise InputError(
                f"the back end {AUTO} takes no options, since it tries several solvers; name one "
                f"of {', '.join(ENGINES)}"
            )
        bound = bind_typed(options_of(name), given, f"back end {name}")
        for key, value in bound.items():
            if re.search(r"\s", typed(value)):
                raise InputError(f"back end {name}: {key}: found {shown(value)}, expected a word")
        return cls(name, {key: value for key, value in sorted(bound.items()) if value is not None})

    def __str__(self) -> str:
        return f"{self.name}[{worded(self.options)}]" if self.options else self.name

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords for the solver, which keeps its defaults for all else."""
        own = {key: value for key, value in self.options.items() if key not in SHARED}
        if (table := settings_of(self.name)) is None:
            return own
        found = {} if self.options.get("defaults") else dict(table.usual)
        if "tolerance" in own:
            found |= dict.fromkeys(table.tolerances, own.pop("tolerance"))
        if "max_iterations" in own:
            found[table.iterations] = own.pop("max_iterations")
        return found | own


def options_of(name: str) -> dict[str, Any]:
    """Return the options that a back end takes, with their types."""
    if (table := settings_of(name)) is None:
        return option_types(ENGINES[name]) | SHARED
    return {
        "tolerance": table.accepted | None,
        "max_iterations": Count | None,
        **{key: kind for key, kind in SHARED.items() if table.has_clock or key != "time_limit"},
        **dict.fromkeys(table.tolerances, table.accepted),
        table.iterations: Count,
        **table.others,
    }


def worded(values: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={typed(value)}" for key, value in values.items())


def _split(text: str) -> tuple[str, dict[str, str]]:
    if text == AUTO or text in ENGINES:
        return text, {}
    found = re.fullmatch(r"(.+?)\[(.*)\]", text := str(text))
    name, inside = found.groups() if found else (text, "")
    if name != AUTO and name not in ENGINES:
        raise InputError(unknown("back end", name, [AUTO, *ENGINES]))
    pairs = [word.partition("=") for word in inside.split()]
    options = {key: value for key, equals, value in pairs if equals}
    if len(options) < len(pairs):
        raise InputError(
            f"back end {name}: found {shown(inside)}, expected KEY=VALUE words with each key once"
        )
    return name, options
