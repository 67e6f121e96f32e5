"""From a zoo name, a file or a mapping to a problem, and from stored matrices to a design."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fdibench.errors import InputError, unknown
from fdibench.options import bind, defaults
from fdibench.problems.base import FAMILIES, Problem
from fdibench.problems.design import Design
from fdibench.problems.fields import Fields
from fdibench.problems.zoo import ZOO

COMMON_KEYS = ("family", "name", "description", "dt")


def read_values(path: Path) -> dict[str, Any]:
    """Read the named values of a file in any supported format."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None


def load_problem(
    source: Any, settings: Mapping[str, Any] | None = None, *, reader: type[Fields] = Fields
) -> Problem:
    """Build a problem; ``settings`` are a generator's parameters, or replace fields.

    Suites pass their own ``reader``, to learn which settings the family takes as lists.
    """
    settings = dict(settings or {})
    if isinstance(source, Problem):
        if not settings:
            return source
        label = source.name
        values = {"family": source.family, "name": label, **source.to_fields()}
    elif isinstance(source, Mapping):
        label, values = "problem", {"name": "problem", **source}
    elif source in ZOO:
        entry, label = ZOO[source], source
        own = {key: settings.pop(key) for key in defaults(entry.build) if key in settings}
        built = entry.build(**bind(entry.build, own, label))
        values = {"family": entry.family, "name": label, **built}
    elif Path(source).exists():
        label, values = str(source), {"name": Path(source).stem, **read_values(Path(source))}
    else:
        raise InputError(unknown("problem", str(source), ZOO))
    problem_type = FAMILIES.named(settings.get("family", values.get("family", "")))
    for group in problem_type.alternatives:
        if settings.keys() & set(group):
            values = {key: value for key, value in values.items() if key not in group}
    fields = reader(values | settings, COMMON_KEYS + problem_type.keys, label)
    return problem_type.from_fields(fields)


def load_design(problem: Problem, source: Any) -> Design:
    """Read a design for a problem from a `Design`, a mapping of matrices or a file."""
    if isinstance(source, Design):
        return source
    values = source if isinstance(source, Mapping) else read_values(Path(source))
    return Design(problem.read_matrices(Fields(values, problem.design_keys, "design")))
