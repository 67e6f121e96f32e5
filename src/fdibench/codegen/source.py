"""Users' names and numbers as C text. Nothing of theirs reaches the code but through here."""

import hashlib
import re
import textwrap
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from fdibench.systems.arrays import Array

Precision = Literal["double", "float"]
LONGEST_PREFIX, LONGEST_NAME = 20, 28
"""A C99 compiler need tell names apart only by 31 characters if external, and else by 63."""
DIGEST = 5


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(each for each in letters if not unicodedata.combining(each))


def prefixes_of(stem: str) -> tuple[str, str]:
    """Return a file's own prefix, and the one by its name alone, which another may share.

    A prefix is always followed by more, so it cannot be a keyword.

    >>> prefixes_of("2nd pump-é")
    ('fdi_2nd_pump_e', 'fdi_2nd_pump_e')
    >>> prefixes_of("cooling_pump_detector_1")
    ('cooling_pump_d_c55c8', 'cooling_pump_detecto')
    """
    words = re.findall("[a-z0-9]+", _ascii(stem).lower())
    whole = "_".join(words if words and words[0][0].isalpha() else ["fdi", *words])
    if len(whole) <= LONGEST_PREFIX and _ascii(stem).isascii():
        return whole, whole
    digest = hashlib.sha256(stem.encode(errors="replace")).hexdigest()[:DIGEST]
    start = whole[: LONGEST_PREFIX - DIGEST - 1].rstrip("_")
    return f"{start}_{digest}", whole[:LONGEST_PREFIX].rstrip("_")


def with_aliases(header: str, own: str, shared: str) -> str:
    """Offer a header's names under the shared prefix too, but no function under two meanings."""
    names = dict.fromkeys(re.findall(rf"(?i)\b{own}(_\w+)", header.partition("*/")[2]))
    pairs = [(shared, own) if end.islower() else (shared.upper(), own.upper()) for end in names]
    guard = f"FDIBENCH_{shared.upper()}_NAMES"
    lines = ["", "/* The names are cut to fit, so these hold only without a namesake. */"]
    lines += [f"#ifndef {guard}", f"#define {guard}"]
    lines += [
        f"#define {old}{end} {new}{end}" for (old, new), end in zip(pairs, names, strict=True)
    ]
    lines += ["#else", f"#undef {shared}_init", f"#undef {shared}_step", "#endif", "", "#endif", ""]
    return header.removesuffix("\n#endif\n") + "\n".join(lines)


def comment(text: str) -> str:
    r"""Keep no character that can end a comment, open one, join lines or form a trigraph.

    >>> comment("flow */ ??/ \\")
    'flow __ ___ _'
    """
    return re.sub(r"[^A-Za-z0-9 _.,:;()\[\]+=%<>'`^-]", "_", _ascii(text))[:600]


def paragraph(text: str) -> str:
    return textwrap.fill(comment(text), 96, initial_indent=" * ", subsequent_indent=" * ")


def enumerated(names: Iterable[str]) -> list[tuple[str, str]]:
    """Return for each name the end of an identifier that no other has, and a comment.

    >>> enumerated(["a b", "A-B", "流量"])
    [('A_B', 'a b'), ('A_B_2', 'A-B'), ('3', '__')]
    """
    found: dict[str, str] = {}
    for number, name in enumerate(names, 1):
        words = re.findall("[A-Z0-9]+", _ascii(name).upper())
        stem = identifier = "_".join(words)[:LONGEST_NAME] or str(number)
        while identifier in found:
            identifier, number = f"{stem}_{number}", number + 1
        found[identifier] = comment(name)[:60]
    return list(found.items())


def literal(value: float, precision: Precision) -> str:
    return repr(float(value)) if precision == "double" else f"{np.float32(value)!s}f"


def initialiser(values: Iterable[object]) -> str:
    """C has no empty array, so there is always an entry."""
    text = ", ".join(map(str, values)) or "0"
    lines = textwrap.wrap(text, 96, break_on_hyphens=False)
    return f"{{{text}}}" if len(text) < 50 else "{\n    " + "\n    ".join(lines) + "\n}"


class Sparse(NamedTuple):
    """Row k has the entries from ``starts[k]`` up to ``starts[k + 1]``."""

    starts: list[int]
    columns: list[int]
    values: list[float]


def sparse(matrix: Array) -> Sparse:
    rows, columns = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
    return Sparse(starts.tolist(), columns.tolist(), matrix[rows, columns].tolist())
