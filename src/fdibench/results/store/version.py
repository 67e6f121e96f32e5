"""The version of the stored format."""

from pathlib import Path
from typing import Any

from fdibench.errors import InputError

FORMAT_VERSION = 1


def check_version(found: Any, path: Path) -> None:
    """Refuse what this fdibench cannot be sure to read correctly."""
    text = str(found).removesuffix(".0")
    if not text.isdecimal():
        raise InputError(
            f"{path}: format_version: found {found!r}, expected a whole number; "
            "give a file that fdibench run wrote"
        )
    if int(text) > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version: found {text}, newer than the version {FORMAT_VERSION} that "
            "this fdibench knows; upgrade fdibench, or use another folder"
        )
