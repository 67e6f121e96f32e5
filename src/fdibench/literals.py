"""Lists and matrices written as text, in JSON's, Python's or MATLAB's way. Nothing is evaluated."""

import re
from collections.abc import Iterator
from typing import Any

MAX_NESTING = 16

_TOKEN = re.compile(r"""[\[\]{}();,\n]|"[^"]*"|'[^'\n]*'|[^\s\[\]{}();,]+""")
_CLOSING = {"[": "]", "{": "}", "(": ")"}


def parse_list(text: str) -> list[Any]:
    """Split text into nested lists of words; the outer brackets may be left out.

    Raises `ValueError`, with the cause, if the brackets or commas are out of order.

    >>> parse_list("[1 2; 3 4]"), parse_list("[[3, 4]]"), parse_list("4")
    ([['1', '2'], ['3', '4']], [['3', '4']], ['4'])
    """
    if re.search(r"\d,\d", text) and re.search(r"\d[ \t]+[-+]?\d", text):
        raise ValueError("both commas and spaces between entries, as with a decimal comma")
    text = text.replace("\N{MINUS SIGN}", "-")
    tokens = _TOKEN.findall(re.sub(r"\.\.\.[^\S\n]*\n", " ", text.strip().removesuffix(";")))
    items = _until(iter(tokens), "", 0)
    return items[0] if tokens and tokens[0] in _CLOSING and len(items) == 1 else items


def _until(tokens: Iterator[str], closing: str, depth: int) -> list[Any]:
    if depth > MAX_NESTING:
        raise ValueError(f"brackets nested deeper than the limit of {MAX_NESTING}")
    rows: list[list[Any]] = [[]]
    previous, by_rows = ",", False
    for token in tokens:
        if token == closing:
            break
        if token in _CLOSING:
            rows[-1].append(_until(tokens, _CLOSING[token], depth + 1))
        elif token in _CLOSING.values():
            raise ValueError(f"a {token} that closes nothing")
        elif token == ",":
            if previous == ",":
                raise ValueError("a comma with no entry before it")
        elif token == ";" or (token == "\n" and previous != ","):
            rows.append([])
            by_rows |= token == ";"
        elif token == "\n":
            continue
        else:
            rows[-1].append(token[1:-1] if len(token) > 1 and token[0] in "'\"" else token)
        previous = token
    else:
        if closing:
            raise ValueError(f"a missing {closing}")
    rows = [row for row in rows if row]
    if any(isinstance(item, list) for row in rows for item in row):  # [[1 2]; [3 4]] is 2 x 2.
        return [item for row in rows for item in row]
    return rows if by_rows or len(rows) > 1 else next(iter(rows), [])
