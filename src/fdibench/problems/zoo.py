"""The named problems."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Annotated, Any, TypeVar

from fdibench.options import Range
from fdibench.registry import Registry

States = Annotated[int, Range(1, 500)]
Channels = Annotated[int, Range(1, 4096)]

Build = TypeVar("Build", bound=Callable[..., Mapping[str, Any]])


@dataclass(frozen=True)
class Generator:
    name: str
    family: str
    build: Callable[..., Mapping[str, Any]]


ZOO: Registry[Generator] = Registry("problem", "fdibench.problems")


def generator(name: str, family: str) -> Callable[[Build], Build]:
    """Register a function that returns the fields of a problem file.

    Its keyword-only parameters are what ``--set`` and a suite's sweeps can change.
    """

    def register(build: Build) -> Build:
        ZOO.add(name, Generator(name, family, build))
        return build

    return register


def packaged(family: str, stem: str) -> dict[str, Any]:
    """Read a JSON file from a family's ``data`` folder."""
    path = files(f"fdibench.problems.{family}") / "data" / f"{stem}.json"
    return dict(json.loads(path.read_text(encoding="utf-8")))
