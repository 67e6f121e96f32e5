"""What a file may hold. Each limit is far above real use; docs/files.md lists them."""

from pathlib import Path

from fdibench.errors import InputError

MEGABYTE = 2**20
FILE_BYTES = 64 * MEGABYTE
TOML_BYTES = 4 * MEGABYTE  # Its parser is some fifty times slower than JSON's.
UNPACKED_BYTES = 256 * MEGABYTE
VARIABLES = 100_000
STATES = 500
CHANNELS = 4096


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
            "for such a file; save only what the problem needs"
        )
    if not size:
        raise InputError(f"{path}: the file is empty")
    return data


def reason(error: Exception) -> str:
    """Return an error's own words, without the number and path that an `OSError` adds."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    return str(error) or type(error).__name__
