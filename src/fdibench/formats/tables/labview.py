"""What the preamble of LabVIEW's text format says about the rows under it."""

import re
from typing import NamedTuple

from fdibench.errors import InputError

PREAMBLE = re.compile(r"[A-Za-z]\w*_\w+|Channels|Samples|Date|Time|Notes|X0|\*\*\*")
"""How a line of a header starts. One may stand before each segment of the data."""


class Preamble(NamedTuple):
    """``header`` is the index of the line of names. ``step`` is given where no stamps are."""

    separator: str
    header: int
    step: float | None


def preamble_of(lines: list[str], source: str) -> Preamble | None:
    header = next((k for k, line in enumerate(lines) if line.startswith("X_Value")), None)
    if header is None or not lines[0].startswith("LabVIEW Measurement"):
        return None
    separator = lines[header][len("X_Value") :][:1] or "\t"
    fields = {line.split(separator)[0]: line.split(separator)[1:] for line in lines[:header]}
    if fields.get("X_Columns", [])[:1] != ["No"]:
        return Preamble(separator, header, None)
    steps = {cell.replace(",", ".") for cell in fields.get("Delta_X", []) if cell.strip()}
    try:
        [step] = {float(each) for each in steps}
    except ValueError:
        raise InputError(
            f"{source}: found no stamps, and no Delta_X that all channels share; write the file "
            "with one X column for each channel"
        ) from None
    return Preamble(separator, header, step if step > 0 else None)
