"""What a file may hold. Each limit is far above real use; docs/files.md lists them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fdibench.errors import InputError
from fdibench.formats.values import Unusable
from fdibench.literals import MAX_NESTING

MEGABYTE = 2**20
FILE_BYTES = 64 * MEGABYTE
TOML_BYTES = 4 * MEGABYTE  # Its parser is some fifty times slower than JSON's.
UNPACKED_BYTES = 128 * MEGABYTE
VARIABLES = 2000
PARTS = 30_000
ENTRIES = 2**24
MAGNITUDE = 1e50  # Products of a few entries must not overflow.
STATES = 500
CHANNELS = 4096
SAVE_LESS = "save only what the problem needs"


class OverLimit(InputError):
    """A file, or one variable of it, that is too large."""

    def __init__(self, message: str, found: str = "") -> None:
        super().__init__(message)
        self.variable = Unusable(found, SAVE_LESS)


class Budget:
    """What is left of the limits while a binary file is unpacked. What is refused costs nothing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.bytes = UNPACKED_BYTES
        self.parts = PARTS

    def count_variables(self, count: int) -> None:
        if count > VARIABLES:
            raise self.refusal(f"more variables than the limit of {VARIABLES:,}")

    def spend(self, *, size: int = 0, parts: int = 0, depth: int = 0) -> None:
        if size > self.bytes:
            raise self.refusal(f"data that unpacks past the limit of {UNPACKED_BYTES >> 20} MB")
        if parts > self.parts:
            raise self.refusal(f"more cells and fields than the limit of {PARTS:,}")
        if depth > MAX_NESTING:
            raise self.refusal(f"values nested deeper than the limit of {MAX_NESTING}")
        self.bytes -= size
        self.parts -= parts

    def refusal(self, found: str) -> OverLimit:
        return OverLimit(f"{self.path}: found {found}; {SAVE_LESS}", found)


@contextmanager
def refusing_damage(path: Path, kind: str) -> Iterator[None]:
    """Binary readers raise almost anything on a damaged file; make that one refusal."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: not a readable {kind} file ({reason(error)}); it may be truncated or "
            "damaged, so save or copy it again"
        ) from None


def read_bytes(path: Path, limit: int = FILE_BYTES) -> bytes:
    """Read a whole file, refusing one that is missing, empty or too large."""
    try:
        if (size := path.stat().st_size) <= limit:
            with path.open("rb") as file:
                data = file.read(limit + 1)  # A pipe has no size.
            size = len(data)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {reason(error)}") from None
    if size > limit:
        raise InputError(
            f"{path}: found {size / MEGABYTE:,.1f} MB, over the limit of {limit // MEGABYTE} MB "
            f"for such a file; {SAVE_LESS}"
        )
    if not size:
        raise InputError(f"{path}: the file is empty")
    return data


def reason(error: Exception) -> str:
    """Return an error's own words, without the number and path that an `OSError` adds."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    return str(error) or type(error).__name__
