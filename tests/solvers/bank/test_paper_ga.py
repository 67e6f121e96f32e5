import pytest

import fdibench


def test_the_paper_s_ga_minimises_the_paper_s_cost_under_either_objective():
    def history(strategy, objective):
        problem = fdibench.load("random-bank", n=1, ny=1, m=1, objective=objective)
        return [
            cost for _, cost in fdibench.solve(problem, strategy, evaluations=200).design.history
        ]

    assert history("paper-ga", "detectable") == pytest.approx(history("ga", "paper"))
    assert history("paper-ga", "detectable") != pytest.approx(history("ga", "detectable"))
