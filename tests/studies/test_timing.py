from types import SimpleNamespace

import fdibench
from fdibench.results.result import Result
from fdibench.studies import timing


def timed(row, monkeypatch, repeats, runs):
    problem, seen, waiting = fdibench.load("nordic"), [], list(runs)
    clock = SimpleNamespace(perf_counter=lambda: sum(seconds for _, seconds in runs[: len(seen)]))
    monkeypatch.setattr(timing, "time", clock)

    def evaluate(copy):
        assert all(copy is not other for other in seen)
        seen.append(copy)
        return Result(copy, row("a", *waiting.pop(0)))

    found = repeats.timed(evaluate, problem).row
    return found.bound, found.seconds, found.timings


def test_a_short_case_has_the_median_of_its_timings(row, monkeypatch):
    runs = [(1, 0.09), (1, 0.01), (1, 0.03), (1, 0.02), (1, 0.04), (1, 0.0)]
    assert timed(row, monkeypatch, timing.Repeats(5), runs) == (1, 0.03, 5)


def test_a_long_case_runs_once(row, monkeypatch):
    assert timed(row, monkeypatch, timing.Repeats(5), [(1, 0.6), (1, 0.1)]) == (1, 0.6, 1)


def test_repeats_give_no_second_chance_at_a_bound(row, monkeypatch):
    runs = [(3, 0.03), (1, 0.02), (2, 0.01)]
    assert timed(row, monkeypatch, timing.Repeats(3), runs) == (3, 0.03, 1)
