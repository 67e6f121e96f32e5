"""How a design, a proof or a floor ends at a limit, or where a solver gives up."""

import math

import numpy as np
import pytest
from fixtures.backends import ONE_STEP

import fdibench
from fdibench.errors import Failed
from fdibench.solvers.predictor import continuation, floor
from fdibench.solvers.predictor.conditioning import Conditioning, kalman_predictor
from fdibench.solvers.predictor.portfolio import multistart
from fdibench.solvers.predictor.preparer import residual_levels
from fdibench.solvers.predictor.search import WorkingSet
from fdibench.solvers.predictor.shared import cuts, splitting
from fdibench.solvers.predictor.shared.analysis import best_multiplier
from fdibench.solvers.sdp.backend import Backend

# A resonance whose frequency is uncertain.
RINGING = {"family": "predictor", "dt": 1, "Ap": [[0, 1], [-0.5, 0]], "Cp": [[1, 0]]}
RINGING |= {"D1": [[0, 0], [1, 0]], "D2": [[0, 1]], "BA": [[0], [1]], "CA": [[0, 1]]}
RINGING |= {"delta_lower": [-0.3], "delta_upper": [0.3]}
SILENT = {"Ae": np.zeros((2, 2)), "W": np.zeros((2, 1))}


def test_a_plant_too_large_for_cuts_is_proven_by_multipliers_on_parts(monkeypatch):
    by_cuts = fdibench.verify(RINGING, SILENT)
    monkeypatch.setattr(cuts, "fits_a_cell", lambda system: False)
    monkeypatch.setattr(splitting, "TIGHT_ENOUGH", 0.1)
    by_parts = fdibench.verify(RINGING, SILENT)
    assert by_parts.design["splits"].size > 1
    assert by_cuts.achieved <= by_parts.bound <= 1.1 * by_cuts.bound


def test_a_plant_too_large_for_multipliers_is_proven_by_cuts(monkeypatch):
    monkeypatch.setattr(splitting, "LARGEST_ORDER", 1)
    result = fdibench.verify(RINGING, SILENT)
    assert "P" not in result.design
    assert result.achieved <= result.bound <= 1.001 * result.achieved


def test_a_multiplier_that_fails_its_check_is_dropped():
    plant = Conditioning.of(fdibench.load(RINGING)).plant
    loop = plant.loop(*kalman_predictor(plant))
    assert best_multiplier(loop, 1.0, Backend("scs[max_iterations=5]")) is None


def test_the_continuation_keeps_its_start_where_no_step_has_multipliers(monkeypatch):
    def giving_up(*arguments):
        raise Failed("the solver gave up")

    monkeypatch.setattr(continuation, "central_multipliers", giving_up)
    problem = fdibench.load(RINGING, delta_lower=[-0.1], delta_upper=[0.1])
    result = fdibench.solve(problem, "continuation", barrier=False)
    assert (result.status, result.row.iterations) == ("verified", 0)


def test_the_continuation_needs_no_multiplier_for_a_known_plant():
    problem = fdibench.load(RINGING, delta_lower=[0], delta_upper=[0])
    result = fdibench.solve(problem, "continuation", iterations=10, steps=2)
    assert result.floor <= result.bound == pytest.approx(result.row.claimed, rel=1e-5)


def test_a_search_returns_for_a_worst_point_inside_the_box(monkeypatch):
    """The uncertain resonance drives a fixed one, which it meets in the middle of the box."""
    fields = {"Ap": [[0, 1, 0, 0], [-0.9, 0, 0, 0], [0, 0, 0, 1], [0, 1, -0.9, 0]]}
    fields |= {"Cp": np.eye(1, 4), "Ep": np.eye(1, 4, 2), "CA": np.eye(1, 4, 1)}
    fields |= {"D1": np.outer([0, 1, 0, 0], [1, 0]), "BA": np.eye(4, 1, -1)}
    problem = fdibench.load(RINGING | fields, delta_lower=[-1], delta_upper=[1])

    def worst():
        design = multistart.multistart(problem, [], 0, 120)
        return problem.plant.loop(design["Ae"], design["W"]).worst_norm().value

    returning = worst()
    monkeypatch.setattr(multistart, "RETURNS", 0)
    assert returning < worst()


def test_unstable_gains_add_no_case_to_the_working_set():
    cases = WorkingSet(Conditioning.of(fdibench.load(RINGING)).plant)
    for radius in (0.9999, 2):
        assert not cases.refine(cases.vector(radius * np.eye(2), np.ones((2, 1))))


def test_an_unstable_predictor_has_no_thresholds():
    levels = residual_levels(fdibench.load(RINGING), 2 * np.eye(2), SILENT["W"], Backend())
    assert levels == (math.inf, math.inf, 1)


def test_a_floor_from_a_solver_that_gives_up_is_only_weaker():
    problem = fdibench.load(RINGING)
    [rough], [best] = (floor.find_floor(problem, Backend(name)) for name in (ONE_STEP, "auto"))
    assert 0 < rough.value <= best.value


def test_no_floor_is_claimed_at_the_frequency_of_a_pole():
    problem = fdibench.load(RINGING, Ap=[[0, 1], [1, 0]], delta_lower=[0])
    assert floor._floor_at(problem, np.array([[0.0], [1.0]]), 0.0, Backend()) == 0
