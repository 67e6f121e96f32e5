import io
import subprocess
import sys

import pytest
from rich.console import Console

from fdibench.reports.sections import report_of
from fdibench.reports.terminal import summary


@pytest.fixture
def said(record):
    def printed(rows, width=2000):
        console = Console(file=io.StringIO(), width=width)
        console.print(summary(record(rows)))
        return console.file.getvalue()

    return printed


def test_each_winner_has_its_price_in_the_others_terms(row, said):
    rows = [row("slow", 1.0, t, plant=i, kind="exact") for i, t in enumerate([2, 8, 32])]
    rows += [row("fast", b, 1, plant=i) for i, b in enumerate([1.0, 1.02, 1.5])]
    text = said(rows)
    assert "slow is the tightest and fast the fastest" in text
    assert "slow takes 8.0 times as long" in text
    assert "fast is 2.00% higher at the median and 50.0% higher at worst" in text


def test_nominal_weaker_and_unverified_designs_win_nothing(row, record, said):
    rows = [
        row("sound", 2, 5),
        row("quick", 3, 1),
        row("blind", 0.1, 0.01, guarantee="nominal"),
        row("weak", 0.2, 0.01, guarantee="frozen"),
        row("wrong", 0.1, 0.01, status="unverified"),
    ]
    text = said(rows)
    assert "robust guarantee on plant, sound is the tightest and quick the fastest" in text
    last = report_of(record(rows)).sections["Findings"][-1]
    assert last.text == "Not ranked, for want of a like case: weak (frozen)."
    assert "tightest" not in said([row(s, guarantee="nominal") for s in "ab"])


def test_solving_only_the_easy_problems_is_not_being_fast(row, said):
    rows = [row("easy", 1.0, 2, plant=0), row("easy", plant=1, status="timeout")]
    rows += [row("all", 0.9, 1, plant=0), row("all", 50, 100, plant=1)]
    assert "all is both the tightest and the fastest" in said(rows)


def test_strategies_without_a_common_problem_are_not_ranked(row, said):
    assert "tightest" not in said([row("a", plant=0), row("b", 2, plant=1)])
    here = [row("a", 1, 9), row("b", 2, 5), row("c", 3, 7)]
    text = said([*here, row("c", 3, 7, plant=1), row("d", 0.1, 0.1, plant=1)])
    assert "a is the tightest and b the fastest" in text
    assert "Of 3 strategies with the robust guarantee on plant seed=0, a is" in text
    assert "d is" not in text  # The summary has room for one ranking a family.


def test_a_winner_that_suits_few_problems_leaves_a_ranking_of_the_rest(row, record):
    rows = [row("rare", 0.1, 0.1), *(row("rare", plant=i, status="skipped") for i in (1, 2))]
    rows += [row(s, b, b, plant=i) for s, b in [("a", 1), ("b", 2)] for i in range(3)]
    rest, rare = report_of(record(rows)).sections["Findings"]
    assert "on plant seed=0, rare is both" in rare.text
    assert "rare is verified in 1 of its 3 cases" in rare.text
    assert "on 2 problems, a is both" in rest.text


def test_a_slow_back_end_does_not_count_against_a_strategy(row, said):
    rows = [row("a", 1, t, backend_requested=b) for b, t in [("auto", 1), ("x", 99), ("y", 99)]]
    assert "a is both" in said([*rows, row("b", 2, 2, backend_requested="auto")])


def test_scaling_is_stated(row, said):
    sizes = range(2, 13, 2)
    rows = [
        row("all", 1, 1e-3 * 2**m, size=m, plant=s, kind="exact") for m in sizes for s in (0, 1)
    ]
    rows += [
        row("one", 1 + 0.01 * s * max(m - 6, 0), 1e-3 * m**2, size=m, plant=s)
        for m in [*sizes, 50]
        for s in (0, 1)
    ]
    text = said(rows)
    assert "all is exponential (2.00^m" in text
    assert "one is polynomial (m^2.0" in text
    assert "up to m = 6 but not at 8, with a worst gap of 6.00% at m = 12" in text


def test_the_summary_is_short_narrow_and_free_of_markup(row, said):
    names = ["[red]a[/]", "b\x1b[2J", "asymptotic-decoupling"]
    lines = said([row(s, plant=i) for s in names for i in range(200)], width=80).splitlines()
    assert len(lines) < 15
    assert max(map(len, lines)) <= 80
    assert any("[red]a[/]" in line for line in lines)
    assert not any("\x1b" in line for line in lines)


def test_the_terminal_needs_no_plotting_library():
    code = "import sys, fdibench.reports.terminal; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_tighter_method_on_too_few_problems_is_still_named(row, said):
    rows = [row(name, 1.0, plant=i) for name in ("a", "b") for i in range(4)]
    rows += [row("c", 1.5, plant=i) for i in range(1, 4)] + [row("rare", 0.25, plant=0)]
    assert "the bound of rare is 75.0% lower still" in said(rows)
