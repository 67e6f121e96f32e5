"""Rows of numbers as CSV, by tables of digits: `to_csv` takes ten times as long as reading does."""

import numpy as np

from fdibench.systems.arrays import Array

WORDS = 5
"""A cell is five words of four bytes, as in `,+1.` `2345` `6789` `0123` `e-04`."""
LIMIT = 99


def _words(texts: list[str]) -> Array:
    return np.frombuffer("".join(texts).encode(), np.uint32)


_LEADS = _words([f",{sign}{digit}." for sign in "+-" for digit in range(10)])
_DIGITS = _words([f"{number:04}" for number in range(10_000)])
_EXPONENTS = _words([f"e{power:+03}" for power in range(-LIMIT, LIMIT + 1)])
_SCALES = np.array([float(f"1e{12 - power}") for power in range(-LIMIT, LIMIT + 1)])
# A float's own exponent tells its power of ten but for one, and is quicker than a logarithm.
_LOWEST = np.floor((np.arange(2048) - 1023) * np.log10(2)).astype(np.intp)
_POWERS = LIMIT + np.where(_LOWEST < -LIMIT - 1, 0, _LOWEST.clip(-LIMIT, LIMIT))
_NEXT = (1 - 5e-14) * 1e13 / _SCALES
"""From where on a size rounds up to the next power of ten."""
_EMPTY = _words([",", "\0" * (4 * WORDS - 1)])


def csv_rows(numbers: list[Array], flags: list[Array]) -> bytes:
    """Return lines with 13 digits a number, each after a line break. NaN leaves its cell empty.

    >>> csv_rows([np.array([-0.25]), np.array([np.nan])], [np.array([True])])
    b'\\n-2.500000000000e-01,,1'
    """
    layout = [("numbers", np.uint32, (len(numbers), WORDS)), ("flags", np.uint8, (len(flags), 2))]
    rows = np.empty(len(numbers[0]), layout)
    has_holes = False
    for k, column in enumerate(numbers):
        holes = ~np.isfinite(column)
        _fill(rows["numbers"][:, k], np.where(holes, 0.0, column) if holes.any() else column)
        if holes.any():
            rows["numbers"][holes, k], has_holes = _EMPTY, True
    for k, flag in enumerate(flags):
        rows["flags"][:, k, 0], rows["flags"][:, k, 1] = ord(","), flag + np.uint8(ord("0"))
    rows.view(np.uint8)[:: rows.itemsize] = ord("\n")
    return rows.tobytes().replace(b"\0", b"") if has_holes else rows.tobytes()


def _fill(cells: Array, column: Array) -> None:
    sizes = np.minimum(np.abs(column, dtype=float), 9e99)
    powers = _POWERS.take(sizes.view(np.int64) >> 52)
    powers += sizes >= _NEXT.take(powers)
    rest = np.minimum(np.rint(sizes * _SCALES.take(powers)).astype(np.int64), 10**13 - 1)
    for word in (3, 2, 1):
        higher = rest // 10_000
        cells[:, word], rest = _DIGITS.take(rest - 10_000 * higher), higher
    cells[:, 0] = _LEADS.take(rest + 10 * (column < 0))
    cells[:, 4] = _EXPONENTS.take(powers)
