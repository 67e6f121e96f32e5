"""An exported SDP says what its optimum means, also where that is no bound."""

import pytest

import fdibench
from fdibench.errors import Skipped
from fdibench.solvers.capture import captured
from fdibench.solvers.strategy import find_strategy


def meaning(problem, strategy, **options):
    return captured(problem, find_strategy(problem.family, strategy), options)[1]


def test_an_sdp_without_a_solution_is_still_exported(plant):
    sentence = meaning(fdibench.load(plant, gamma_fault=1e-3), "enumeration")
    assert sentence == "The objective is in scaled units. Here: failed."


def test_a_strategy_that_ends_before_its_sdp_gives_its_reason(plant):
    with pytest.raises(Skipped, match="16 patterns are more than max_patterns = 2"):
        meaning(fdibench.load(plant), "enumeration", max_patterns=2)


def test_an_objective_that_is_not_the_bound_is_not_called_so():
    sentence = meaning(fdibench.load("lpv-exact"), "exact-decoupling")
    assert sentence.startswith("The objective is in scaled units. The optimum is ")
    assert sentence.endswith("for the bound 0.")
