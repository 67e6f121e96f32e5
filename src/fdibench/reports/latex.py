"""A table for a paper. Its first line names the packages that it needs."""

import re
import unicodedata

from fdibench.reports.document import Listing
from fdibench.reports.wording import one_line

ROWS_A_PAGE = 40
PROSE = 40
"""A column with longer cells is set as a paragraph."""

_ESCAPES = str.maketrans(
    {character: rf"\{character}" for character in "&%$#_{}"}
    | {character: f"${character}$" for character in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    # At the start of a row, [ and * would be read as arguments of the line break before it.
    | {"[": "{[}", "*": "{*}", "\N{EN DASH}": "--", "\N{MULTIPLICATION SIGN}": r"$\times$"}
    | {"≤": r"$\le$", "≥": r"$\ge$", "∞": r"$\infty$", "\N{MINUS SIGN}": "$-$"}
)
_NUMBER = re.compile(r"(-?[\d.]+)(?:e([+-]\d+))?(%?)")


def escaped(text: str) -> str:
    r"""Return text that LaTeX prints as it stands.

    >>> print(escaped("50% of a_1"), escaped("-2.5e-07"))
    50\% of a\_1 $-2.5\times10^{-7}$
    """
    if (number := _NUMBER.fullmatch(text)) and (number[2] or text.startswith("-")):
        power = rf"\times10^{{{int(number[2])}}}" if number[2] else ""
        return f"${number[1]}{power}${number[3].translate(_ESCAPES)}"
    return re.sub("[\u03b1-\u03be\u03c0\u03c1\u03c3-\u03c9]", _greek, _plain(text))


def _plain(text: str) -> str:
    return one_line(text).translate(_ESCAPES)


def _greek(letter: re.Match[str]) -> str:
    return rf"$\{unicodedata.name(letter[0]).split()[-1].lower().replace('lamda', 'lambda')}$"


def table(listing: Listing, label: str) -> str:
    rows = listing.cells()
    columns = "".join(
        "r" if numeric else r"p{0.3\linewidth}" if max(map(len, cells)) > PROSE else "l"
        for numeric, cells in zip(listing.numeric, zip(*rows, strict=True), strict=True)
    )
    head = [r"\toprule", _line(listing.header), r"\midrule"]
    body = [*map(_line, rows), r"\bottomrule"]
    words = escaped(f"{listing.title}. {listing.note}".strip())
    caption = rf"\caption{{{words}}}\label{{tab:{label}}}"
    if len(rows) > ROWS_A_PAGE:
        start = [r"% \usepackage{booktabs,longtable}", rf"\begin{{longtable}}{{{columns}}}"]
        heads = [rf"{caption} \\", *head, r"\endfirsthead", *head, r"\endhead"]
        lines = [*start, *heads, *body, r"\end{longtable}"]
    else:
        start = [
            r"% \usepackage{booktabs,adjustbox}",
            r"\begin{table}",
            r"\centering\small",
            caption,
        ]
        tabular = [rf"\begin{{tabular}}{{{columns}}}", *head, *body, r"\end{tabular}"]
        fitted = [r"\begin{adjustbox}{max width=\linewidth}", *tabular, r"\end{adjustbox}"]
        lines = [*start, *fitted, r"\end{table}"]
    return "\n".join(lines) + "\n"


def _line(cells: list[str]) -> str:
    return " & ".join(map(escaped, cells)) + r" \\"
