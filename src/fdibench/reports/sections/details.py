"""The lists in a verdict's details, such as one entry for each member of a bank."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fdibench.reports.document import Block, Chart, Curve, Gallery, Listing
from fdibench.reports.palette import INK, Palette
from fdibench.reports.sections.seeds import KEY, value_scale
from fdibench.reports.sections.selection import fullest
from fdibench.reports.wording import cell
from fdibench.results.statistics.cases import Cases, groups

MEASURES = ("bound", "achieved", "floor")


def section(
    cases: Cases, details: Mapping[int, Mapping[str, Any]], palette: Palette
) -> list[Block]:
    lists: dict[str, dict[int, list[Mapping[str, Any]]]] = {}
    for index in cases.rows.index:
        for key, value in details.get(index, {}).items():
            if isinstance(value, list) and value and all(isinstance(v, Mapping) for v in value):
                lists.setdefault(key, {})[index] = value
    return [block for key, found in lists.items() for block in _blocks(key, found, cases, palette)]


def _blocks(
    key: str, found: Mapping[int, list[Mapping[str, Any]]], cases: Cases, palette: Palette
) -> list[Block]:
    owners = [index for index, entries in found.items() for _ in entries]
    entries = pd.DataFrame([entry for entries in found.values() for entry in entries], index=owners)
    noun = key.removeprefix("per_").replace("_", " ")
    if noun not in entries:
        entries.insert(0, noun, entries.groupby(level=0).cumcount() + 1)
    rows = cases.leading[cases.leading.index.isin(found) & cases.leading.verified]
    measures = entries.reindex(columns=MEASURES).apply(pd.to_numeric, errors="coerce")
    rows = rows[rows.index.isin(measures.dropna(how="all").index)]
    drawn, left_out = fullest(rows)
    measures["member"] = entries[noun].map(cell)
    charts = [_chart(noun, rows[rows.problem_id == p], measures, palette) for p in drawn]
    caption = (
        f"For each {noun}: filled is the proven bound, and a ring the achieved value, as "
        f"medians over seeds.{left_out}"
    )
    names = {"label": "problem", "method": "strategy", "backend": "back end", "seed": "seed"}
    case = cases.rows.loc[owners, list(names)].rename(columns=names).dropna(axis=1, how="all")
    case = case.drop(columns=entries.columns, errors="ignore")
    frame = pd.concat([case.reset_index(drop=True), entries.reset_index(drop=True)], axis=1)
    title = key.replace("_", " ").capitalize()
    return [Gallery(charts, caption), Listing(key, title, frame, folded=len(frame) > 12)]


def _chart(noun: str, rows: pd.DataFrame, measures: pd.DataFrame, palette: Palette) -> Chart:
    mixed = rows.guarantee.nunique() > 1
    curves = []
    for (method, guarantee), own in groups(rows, ["method", "guarantee"]):
        y = measures.loc[own.index].groupby("member", sort=False).median()
        label = f"{method} ({guarantee})" if mixed else method
        curves.append(Curve("", list(y.index), y.achieved, palette[method], "hollow"))
        curves.append(Curve(label, list(y.index), y.bound, palette[method], "points"))
    floors = measures.loc[rows.index].groupby("member", sort=False).floor.max().dropna()
    if len(floors):
        curves.append(Curve("floor", list(floors.index), floors, INK, "level"))
    scale = value_scale(np.concatenate([np.asarray(curve.y, dtype=float) for curve in curves]))
    label = rows.label.iloc[0]
    return Chart(f"{label} per {noun}", label, noun, "objective", curves + KEY, y_scale=scale)
