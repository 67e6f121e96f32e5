"""One result as a few lines of text."""

import shutil
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fdibench.problems.base import Problem
from fdibench.problems.design import Design
from fdibench.reports.wording import outwards
from fdibench.results.result import Result
from fdibench.results.row import SDP_COLUMNS

SHOWN_ROWS, SHOWN_COLUMNS, SHOWN_ENTRIES = 12, 10, 150
WIDEST_LINE = 100


def result_text(result: Result) -> str:
    sizes = ", ".join(f"{name} = {size}" for name, size in result.row.sizes.items())
    parts = [f"{result.row.problem} ({result.row.family}: {sizes})", aligned(dict(_facts(result)))]
    parts += [_table(name, rows) for name, rows in result.details.items() if _is_table(rows)]
    if result.design is not None and result.row.strategy != "given":
        parts.append(_matrices(result.problem, result.design))
    return "\n".join(parts)


def aligned(lines: Mapping[str, str], indent: str = "  ") -> str:
    """Set texts beside their labels, wrapped to the terminal."""
    margin = len(indent) + max(map(len, lines), default=0) + 2
    width = max(shutil.get_terminal_size((100, 24)).columns, margin + 30)
    return "\n".join(
        textwrap.fill(
            paragraph,
            width,
            initial_indent=f"{indent}{'' if number else label}".ljust(margin),
            subsequent_indent=" " * margin,
            break_on_hyphens=False,
            break_long_words=False,
        )
        for label, text in lines.items()
        for number, paragraph in enumerate(text.splitlines() or ["-"])
    )


def cell(value: Any, column: str = "") -> str:
    value = outwards(value, column, 7)
    if isinstance(value, list | tuple):
        rest = [f"and {len(value) - SHOWN_ROWS} more"] if len(value) > SHOWN_ROWS else []
        return f"[{', '.join([*map(cell, value[:SHOWN_ROWS]), *rest])}]"
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {cell(item)}" for key, item in value.items())
    return f"{value:.7g}" if isinstance(value, float) else "-" if value is None else str(value)


def _facts(result: Result) -> Iterator[tuple[str, str]]:
    row = result.row
    if row.strategy != "given":
        backend = f" on {row.backend}" if row.backend != "none" else ""
        seed = "" if row.seed is None else f", seed {row.seed}"
        yield "strategy", f"{row.strategy} ({row.kind}){backend}{seed}, {row.seconds:.2f} s"
    if row.backend_settings:
        yield "solver settings", row.backend_settings
    yield "status", row.status
    if row.message:
        yield "note" if result.verified else "reason", row.message
    if row.status == "measured":
        yield from ((name, cell(getattr(row, name))) for name in SDP_COLUMNS)
    if row.guarantee:
        yield "guarantee", row.guarantee
    if row.claimed is not None and not result.verified:
        yield "claimed", cell(row.claimed)
    if row.bound is not None:
        yield "bound", cell(row.bound, "bound")
    if row.achieved is not None:
        yield "achieved", cell(row.achieved)
    if row.floor is not None:
        yield "floor", f"{cell(row.floor, 'floor')}, for {row.floor_of}"
    if row.gap is not None and row.gap_to == "floor":
        yield "gap", f"{row.gap:.2%} above the floor"
    effort = {name: getattr(row, name) for name in ("fastest_pole", "largest_gain", "noise_gain")}
    for name, value in {**effort, **result.details}.items():
        if not _is_table(value) and not (name in effort and value is None):
            yield name, cell(value)


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, Mapping) for v in value)


def _table(name: str, rows: Sequence[Mapping[str, Any]]) -> str:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    return _grid(
        f"{name}:", [columns, *([cell(row.get(key), key) for key in columns] for row in rows)]
    )


def _grid(title: str, rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  " + "  ".join(map(str.rjust, row, widths)) for row in rows)
    return "\n".join([title, *lines])


def _matrices(problem: Problem, design: Design) -> str:
    """Print the gains while they are small, with every digit if that fits, and name the rest."""
    gains = [name for name in problem.gain_keys or design.matrices if name in design]
    printed, rounded, left, room = [], [], [], SHOWN_ENTRIES
    for name in dict.fromkeys([*gains, *design.matrices]):
        matrix = np.atleast_2d(design[name])
        fits = matrix.ndim == 2 and len(matrix) <= SHOWN_ROWS and matrix.shape[1] <= SHOWN_COLUMNS
        if not (name in gains and fits and 0 < matrix.size <= room):
            left.append(name)
            continue
        room -= matrix.size
        text = _grid(f"{name} =", [[repr(x) for x in row] for row in matrix.tolist()])
        if max(map(len, text.splitlines())) > WIDEST_LINE:
            text = _grid(f"{name} =", [[f"{x:.6g}" for x in row] for row in matrix])
            rounded.append(name)
        printed.append(text)
    if rounded:
        printed.append(
            f"Rounded above: {', '.join(rounded)}. What is verified needs all digits: use --save."
        )
    if left:
        printed.append(f"Also in --save and --json: {cell(left)[1:-1]}")
    return "\n".join(printed)
