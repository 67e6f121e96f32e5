import time

import numpy as np
import pytest

import fdibench
from fdibench.extend import Design, ObserverProblem, strategy
from fdibench.solvers.clock import polishing, proving
from fdibench.solvers.observer.shared import necessary


@pytest.mark.usefixtures("forget_plugins")
def test_a_strategy_s_own_proof_and_polish_are_charged_apart(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    @strategy("proves", kind="baseline")
    def proves(problem: ObserverProblem):
        now[0] += 2
        with proving():
            now[0] += 30
            with proving():
                now[0] += 400
        with polishing(), proving():
            now[0] += 5000
        return Design({"L": np.zeros((4, 6))})

    row = fdibench.solve("nordic", "proves").row
    assert (row.seconds, row.verify_seconds, row.polish_seconds) == (2, 430, 5000)


def test_the_floor_of_enumeration_is_charged_to_verification(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def proven_minimum(*args, prove=necessary.proven_minimum, **options):
        now[0] += 1
        return prove(*args, **options)

    monkeypatch.setattr(necessary, "proven_minimum", proven_minimum)
    row = fdibench.solve(fdibench.load("random-observer", ny=2), "enumeration").row
    assert row.seconds == 0 < row.verify_seconds
