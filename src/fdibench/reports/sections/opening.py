"""The findings, with the figures and the one league that bear them out."""

from fdibench.reports.document import Block, Gallery, Heading
from fdibench.reports.findings import Findings
from fdibench.reports.palette import Palette
from fdibench.reports.sections import contests, league, scaling


def section(found: Findings, palette: Palette) -> list[Block]:
    blocks: list[Block] = [*found.errors()]
    for contest, answer in zip(found.contests, found.contest_answers(), strict=True):
        blocks += [answer, contests.figure(contest, palette)]
    blocks += found.answers()
    if found.main_sweep:
        blocks.append(Gallery(scaling.charts(found.main_sweep, palette), scaling.CAPTION))
    if found.main_league:
        blocks += [league.standings(found.main_league), league.bounds(found.main_league)]
    for title, more in (("Which strategy to use", found.advice()), ("Notes", [*found.caveats()])):
        if more:
            blocks += [Heading(title), *more]
    return blocks
