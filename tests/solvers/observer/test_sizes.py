"""A case that will not fit the memory or the time says so at once, and names what does fit."""

import subprocess
import sys

import pytest

import fdibench
from fdibench.solvers.observer.shared import durations
from fdibench.systems.memory import capped


@pytest.mark.parametrize(
    ("strategy", "options"),
    [
        ("cutting-plane", {}),
        ("enumeration", {}),
        ("relaxation", {"one_sdp": True}),
        ("two-lyapunov", {}),
        ("nominal", {}),
    ],
)
def test_no_sdp_is_begun_that_passes_the_cap(strategy, options):
    with capped(1500):
        result = fdibench.solve(fdibench.load("random-observer", n=120), strategy, **options)
    assert result.status == "skipped"
    assert "GB of memory" in result.message
    assert "use small-gain" in result.message


def test_small_gain_is_not_advised_where_it_would_be_skipped():
    with capped(1500):
        result = fdibench.solve(
            fdibench.load("random-observer", n=120, gamma_fault=1, max_faults=1)
        )
    assert "reduce the plant's order" in result.message


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_a_limit_on_the_address_space_counts():
    code = (
        "import resource, fdibench; resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32)); "
        "print(fdibench.solve(fdibench.load('random-observer', n=150)).message)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=100)
    assert "the limit on the address space leaves" in run.stdout, run.stderr


def test_a_suite_s_cap_reaches_the_case_and_a_higher_one_tries_again(tmp_path):
    study = {"problems": [{"name": "random-observer", "n": 120}], "strategies": ["two-lyapunov"]}

    def message(memory_mb):
        limits = {"jobs": 1, "memory_mb": memory_mb}
        row = fdibench.run({"study": [study]}, out=tmp_path, report=False, **limits).iloc[0]
        assert row.status == "skipped"
        return row.message

    first = message(600)
    assert "memory_mb leaves" in first
    assert message(2000) != first


def test_clarabel_is_not_given_blocks_that_it_cannot_hold(monkeypatch):
    monkeypatch.setattr("fdibench.solvers.sdp.libraries.clarabel.BYTES_A_PAIR", 2**50)
    result = fdibench.solve("nordic", "relaxation", backend="clarabel")
    assert (result.status, "use batched" in result.message) == ("skipped", True)


@pytest.mark.parametrize(("strategy", "seconds"), [("small-gain", 1300), ("cutting-plane", 1600)])
def test_a_time_limit_that_cannot_hold_is_refused_with_the_estimate(monkeypatch, strategy, seconds):
    """The estimates are 10 (4^3 + 8^2), and that plus 10 (1060 / 340)^3, to two digits."""
    monkeypatch.setattr(durations, "_trial_seconds", lambda: 10.0)
    result = fdibench.solve(fdibench.load("random-observer", n=40, ny=6), strategy)
    assert (result.status, f"about {seconds:,} s" in result.message) == ("skipped", True)


def test_the_proof_s_time_comes_off_the_limit(monkeypatch):
    monkeypatch.setattr(durations, "_trial_seconds", lambda: 1.0)
    problem = fdibench.load("random-observer", n=40)
    assert durations.time_for_search(problem, 200.0, 0, "") == 200 - 4**3 - 8**2
