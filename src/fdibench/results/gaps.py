"""The conservatism gap: how far each bound lies above the best reference for its problem."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from fdibench.results.row import Row, excess


def with_gaps(rows: Sequence[Row]) -> list[Row]:
    """Fill ``gap`` and ``gap_to`` of the verified rows, comparing equal guarantees only."""
    peers = defaultdict(list)
    for row in rows:
        if row.status == "verified":
            peers[row.problem_id, row.guarantee].append(row)
    references = {key: _reference(group) for key, group in peers.items()}

    def measured(row: Row) -> Row:
        if row.status != "verified":
            return row
        reference, name = references[row.problem_id, row.guarantee]
        gap = excess(row.bound, reference)
        return replace(row, gap=gap, gap_to="" if gap is None else name)

    return [measured(row) for row in rows]


def _reference(peers: Sequence[Row]) -> tuple[float | None, str]:
    if exact := [row.bound for row in peers if row.kind == "exact" and row.bound is not None]:
        return min(exact), "exact"
    if floors := [row.floor for row in peers if row.floor is not None and row.floor > 0]:
        return max(floors), "floor"
    return min((row.bound for row in peers if row.bound is not None), default=None), "best"
