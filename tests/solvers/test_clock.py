import time

import numpy as np
import pytest

import fdibench
from fdibench.extend import Design, ObserverProblem, strategy
from fdibench.solvers.clock import proving


@pytest.mark.usefixtures("forget_plugins")
def test_a_strategy_s_own_proof_is_charged_to_verification(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    @strategy("proves", kind="baseline")
    def proves(problem: ObserverProblem):
        now[0] += 2
        with proving():
            now[0] += 30
            with proving():
                now[0] += 400
        return Design({"L": np.zeros((4, 6))})

    row = fdibench.solve("nordic", "proves").row
    assert (row.seconds, row.verify_seconds) == (2, 430)
