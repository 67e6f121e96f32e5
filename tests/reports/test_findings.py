import io
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from rich.console import Console

import fdibench
from fdibench.extend import Design, ObserverProblem, strategy
from fdibench.reports.sections import report_of
from fdibench.reports.terminal import summary
from fdibench.results.claim import Claim
from fdibench.results.row import FELL_BACK


@pytest.fixture
def said(record):
    def printed(rows, width=2000):
        console = Console(file=io.StringIO(), width=width)
        console.print(summary(record(rows)))
        return console.file.getvalue()

    return printed


def three(row, strategy, *values, **columns):
    return [row(strategy, *values, plant=i, **columns) for i in range(3)]


def test_a_recommendation_names_the_price_of_the_quick_rival(row, said):
    rows = [row("slow", 1.0, t, plant=i, kind="exact") for i, t in enumerate([2, 8, 32])]
    rows += [row("fast", b, 1, plant=i) for i, b in enumerate([1.0, 1.02, 1.5])]
    text = said(rows)
    assert "Use slow. Of 2 strategies it has the lowest bound on 3 of 3 problems" in text
    assert "ties for want of problems with that of fast at 1.2 times (0.65 to 2.0)" in text
    assert "as fast" not in text  # Three problems that differ so much decide nothing.
    rows = [row("slow", 1.0, 8 + i, plant=i) for i in range(6)]
    rows += [row("fast", 1.5 + i / 100, 1, plant=i) for i in range(6)]
    text = said(rows)
    assert "fast is 10 times (8.6 to 13) as fast, for a bound 1.525 times (1.505 to 1.545)" in text
    assert "ties" not in text


def test_steady_small_losses_and_one_large_are_no_tie(row, said):
    bounds = [1.01] * 6 + [9]
    rows = [row(s, b if s == "b" else 1, plant=i) for s in "ab" for i, b in enumerate(bounds)]
    assert "ties" not in said(rows)


def test_kinds_of_plant_are_advised_on_apart_with_their_settings(row, said):
    built = [
        {"problem": "random-x", "plant": i, "settings": f"n=9 zeros=1 seed={i}"} for i in (1, 2, 3)
    ]
    rows = [row(s, bound, **each) for s, bound in (("a", 1), ("b", 3)) for each in built]
    rows += [row(s, problem=name) for s in "ab" for name in "xyz"]
    random, named = (line for line in said(rows).splitlines() if line.startswith("- sixth"))
    assert "on random-x zeros=1: Use a." in random
    assert "random-x n=9 zeros=1" in random
    assert "ties" not in random
    assert "on named plants" in named
    assert "ties with that of b" in named


def test_one_problem_gives_a_measurement_and_no_advice(row, said):
    rows = [row("ga", 1.0, 0.1, seed=k, evaluations=40) for k in range(3)] + [row("lmi", 2.0)]
    text = said(rows)
    assert "No advice" in text
    assert "The lowest bound on plant is 1.000 (ga; robust)" in text
    assert "Use" not in text
    assert "Use" not in said([row(s, plant=f"{s}{i}") for s in "ab" for i in range(3)])


def test_a_search_is_never_called_fast_and_its_budget_is_named(row, said):
    text = said(three(row, "lmi") + three(row, "ga", 2, 0.01, kind="heuristic", evaluations=40))
    assert "as fast" not in text
    assert "at most 40 evaluations" in text


def test_nominal_weaker_and_unverified_designs_win_nothing(row, said):
    rows = three(row, "sound", 2, 5) + three(row, "quick", 3, 1)
    rows += three(row, "blind", 0.1, 0.01, guarantee="nominal")
    rows += three(row, "weak", 0.2, 0.01, guarantee="frozen")
    rows += three(row, "wrong", 0.1, 0.01, status="unverified")
    text = said(rows)
    assert "Use sound." in text
    assert "quick is 5.000 times (5.000 to 5.000) as fast" in text
    assert "Only nominal" in said([row(s, guarantee="nominal") for s in "ab"])


def test_a_stronger_guarantee_counts_among_weaker_ones(row, said):
    rows = [case for name in "ab" for case in three(row, name, 2, guarantee="frozen")]
    assert "Use strong." in said(rows + three(row, "strong", 1))


@pytest.mark.parametrize("kind", ["baseline", "local"])
def test_a_fall_back_is_neither_a_success_nor_a_win(row, said, kind):
    text = said(three(row, "own", 2) + three(row, "lost", 1, kind=kind, message=f"x; {FELL_BACK}"))
    assert "Use own." in text
    assert re.search(r"lost +\S+ +0/3", text)
    assert "3 fallback" in text


