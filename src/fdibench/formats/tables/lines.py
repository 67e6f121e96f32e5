"""A text log's encoding, and the separator that cuts its lines into cells."""

import codecs
import csv
import re
from pathlib import Path
from statistics import fmean

from fdibench.errors import InputError
from fdibench.formats.delimited import COMMENT, quoted_cells
from fdibench.formats.tables.cells import is_value
from fdibench.formats.tables.layout import TYPICAL
from fdibench.formats.text import encoding_of

SPACES = " "
"""As a separator, any run of spaces and tabs."""
CUTS = 1.4
"""A separator cuts if it leaves more values than this in an average line."""
LEGACY = "cp1252"


def encoding_for(start: bytes, given: str | None, path: Path) -> str:
    """Digits are alike in every code page, so a wrong guess can only hide a column's name."""
    marked = encoding_of(start)
    encoding = given if given and marked == "utf-8" else marked
    try:
        "".encode(encoding)
        text = codecs.getincrementaldecoder(encoding)().decode(start)
    except LookupError:
        raise InputError(f"--encoding: found {given!r}, expected a name such as cp1251") from None
    except UnicodeError as error:
        if encoding == given:
            raise InputError(f"{path}: found bytes that are not {given}; see --encoding") from None
        # A stray byte after some good UTF-8 does not make a code page.
        is_first = start[: getattr(error, "start", 0)].isascii()
        encoding = LEGACY if encoding == "utf-8" and is_first else encoding
        text = start.decode(encoding, "replace")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:1000])) > 3:
        raise InputError(
            f"{path}: found binary data, expected a log as text, .xlsx, .parquet, .mat or .npz"
        )
    return encoding


def separator_of(lines: list[str]) -> str:
    """Choose the separator that leaves the most cells as values. A comma may be decimal."""
    typical = [line for line in lines if re.search(r"\d", line) and not COMMENT.match(line)]
    counts, shares = {}, {}
    for separator in (";", "\t", "|", ",", SPACES):
        rows = [[c for c in cells_of(line, separator) if c] for line in typical[-TYPICAL:]]
        values = [sum(map(is_value, row)) for row in rows]
        counts[separator] = fmean(values or [0])
        shares[separator] = sum(values) / max(sum(map(len, rows)), 1)
        follows_commas = any(row[0].endswith(",") for row in rows if row)
        if separator in ";\t|" and counts[separator] > CUTS and not follows_commas:
            return separator
    cutting = [separator for separator in counts if counts[separator] > CUTS]
    return max(cutting or counts, key=lambda separator: shares[separator])


def cells_of(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
    if '"' in line and len(line) < csv.field_size_limit():
        return quoted_cells(line, separator)
    return [cell.strip() for cell in line.split(separator)]


def labels_of(line: str, separator: str, width: int) -> list[str]:
    """Cut a header, which may be a comment, and whose names may hold spaces where rows do not."""
    line = re.sub(r"^\s*(#+|%+|//)(?!\s*[,;|\t])", "", line).replace("\N{NO-BREAK SPACE}", " ")
    ways = [cells_of(line, separator)]
    if separator == SPACES:
        with_units = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line)
        ways += [cells_of(line, ","), re.split(r"\s{2,}|\t", line.strip()), with_units]
        ways = [ways[1], *ways] if "," in line else ways
    return next((way for way in ways if len(way) == width), cells_of(line, separator))
