"""A numerical breakdown ends in a row that says so, and never in a proof."""

from dataclasses import replace
from functools import wraps

import numpy as np
import pytest

import fdibench
from fdibench.evaluation import evaluate, judge
from fdibench.problems.design import Design
from fdibench.solvers.strategy import Strategy, find_strategy


def inverting_zero(problem):
    return np.linalg.inv(np.zeros((1, 1)))


def dividing_by_zero(problem):
    return 1 / 0


def test_a_singular_matrix_in_any_strategy_is_a_failed_row(plant):
    strategy = Strategy("mine", "observer", "heuristic", inverting_zero)
    row = evaluate(fdibench.load(plant), strategy).row
    assert (row.status, row.message) == ("failed", "numerical breakdown: Singular matrix")


def test_other_arithmetic_errors_reach_the_author_of_a_foreign_strategy(plant):
    with pytest.raises(ZeroDivisionError):
        evaluate(fdibench.load(plant), Strategy("mine", "observer", "heuristic", dividing_by_zero))


def test_a_breakdown_in_a_built_in_strategy_leaves_the_trivial_design(plant):
    own = find_strategy("observer", "enumeration")
    broken = wraps(own.propose)(lambda problem, backend: dividing_by_zero(problem))
    result = evaluate(fdibench.load(plant), replace(own, propose=broken))
    assert (result.status, result.row.kind) == ("verified", "baseline")
    assert "numerical breakdown: division by zero" in result.message


@pytest.mark.parametrize("entry", [np.nan, np.inf])
def test_gains_that_are_not_finite_are_refused(plant, entry):
    result = judge(fdibench.load(plant), Design({"L": np.full((3, 4), entry)}))
    assert (result.status, result.message) == ("unverified", "the design holds NaN or infinity")


def test_a_breakdown_in_the_check_proves_nothing(plant, monkeypatch):
    problem = fdibench.load(plant)
    monkeypatch.setattr(type(problem), "verify", lambda self, design: inverting_zero(self))
    result = judge(problem, Design({"L": np.zeros((3, 4))}))
    assert (result.status, result.bound) == ("unverified", None)
    assert result.message == "numerical breakdown in the check: Singular matrix"
