"""The raw values behind whatever a user names as a problem."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from fdibench.errors import InputError, shown, unknown
from fdibench.fields.keys import Keys
from fdibench.fields.systems import is_system
from fdibench.formats.files import READERS, read_values
from fdibench.loading import models as routing
from fdibench.loading.vocabulary import settings_of
from fdibench.options import bind, defaults
from fdibench.problems.base import FAMILIES, Problem, problem_values
from fdibench.problems.detector.problem import DETECTOR
from fdibench.problems.zoo import ZOO


@dataclass(frozen=True)
class Source:
    """``label`` is what messages call it, and ``name`` the problem's name by default."""

    label: str
    name: str
    values: Mapping[str, Any]
    path: Path | None = None
    system: Any = None
    is_trusted: bool = False
    """Whether it was a problem before, so that there is nothing to ask about it."""


def read_source(source: Any, settings: dict[str, Any]) -> Source:
    """Read a source. A generator takes its parameters out of the settings."""
    if isinstance(source, Problem):
        return Source(source.name, source.name, problem_values(source), is_trusted=True)
    if isinstance(source, Mapping):
        values = {key: source[key] for key in source if not str(key).startswith("__")}
        return Source("problem", "problem", values)
    if is_system(source):
        label = "StateSpace" if hasattr(source, "A") else "TransferFunction"
        return Source(label, "plant", {}, system=source)
    if routing.is_function(source):
        return Source("function", "plant", {})
    if isinstance(source, str) and source in ZOO:
        return Source(source, source, _generated(source, settings), is_trusted=True)
    in_file = _file_values(source)
    return Source(str(source), Path(source).stem, in_file, Path(source))


def _generated(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    entry = ZOO[name]
    if entry.family == DETECTOR:
        return routing.generated(entry, settings)
    parameters, keys = Keys(defaults(entry.build)), settings_of(FAMILIES.named(entry.family))
    own = {}
    for key in list(settings):
        if key in parameters.names or (key not in keys.names and parameters.find(key)):
            own[key] = settings.pop(key)
        elif not keys.find(key):
            known = Keys(dict.fromkeys([*parameters.names, *keys.names]))
            raise InputError(f"{name}: {known.unknown(key)}")
    built = entry.build(**bind(entry.build, parameters.matched(own, name), name))
    return {"family": entry.family, "name": name, **built}


def _file_values(source: Any) -> Mapping[str, Any]:
    """Read a problem file, or refuse a name that is neither a file nor in the zoo."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"found {shown(source)} as the problem, expected a zoo name, a file, a mapping of "
            "fields, a StateSpace or a TransferFunction"
        )
    path = Path(source)
    if not os.path.exists(source):  # noqa: PTH110  Path.exists raises on an overlong name.
        raise InputError(_not_found(str(source), path))
    values = read_values(path)
    if "format_version" in values or values.keys() >= {"status", "design"}:
        raise InputError(f"{path}: found a design, expected a problem; the problem comes first")
    return values


def _not_found(name: str, path: Path) -> str:
    if not path.suffix and path.name == name:
        beside = [name + suffix for suffix in READERS if os.path.isfile(name + suffix)]  # noqa: PTH113
        return unknown("problem", name, [*ZOO, *beside])
    try:
        neighbours = [entry.name for entry in path.parent.iterdir()]
    except (OSError, ValueError):
        neighbours = []
    nearest = get_close_matches(path.name, neighbours, n=1, cutoff=0.8)
    if nearest:
        return f"{name}: no such file; did you mean {str(path.with_name(nearest[0]))!r}?"
    if path.stem in ZOO:
        return f"{name}: no such file; did you mean {path.stem!r}?"
    return f"{name}: no such file"
