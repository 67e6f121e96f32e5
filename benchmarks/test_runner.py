"""What the runner costs: overhead a case, the gain from two jobs, and the delay of a kill."""

import subprocess
import sys
import time

import fdibench

HEARTBEAT = """
import time
from fdibench.solvers.strategy import strategy

@strategy("heartbeat", kind="heuristic")
def heartbeat(problem):
    with open("beats", "w", buffering=1) as beats:
        while True:
            print(time.monotonic(), file=beats)
            time.sleep(0.001)
"""


def timed_run(folder, cases, jobs, strategy, **sizes):
    """Return the wall-clock seconds of a fresh run, and the seconds that its rows account for."""
    problems = {"name": "random-observer", **sizes, "seed": range(cases)}
    suite = {"study": {"problems": problems, "strategies": strategy}}
    started = time.perf_counter()
    table = fdibench.run(suite, out=folder / f"{cases}-{jobs}", jobs=jobs, report=False)
    wall = time.perf_counter() - started
    assert list(table.status) == ["verified"] * cases
    return wall, (table.seconds + table.polish_seconds + table.verify_seconds).sum()


def test_overhead_of_a_case(benchmark, tmp_path):
    """Everything but solving and verifying counts: planning, start-up, pipes and storing."""
    cases = 5 if benchmark.disabled else 1000
    wall, worked = benchmark.pedantic(
        timed_run, (tmp_path, cases, 1, "relaxation"), {"n": 2, "ny": 2}
    )
    benchmark.extra_info.update(cases=cases, overhead_ms=1000 * (wall - worked) / cases)
    assert benchmark.disabled or benchmark.extra_info["overhead_ms"] < 30


def test_two_jobs_against_one(benchmark, tmp_path):
    cases, ny = (2, 2) if benchmark.disabled else (200, 8)
    one, _ = timed_run(tmp_path, cases, 1, "enumeration", ny=ny)
    two, _ = benchmark.pedantic(timed_run, (tmp_path, cases, 2, "enumeration"), {"ny": ny})
    benchmark.extra_info.update(cases=cases, one_job_seconds=one, speedup=one / two)
    assert benchmark.disabled or one / two >= 1.7


def test_delay_of_a_kill(benchmark, tmp_path):
    timeout = 0.5
    (tmp_path / "heartbeat.py").write_text(HEARTBEAT)
    (tmp_path / "hang.toml").write_text(
        f'timeout = {timeout}\nplugins = "heartbeat.py"\n'
        '[[study]]\nproblems = "nordic"\nstrategies = "heartbeat"'
    )
    command = [sys.executable, "-m", "fdibench", "run", "hang.toml", "--no-report"]
    run = benchmark.pedantic(
        subprocess.run, (command,), {"cwd": tmp_path, "capture_output": True, "text": True}
    )
    assert "killed at the time-out" in run.stderr
    first, *_, last = map(float, (tmp_path / "beats").read_text().split())
    benchmark.extra_info["delay_seconds"] = last - first - timeout
    assert benchmark.disabled or last - first - timeout < 2
