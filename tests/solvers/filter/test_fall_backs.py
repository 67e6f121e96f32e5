"""How a design or a floor ends at a limit, or where a solver gives up."""

import numpy as np
import pytest
from fixtures.backends import ONE_STEP, WithoutDuals

import fdibench
from fdibench.problems.filter.system_set import SystemSet
from fdibench.solvers.filter.conditioning import Conditioning
from fdibench.solvers.filter.floor import floor_for
from fdibench.solvers.filter.shared import constant, splitting
from fdibench.solvers.filter.shared.synthesis import Synthesiser
from fdibench.solvers.sdp.backend import Backend


def springs(count):
    """Lightly damped, so that no two share a Lyapunov matrix."""
    vertices = [[[0, 1], [-k, -0.02]] for k in np.linspace(0.9, 1.1, count)]
    fields = {"B": [[0], [0.1]], "C": np.eye(2), "Df": [[1], [0]], "Dd": 0.05 * np.eye(2)}
    return fdibench.load({"family": "filter", "A_vertices": vertices, **fields})


def test_sensors_that_read_nothing_leave_the_filter_that_reports_zero():
    blind = {"family": "filter", "A": [[-1]], "C": [[0]], "Bf": [[1]], "Df": [[0]]}
    result = fdibench.solve(blind, "fixed-reference")
    assert (result.floor, result.bound) == pytest.approx((1, 1))


def test_a_polytope_with_too_many_vertices_to_split_names_the_way_out():
    result = fdibench.solve(springs(9), "fixed-reference")
    assert result.status == "infeasible"
    assert "write it as a diagonal Delta, which can be split" in result.message


def test_running_out_of_cells_proves_nothing(monkeypatch):
    monkeypatch.setattr(splitting, "MOST_CELLS", 1)
    result = fdibench.solve(springs(3), "fixed-reference")
    assert result.status == "failed"
    assert "left some without a Lyapunov matrix" in result.message
    assert "a diagonal Delta, which needs fewer" in result.message


def test_the_worst_plant_joins_a_sample_that_missed_it(monkeypatch):
    problem = springs(2)
    synthesiser = Synthesiser(Conditioning.of(problem), Backend())
    monkeypatch.setattr(SystemSet, "samples", lambda self, count: self.middle_point[None])
    worst = []
    for rounds in (1, 2):
        monkeypatch.setattr(constant, "ROUNDS", rounds)
        worst.append(constant._on_samples(synthesiser, problem.reference("identity")).claimed)
    assert worst[1] < worst[0]


@pytest.mark.parametrize(
    ("strategy", "options", "cause"),
    [("qmi", {}, "max_iterations"), ("bfgs", {"evaluations": 3}, "no stable, admissible design")],
)
def test_a_solver_that_gives_up_on_every_start_fails_the_row(strategy, options, cause):
    problem = fdibench.load("random-filter", n=2, nf=1)
    result = fdibench.solve(problem, strategy, backend=ONE_STEP, **options)
    assert result.status == "failed"
    assert cause in result.message


def test_a_floor_without_duals_is_only_weaker():
    problem = fdibench.load("random-filter", n=2, nf=1)
    assert 0 <= floor_for(problem, WithoutDuals()) < floor_for(problem, Backend())