@pytest.mark.usefixtures("forget_plugins")
def test_the_evaluation_marks_the_fall_backs_that_the_report_looks_for():
    @strategy("gives-up", kind="relaxed")
    def gives_up(problem: ObserverProblem):
        return Design({"L": np.zeros((4, 6))}, kind="baseline")

    assert FELL_BACK in fdibench.solve("nordic", "gives-up").message
    assert FELL_BACK not in fdibench.solve("nordic", "nominal").message


def test_solving_only_the_easy_problems_wins_nothing(row, said):
    rows = [row("easy", 0.5, 0.1), *(row("easy", plant=i, status="timeout") for i in (1, 2))]
    text = said(rows + three(row, "all"))
    assert "Use all." in text
    assert "as fast" not in text


def test_one_lucky_seed_wins_nothing(row, said):
    rows = three(row, "lucky", 0.1, seed=0) + three(row, "steady")
    rows += [case for k in (1, 2) for case in three(row, "lucky", seed=k, status="failed")]
    assert "Use steady." in said(rows)


def test_a_back_end_that_is_absent_or_slow_does_not_count_against_a_strategy(row, said):
    rows = three(row, "a", backend_requested="auto") + three(row, "b", 2, 2)
    rows += three(row, "a", 1, 99, backend_requested="slow")
    rows += [row("a", plant=i, status="skipped", backend_requested="gone") for i in range(5)]
    text = said(rows)
    assert re.search(r"a +robust +3/3", text)
    assert "Use a." in text
    assert "as fast" not in text
    assert "Every case on gone was skipped" in text


def test_the_answers_come_first_after_any_contradiction(row, record):
    rows = [row("all", size=m, kind="exact") for m in (1, 2, 3)]
    rows += [row("one", 2, size=m) for m in (1, 2, 3)]
    rows += [row(name, problem=plant) for name in ("all", "one") for plant in "xy"]
    rows.append(row("all", problem="z", floor=3.0, floor_of="any design"))
    claim = Claim("sixth.a", 1, 2, "undetermined", "", ("undetermined", 2), headline="Told first.")
    run = record(rows, claims=[replace(claim, headline=""), claim])
    console = Console(file=io.StringIO(), width=2000)
    console.print(summary(run))
    text = console.file.getvalue()
    order = ["- Error", "Told first.", "Gap and runtime", "League of sixth", "Use all", "family "]
    assert [text.index(part) for part in order] == sorted(text.index(part) for part in order)
    assert text.startswith("- Error")
    error, told, _, figure, league, *_ = report_of(run).sections["Findings"]
    assert (error.topic, told.text, league.name) == ("Error", "Told first.", "sixth league")
    assert [chart.title for chart in figure.charts] == ["plant: robust gap"]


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
    assert "grows like 2.000^m (2.000 to 2.000) for all up to 12 and m^2.000 (2.000 to" in text
    assert "one lies up to 6.00% above the exact optimum (m = 12)" in text
    assert "within 0.1% of it up to m = 6" in text


@pytest.mark.parametrize(
    ("sizes", "degree", "is_drawn"),
    [([2, 4, 8, 16, 32, 64], 2, True), ([2, 4, 8, 16, 32, 64], 0, False), ([2, 4, 8], 2, False)],
)
def test_the_runtime_is_drawn_only_where_its_growth_is_decided(
    row, record, sizes, degree, is_drawn
):
    rows = [row("a", 1, 1e-3 * m**degree, size=m) for m in sizes]
    assert ("plant: runtime" in repr(report_of(record(rows)).sections)) == is_drawn


def test_a_setting_has_its_bound_drawn_and_no_growth(row, record):
    radii = [4, 6, 10, 20, 50, 100, 300]
    rows = [row("a", 1 / r, r**2, plant=r, parameters={"pole_radius": r}) for r in radii]
    sections = report_of(record(rows)).sections
    [gallery] = sections["Scaling"]
    [chart] = gallery.charts
    assert (chart.x_label, chart.y_label) == ("pole_radius", "bound")
    assert list(chart.curves[0].y) == [1 / r for r in radii]
    assert "grows" not in repr(sections["Findings"])


def test_the_summary_is_short_narrow_and_free_of_markup(row, said):
    names = ["[red]a[/]", "b\x1b[2J", "asymptotic-decoupling"]
    lines = said([row(s, plant=i) for s in names for i in range(200)], width=80).splitlines()
    assert len(lines) < 16
    assert max(map(len, lines)) <= 80
    assert any("[red]a[/]" in line for line in lines)
    assert not any("\x1b" in line for line in lines)


def test_the_terminal_needs_no_plotting_library():
    code = "import sys, fdibench.reports.terminal; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_tighter_method_on_too_few_problems_is_still_named(row, said):
    rows = [row(name, 1.0, plant=i) for name in ("a", "b") for i in range(4)]
    rows += [row("c", 1.5, plant=i) for i in range(1, 4)] + [row("rare", 0.25, plant=0)]
    assert "rare has a bound 0.250 times as high" in said(rows)
