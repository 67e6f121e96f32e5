"""A bank keeps its cascade thresholds where the Popov-Tsypkin LMI gives none."""

import pytest

import fdibench
from fdibench.errors import Failed
from fdibench.solvers.bank.shared import popov


def test_a_member_without_a_certificate_keeps_the_cascade_bound(monkeypatch):
    def giving_up(*arguments):
        raise Failed("the solver gave up")

    monkeypatch.setattr(popov, "_solved", giving_up)
    problem = fdibench.load("random-bank", n=2, ny=2, m=1)
    plain = fdibench.solve(problem, "ga", evaluations=1)
    gains = {key: M for key, M in plain.design.matrices.items() if key != "threshold"}
    result = fdibench.verify(fdibench.load(problem, certificate="popov"), gains)
    assert not result.design["levels"].any()
    assert result.bound == pytest.approx(plain.bound)
