"""Solvers that an installation may lack."""

from importlib import import_module
from typing import Any

from fdibench.errors import Skipped


def imported(module: str, extra: str) -> Any:
    """Return a solver's module, or raise `Skipped` with the way to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise Skipped(
            f"{extra.upper()} is not installed ({error}); install fdibench with its {extra} "
            "extra, or use another back end"
        ) from None
