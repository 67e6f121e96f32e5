"""How fast the command line answers when it has nothing to solve."""

import subprocess
import sys
import time

import numpy as np
import pytest


def seconds(*arguments, status=0):
    started = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, check=False)
    assert done.returncode == status, done.stderr
    return time.perf_counter() - started


@pytest.mark.parametrize("case", ["help", "refusal"])
def test_start(benchmark, tmp_path, case):
    """Time --help, and the refusal of 2,000 states, against importing CVXPY."""
    arguments, status = ["--help"], 0
    if case == "refusal":
        np.savez_compressed(tmp_path / "large.npz", family="observer", A=np.eye(2000))
        arguments, status = ["solve", str(tmp_path / "large.npz")], 2
    times = []
    benchmark.pedantic(
        lambda: times.append(seconds("-m", "fdibench", *arguments, status=status)), rounds=5
    )
    baseline = seconds("-c", "import cvxpy")
    benchmark.extra_info.update(seconds=min(times), share_of_cvxpy_import=min(times) / baseline)
