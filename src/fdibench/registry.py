"""Named things that modules add by being imported."""

import pkgutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from fdibench.errors import InputError, unknown

T = TypeVar("T")

_additions: list[tuple[dict[str, Any], str]] = []


@cache
def import_tree(package: str) -> None:
    """Import every module below a package, so that its decorators have run."""
    for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
        import_module(module.name)


@contextmanager
def undone_on_error() -> Iterator[None]:
    """Take back what a failing block registered, so that a mended plug-in can load again."""
    before = len(_additions)
    try:
        yield
    except BaseException:
        while len(_additions) > before:
            entries, name = _additions.pop()
            entries.pop(name, None)
        raise


class Registry(Mapping[str, T]):
    """A mapping that fills itself from a package on first use."""

    def __init__(self, what: str, package: str) -> None:
        self._what = what
        self._package = package
        self._entries: dict[str, T] = {}

    def add(self, name: str, entry: T) -> None:
        if name in self._entries:
            raise InputError(f"the {self._what} {name!r} exists already; choose another name")
        self._entries[name] = entry
        _additions.append((self._entries, name))

    def drop(self, stale: Callable[[str, T], bool]) -> None:
        for name in [name for name, entry in self.items() if stale(name, entry)]:
            del self._entries[name]

    def named(self, name: str) -> T:
        """Look up a name that a user gave."""
        if name not in self:
            raise InputError(unknown(self._what, name, self))
        return self[name]

    def __getitem__(self, name: str) -> T:
        return self._filled()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._filled())

    def __len__(self) -> int:
        return len(self._filled())

    def _filled(self) -> dict[str, T]:
        import_tree(self._package)
        return self._entries
