"""Lines of cells: what a matrix as text and a long table as text have in common."""

import csv
import re

EXPONENT = r"(?:[eE][-+]?[0-9]+|[dD][-+][0-9]+)?"
UNCLEAR = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""In 1.234 and 1,234 the mark may be decimal, or stand between thousands."""
COMMENT = re.compile(r'\s*"?(#(?![A-Z/0¡¿]{2,}[!?]?"?\s*([,;\t|]|$))|%|//|```|sep=)')
"""A spreadsheet's error, such as #DIV/0!, is a cell and no comment."""


def plain_number(mark: str) -> str:
    """Return the pattern of a number without a sign, and with nothing between thousands."""
    return rf"(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+){EXPONENT}"


def signed(text: str) -> str:
    return text.replace("\N{MINUS SIGN}", "-")


def quoted_cells(line: str, separator: str) -> list[str]:
    """Cut a line at the separators outside quotes. It may raise `csv.Error`."""
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def trimmed(row: list[str]) -> list[str]:
    """Leave out the empty cells at the end."""
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]
