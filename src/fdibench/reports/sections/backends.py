"""The back ends side by side: what each claimed, what was verified, and how fast."""

import pandas as pd

from fdibench.reports.document import Block, Chart, Curve, Formats, Gallery, Listing
from fdibench.reports.palette import STATUS_LOOKS, Look, Palette
from fdibench.reports.sections import speed
from fdibench.reports.wording import percent, share
from fdibench.results.row import NO_BACKEND
from fdibench.results.statistics.cases import AUTO, Cases, groups
from fdibench.results.statistics.performance import race

CASE = ["problem_id", "method", "seed"]


def section(cases: Cases) -> list[Block]:
    rows = cases.rows[cases.rows.backend_requested != NO_BACKEND]
    rows = rows[rows.backend_requested != ""]
    if rows.empty:
        return []
    rows = rows.assign(optimal=rows.solver_status.str.startswith("optimal"))
    names = sorted(rows.backend_requested.unique(), key=lambda name: (name == AUTO, name))
    success = _success(rows, names)
    blocks: list[Block] = [success, _claimed(rows)]
    if len(names) == 1:
        return blocks
    times = race(rows.assign(seed=rows.seed.fillna(-1)), CASE, "backend_requested")
    charts = [_outcomes(rows, names), *_optimism(success.frame)]
    profile = speed.profile("Back ends", "case", times, Palette().including(names))
    raced = rows.problem_id.isin(times.index.get_level_values(0))
    longest = rows.seconds[raced & rows.backend_requested.isin(times.columns)].max()
    means = pd.DataFrame(speed.means("back end", times, longest))
    title = "Runtime on common cases"
    return [
        Gallery(charts + profile, speed.PROFILE if profile else ""),
        *blocks,
        Listing("back-end-runtime", title, means, speed.MEAN_FORMATS, speed.MEAN_NOTE),
    ]


def _success(rows: pd.DataFrame, names: list[str]) -> Listing:
    bounds = rows.bound.where(rows.verified & (rows.bound > 0))
    peers = bounds.groupby([rows[key] for key in (*CASE, "guarantee")], dropna=False)
    excess = (bounds / peers.transform("min") - 1).where(peers.transform("count") > 1)
    lines = []
    for name in names:
        own = rows[rows.backend_requested == name]
        run = int((own.status != "skipped").sum())
        lines.append(
            {
                "back end": name,
                "cases": len(own),
                "skipped": len(own) - run,
                "verified": int(own.verified.sum()),
                "success rate": own.verified.sum() / run if run else None,
                "called optimal": int(own.optimal.sum()),
                "of these verified": int((own.optimal & own.verified).sum()),
                "worst excess": excess[own.index].max(),
            }
        )
    note = (
        "The success rate is of the cases not skipped. Optimal includes optimal_inaccurate. "
        "The excess is that of a verified bound over the best of any back end for that case."
    )
    formats: Formats = {"success rate": share, "worst excess": percent}
    return Listing("back-ends", "Success of each back end", pd.DataFrame(lines), formats, note)


def _claimed(rows: pd.DataFrame) -> Listing:
    answered = rows[rows.solver_status != ""]
    statuses = [status for status in STATUS_LOOKS if (answered.status == status).any()]
    lines = [
        {"answered by": name, "its status": said}
        | {status: int((own.status == status).sum()) for status in statuses}
        for (name, said), own in sorted(
            groups(answered, ["backend", "solver_status"]), key=lambda group: group[0]
        )
    ]
    note = "Cases by what the solver said, and by the verdict. Those of auto go to its solvers."
    return Listing("claimed-verified", "Claimed against verified", pd.DataFrame(lines), note=note)


def _outcomes(rows: pd.DataFrame, names: list[str]) -> Chart:
    shares = 100 * pd.crosstab(rows.backend_requested, rows.status, normalize="index").loc[names]
    curves = [
        Curve(status, names, shares[status], look, "stack")
        for status, look in STATUS_LOOKS.items()
        if status in shares
    ]
    title = "Outcome of each back end's cases"
    return Chart("back end outcomes", title, "back end", "cases (%)", curves, y_limits=(0, 100))


def _optimism(success: pd.DataFrame) -> list[Chart]:
    said = success[success["called optimal"] > 0]
    if len(said) > 2:  # The many cases of auto would dwarf the others.
        said = said[said["back end"] != AUTO]
    names = list(said["back end"])
    curves = [
        Curve("called optimal", names, said["called optimal"], Look("#777777"), "bars"),
        Curve("and verified", names, said["of these verified"], STATUS_LOOKS["verified"], "bars"),
    ]
    title = "Claimed against verified"
    return [Chart("back end claimed verified", title, "back end", "cases", curves)] if names else []
