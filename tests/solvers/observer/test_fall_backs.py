"""How a design or a proof ends at a limit, or where the first way to it fails."""

import math

import numpy as np
import pytest
from fixtures.backends import ONE_STEP, WithoutDuals

import fdibench
from fdibench.errors import Failed
from fdibench.problems.observer import inequality
from fdibench.solvers.observer import certifier
from fdibench.solvers.observer.conditioning import Conditioning
from fdibench.solvers.observer.polisher import polish
from fdibench.solvers.observer.shared import (
    attempts,
    facial_reduction,
    sensor_selection,
    stabilisation,
    working_set,
)
from fdibench.solvers.observer.shared.convex_design import convex_design
from fdibench.solvers.observer.shared.inequalities import minimize_gamma
from fdibench.solvers.observer.shared.necessary import has_no_design
from fdibench.solvers.observer.small_gain import strategy as small_gain
from fdibench.solvers.observer.two_lyapunov import _moderate_start
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import variable
from fdibench.solvers.strategy import find_strategy
from fdibench.systems import memory

UNSTABLE = {"family": "observer", "A": [[2]], "Bd": [[1, 0]], "C": [[1], [1]], "Cz": [[1]]}
UNSTABLE |= {"Dd": [[0, 1], [0, 2]], "gamma_fault": 20, "max_faults": 1}


def random_plant(**settings):
    return fdibench.load("random-observer", **{"n": 2, "ny": 3} | settings)


def proposed(problem, strategy, backend=None, **options):
    return find_strategy("observer", strategy).run(problem, backend or Backend(), 0, options)


def test_a_search_on_an_unstable_plant_starts_from_a_stabilising_gain():
    result = fdibench.solve(UNSTABLE, "bfgs", evaluations=20)
    assert result.verified
    assert (2 + result.design["L"] < 0).all()  # Either sensor alone holds the error.


def test_a_search_without_a_stable_start_fails_where_the_patterns_are_many():
    many = UNSTABLE | {"C": np.ones((12, 1)), "Dd": [[0, 1]] * 12, "max_faults": 2}
    result = fdibench.solve(many, "bfgs", evaluations=20)
    assert result.status == "failed"
    assert "allow more evaluations" in result.message


def test_a_search_keeps_the_pole_radius_for_more_patterns_than_it_can_list():
    problem = random_plant(ny=7, pole_radius=8)
    L = proposed(problem, "bfgs", evaluations=100)["L"]
    patterns = problem.faults.patterns(problem.faults.failures())
    assert L.any()
    assert np.abs(np.linalg.eigvals(problem.A + L * patterns[:, None] @ problem.C)).max() <= 8


def test_a_gain_for_the_frozen_patterns_stands_in_where_the_lmis_give_none():
    def giving_up(plant, backend):
        raise Failed("the solver gave up")

    problem = fdibench.load(UNSTABLE, gamma_fault=math.inf)
    design = convex_design(problem, Backend(), giving_up)
    assert design.kind == "local"
    assert (2 + design["L"] < 0).all()
    # That gain is too slow for this decay rate, so it is not offered.
    with pytest.raises(Failed, match="gave up; that proves nothing"):
        convex_design(fdibench.load(UNSTABLE, decay_rate=100), Backend(), giving_up)


def test_without_faults_the_relaxation_is_the_exact_design(plant):
    problem = fdibench.load(plant, max_faults=0, pole_radius=10)
    exact, relaxed = (proposed(problem, name) for name in ("enumeration", "relaxation"))
    assert relaxed.claimed == pytest.approx(exact.claimed, abs=1e-6)
    assert problem.verify(relaxed).verified


def test_a_state_that_is_read_without_noise_still_leaves_a_floor():
    fields = {"A": [[-1, 1], [-1, -2]], "Bd": np.eye(2), "C": np.eye(2), "Dd": [[0, 0], [0, 1]]}
    fields |= {"Cz": [[0, 1]], "gamma_fault": 20, "protected": [1]}
    result = fdibench.solve({"family": "observer"} | fields, "enumeration")
    assert result.floor <= result.bound <= 1.001 * result.floor


def test_a_plant_too_large_for_the_search_for_idle_modes_is_still_ruled_out(monkeypatch):
    monkeypatch.setattr(facial_reduction, "LARGEST_ORDER", 0)
    assert has_no_design(Conditioning.of(fdibench.load(UNSTABLE, gamma_fault=0.01)))
    assert not has_no_design(Conditioning.of(fdibench.load(UNSTABLE)))


def test_a_sampled_unstable_plant_has_coordinates_from_its_damped_open_loop():
    fields = {"A": [[0, 2], [2, 2]], "Bd": [[1], [1]], "C": [[-2, 1], [0, 2], [-1, 0]]}
    fields |= {"Dd": [[2e-5], [2e-5], [1e-5]], "Cz": [[1, 1]], "gamma_fault": math.inf}
    problem = fdibench.load(UNSTABLE | fields, sample_time=0.1)
    assert problem.verify(proposed(problem, "relaxation")).verified


def test_a_margin_that_costs_much_of_the_bound_is_thinned():
    """The usual margin would add 1% to this optimum."""
    gamma, P = variable(), variable()
    solution = minimize_gamma(Backend(), gamma, P, [1e-6 - gamma, P - 1])
    assert 1e-6 < solution.value < 1.001e-6


