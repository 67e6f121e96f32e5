"""One matrix in Matrix Market's format, dense or sparse."""

import io
import re
from pathlib import Path
from typing import Any

from fdibench.errors import InputError, shown
from fdibench.formats.limits import ENTRIES, read_bytes, refusing_damage
from fdibench.formats.matrix_text import NUMBER
from fdibench.formats.text import decoded

BANNER = re.compile(r"%+matrixmarket matrix (array|coordinate) (\w+) ([\w-]+)")
NUMBERS_AN_ENTRY = {"pattern": 0, "complex": 2}


def read_matrix_market(path: Path) -> Any:
    """Check the lines, since SciPy would read 1,5 as 1 and skip what follows an entry."""
    from scipy.io import mmread

    text = decoded(read_bytes(path), path, "replace").replace("\N{MINUS SIGN}", "-")
    banner = BANNER.fullmatch(" ".join(text.lstrip().partition("\n")[0].lower().split()))
    if not banner:
        raise InputError(
            f"{path}: found no first line such as %%MatrixMarket matrix array real ..."
        )
    layout, field, symmetry = banner.groups()
    indices = 2 if layout == "coordinate" else 0
    lines: list[str] = []
    for number, line in enumerate(io.StringIO(text), 1):
        if words := line.partition("%")[0].split():
            count = indices + NUMBERS_AN_ENTRY.get(field, 1) if lines else 2 + indices // 2
            if len(words) != count or not all(map(NUMBER.fullmatch, words)):
                raise InputError(
                    f"{path}: line {number}: found {shown(line.strip())}, expected {count} "
                    f"number{'s' if count > 1 else ''}, with a decimal point and no comma"
                )
            lines.append(" ".join(word.removeprefix("+") for word in words).lower())
    with refusing_damage(path, "Matrix Market"):
        _check_sizes(path, lines, symmetry)
        field = "real" if field == "integer" else field  # Or 1.5 would be cut to 1.
        tidy = "\n".join([f"%%MatrixMarket matrix {layout} {field} {symmetry}", *lines, ""])
        return mmread(io.StringIO(tidy.replace("d+", "e+").replace("d-", "e-")), spmatrix=False)


def _check_sizes(path: Path, lines: list[str], symmetry: str) -> None:
    if not lines:
        raise ValueError("no sizes")
    rows, columns, *listed = map(int, lines[0].split())
    if not 0 < rows * columns <= ENTRIES:
        raise InputError(
            f"{path}: found {rows:,} x {columns:,}, expected from 1 entry to the limit of "
            f"{ENTRIES:,}"
        )
    if symmetry != "general" and rows != columns:
        raise ValueError(f"a {symmetry} matrix that is not square")
    triangle = rows * (rows - 1) // 2 + (0 if symmetry == "skew-symmetric" else rows)
    [declared] = listed or [rows * columns if symmetry == "general" else triangle]
    if declared != len(lines) - 1:
        raise ValueError(f"{len(lines) - 1} entries where {declared} are declared")
