"""The working set of corners, and the end of Newton's method."""

import numpy as np

from fdibench.solvers.laguerre import program
from fdibench.solvers.laguerre.optimum import best_filter
from fdibench.solvers.laguerre.sources import Sources
from fdibench.systems.statespace import System


def test_the_delay_is_kept_at_a_corner_that_is_slower_than_the_first():
    """The fault passes a lag of gain 1, and the sensor adds noise."""
    poles = np.array([0.1, 0.9]).reshape(2, 1, 1)
    stack = System(poles, (1 - poles) * [0, 1], np.ones((1, 1)), np.array([[1.0, 0]]), 1.0)
    sources = Sources(stack, np.array([0.1, 0]), 1)
    assert best_filter(sources, pole=0.5, terms=3).delay > 3
    assert best_filter(sources, pole=0.5, terms=3, delay=3).delay <= 3


def test_a_line_search_that_finds_no_descent_keeps_its_point(monkeypatch):
    derivatives = program._Newton._derivatives

    def overstated(*arguments):
        gradient, hessian = derivatives(*arguments)
        return 1e15 * gradient, hessian

    monkeypatch.setattr(program._Newton, "_derivatives", overstated)
    x = program.least_ratio([np.diag([1.0, 3.0]).reshape(1, 2, 1, 2)], np.ones((1, 2)), 1e-5)
    np.testing.assert_allclose(x / x.sum(), [0.9, 0.1])  # The start, which is least squares.