def test_a_point_outside_the_lmis_is_left_to_the_judge():
    result = fdibench.solve(random_plant(ny=8), "cutting-plane", backend="scs[max_iterations=3]")
    assert (result.status, result.row.iterations) == ("unverified", 1)


def test_a_proof_that_is_given_up_leaves_a_proven_design_above_the_floor(monkeypatch):
    monkeypatch.setattr(inequality, "MAX_NODES", 1)
    problem = random_plant(ny=12)
    design = proposed(problem, "cutting-plane")
    assert "the proof was given up" in design.note
    assert design.floor < design.claimed <= 1.000001 * proposed(problem, "relaxation").claimed
    monkeypatch.undo()
    assert problem.verify(design).verified


def test_a_working_set_takes_every_sensor_that_no_dual_rules_out(monkeypatch):
    monkeypatch.setattr(sensor_selection, "MANY_SENSORS", 2)
    monkeypatch.setattr(sensor_selection, "ADDED_A_ROUND", 2)
    problem = random_plant(ny=4)
    design = proposed(problem, "relaxation", WithoutDuals())
    assert "4 of the 4 sensors" in design.note
    whole = proposed(problem, "relaxation", one_sdp=True)
    assert design.claimed == pytest.approx(whole.claimed, rel=1e-5)


def test_split_inequalities_with_a_radius_end_at_the_first_working_set():
    problem = random_plant(ny=72, protected=list(range(1, 31)), pole_radius=20)
    design = proposed(problem, "relaxation")
    assert "42 of the 72 sensors" in design.note
    assert problem.verify(design).verified


def test_too_many_patterns_for_the_memory_point_to_the_relaxation():
    with memory.capped(1500):
        result = fdibench.solve(random_plant(n=30, ny=12), "enumeration")
    assert result.status == "skipped"
    assert "use relaxation, which fits" in result.message


def test_bare_gains_are_judged_frozen_where_no_sdp_fits(monkeypatch):
    problem = random_plant()
    gains = {"L": proposed(problem, "relaxation")["L"] / 2}
    assert fdibench.verify(problem, gains).guarantee == "switching"
    monkeypatch.setattr(memory, "TRIFLE", 0)
    with memory.capped(1):
        assert fdibench.verify(problem, gains).guarantee == "frozen"


def test_bare_optimal_gains_get_their_proof_from_cuts(monkeypatch):
    problem = random_plant(n=3, ny=6)
    gains = {"L": proposed(problem, "enumeration")["L"]}
    monkeypatch.setattr(working_set, "MOST_A_ROUND", 2)
    assert fdibench.verify(problem, gains).guarantee == "switching"
    monkeypatch.setattr(certifier, "MAX_ROUNDS", 1)
    assert fdibench.verify(problem, gains).guarantee == "frozen"


def test_a_requirement_without_multipliers_gets_none():
    conditioning = Conditioning.of(random_plant(pole_radius=8))
    assert list(conditioning.matrices_back({"S_radius": np.eye(3)})) == ["S_radius"]


@pytest.mark.parametrize("gain", [-300, -1e6])
def test_a_high_gain_is_kept_where_no_slower_one_is_found(gain):
    def giving_up(problem):
        raise Failed("the solver gave up")

    design = fdibench.Design({"L": np.full((1, 2), gain)}, claimed=1.0)
    assert polish(fdibench.load(UNSTABLE), design, giving_up) is design


def test_small_gain_needs_no_level_and_stops_at_a_negligible_norm():
    problem = random_plant(nd=1, max_faults=0, gamma_fault=math.inf)
    result = fdibench.solve(problem, "small-gain")
    assert result.bound < 1e-3 * problem.open_loop_norm
    assert result.row.iterations < 600


def test_small_gain_says_when_its_time_ran_out(monkeypatch):
    monkeypatch.setattr(small_gain, "time_for_search", lambda *arguments: 0.0)
    result = fdibench.solve(random_plant(), "small-gain", time_limit=5)
    assert result.verified
    assert "time_limit = 5 s ended the descent" in result.message


def test_no_gain_stabilises_a_plant_whose_sensors_can_all_fail(monkeypatch):
    monkeypatch.setattr(stabilisation, "STARTS", 1)
    assert stabilisation.stabilising_gain(fdibench.load(UNSTABLE, max_faults=2)) is None


def test_a_design_that_is_sound_but_not_settled_is_recentred(monkeypatch):
    monkeypatch.setattr(attempts, "TIGHT", -1)
    problem, backend = random_plant(), Backend()
    design = proposed(problem, "enumeration", backend)
    assert backend.solves == 2  # The second optimum agrees with the first.
    assert design.floor <= problem.verify(design).bound <= 1.001 * design.floor


def test_two_lyapunov_starts_from_a_high_gain_where_no_slower_one_is_found():
    plant = Conditioning.of(random_plant()).scaled()
    relaxed = fdibench.Design({"L": -1e6 * plant.C.T}, claimed=1.0)
    assert _moderate_start(plant, Backend(ONE_STEP), relaxed) is relaxed


def test_the_usual_margin_is_kept_where_a_thinner_one_fails():
    class Coarse(Backend):
        def solve(self, program, insist=True):
            if program.blocks[0].margin < 1e-9:
                raise Failed("the solver gave up")
            return super().solve(program, insist)

    gamma, P = variable(), variable()
    minimize_gamma(Coarse(), gamma, P, [1e-6 - gamma, P - 1])
    assert gamma.value == pytest.approx(1.01e-6, rel=2e-3)
