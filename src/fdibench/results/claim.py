"""A published number or statement beside what is measured."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

ClaimVerdict = Literal[
    "reproduced", "within_rounding", "undetermined", "not_reproduced", "misprint"
]
ClaimKind = Literal["number", "statement", "misprint"]
Places = Mapping[str, tuple[ClaimKind, str]]
"""Each claim's kind and its place in the paper, by its short name."""


@dataclass(frozen=True)
class Claim:
    """One claim of a paper.

    Attributes
    ----------
    id
        The family, a dot, and a short name.
    measured, verdict, note
        Computed on the spot; the note says why in one line.
    recorded, tolerance
        The verdict and the value known to be right, and how far the value may lie from that.
        They serve only to notice a change. A recorded value of None leaves the value free.
    kind, place
        A printed ``number``, a ``statement``, or a ``misprint``: a slip in print that the paper's
        method does not depend on. And where the paper has it. A stored claim may lack both.
        A slip that fails as printed has the verdict ``misprint``, and never ``not_reproduced``.
    headline
        If not empty, the sentences with which a run's summary and report open.
    """

    id: str
    published: float | str
    measured: float | str
    verdict: ClaimVerdict
    note: str
    recorded: tuple[ClaimVerdict, float | str | None]
    tolerance: float = 0.0
    kind: ClaimKind | Literal[""] = ""
    place: str = ""
    headline: str = ""

    def __post_init__(self) -> None:
        """Stored runs pass through here too, and older ones have ``not_reproduced`` for a slip."""
        if self.kind == "misprint" and self.verdict == "not_reproduced":
            object.__setattr__(self, "verdict", "misprint")
        if self.kind == "misprint" and self.recorded[0] == "not_reproduced":
            object.__setattr__(self, "recorded", ("misprint", self.recorded[1]))

    @property
    def moved(self) -> bool:
        verdict, value = self.recorded
        if verdict != self.verdict:
            return True
        if isinstance(value, str) or isinstance(self.measured, str):
            return value is not None and value != self.measured
        return value is not None and not math.isclose(self.measured, value, abs_tol=self.tolerance)


def verdict_of(holds: bool, within_rounding: bool = False) -> ClaimVerdict:
    return "reproduced" if holds else "within_rounding" if within_rounding else "not_reproduced"


def verdict_at_our_settings(holds: bool) -> ClaimVerdict:
    """Where the paper leaves a setting open, our choice can bear a claim out, but not refute it."""
    return "reproduced" if holds else "undetermined"


def placed(claims: Iterable[Claim], places: Places) -> list[Claim]:
    """Give each claim its kind and its place."""
    found = []
    for claim in claims:
        kind, place = places[claim.id.partition(".")[2]]
        found.append(replace(claim, kind=kind, place=place))
    return found


def counts_by_kind(claims: Sequence[Claim]) -> list[str]:
    """Word the verdicts of each kind, such as "3 numbers (2 reproduced, 1 undetermined)"."""
    lines = []
    for kind in (*get_args(ClaimKind), ""):
        found = Counter(claim.verdict for claim in claims if claim.kind == kind)
        if not found:
            continue
        line = f"{found.total()} {kind or 'claim'}" + ("s" if found.total() > 1 else "")
        counts = [
            f"{found[verdict]} {verdict}" for verdict in get_args(ClaimVerdict) if found[verdict]
        ]
        is_evident = set(found) == {kind}
        lines.append(line if is_evident else f"{line} ({', '.join(counts).replace('_', ' ')})")
    return lines
