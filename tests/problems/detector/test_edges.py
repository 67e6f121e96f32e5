"""Small models and detectors at the edges of what the verifier accepts."""

import numpy as np
import pytest
from fixtures.small_models import ONE_SENSOR, lag

import fdibench
from fdibench.problems.detector import proof, reach, verification
from fdibench.problems.detector.levels import Levels

# There y1 has H = 0.1 + 1 / a, at most 1.35.
READING = {"D": [[0, 1]]}
VALVE = {"valve": {"input": "u", "size": 2}}


@pytest.mark.parametrize(("gain", "status"), [("a", "infeasible"), ("a^0.5", "failed")])
def test_a_fault_is_surely_hidden_only_in_rational_numbers(gain, status):
    """The sensor reads the state's derivative, which no settled fault of the valve moves."""
    model = lag(**ONE_SENSOR) | {"B": [[gain]], "C": [["-a"]], "D": [[gain]], "faults": VALVE}
    obstacle = fdibench.load(model).obstacle
    assert obstacle.status == status
    assert "no steady trace" in str(obstacle)


def test_a_level_measured_above_its_proof_is_refused(monkeypatch):
    def understated(*arguments):
        found = proof.prove(*arguments)
        return found._replace(levels=[Levels(each.values - 0.1) for each in found.levels])

    monkeypatch.setattr(verification, "prove", understated)
    result = fdibench.verify(lag(**ONE_SENSOR), READING)
    assert result.status == "unverified"
    assert "measured above its proof" in result.message


def test_whoever_asks_for_the_box_is_not_given_the_corners():
    result = fdibench.verify(
        fdibench.load(lag(**ONE_SENSOR), proof="box"), READING | {"threshold": 1.34}
    )
    assert result.status == "unverified"
    assert "the threshold of residual 1 is 1.34" in result.message
    assert "corners" not in result.message


def test_a_box_that_takes_too_much_work_leaves_the_corners(monkeypatch):
    monkeypatch.setattr(proof, "WORK", 1)
    result = fdibench.verify(lag(**ONE_SENSOR), READING)
    assert result.guarantee == "corners"
    assert "too large, or rings too long" in result.message
    assert result.details["per_residual"][0]["threshold"] == pytest.approx(1.35, rel=1e-3)


def test_the_reach_of_many_corners_is_taken_from_some(monkeypatch):
    model = fdibench.load(lag()).model
    whole = reach.Reach(model)
    monkeypatch.setattr(reach, "MOST_POINTS", 3)
    some = reach.Reach(model)
    assert (whole.has_every_corner, some.has_every_corner, len(some.loops)) == (True, False, 3)
    assert np.less_equal(some.healthy, whole.healthy).all()


def test_faults_of_actuators_alone_are_simulated_as_bias_and_drift():
    model = lag(**ONE_SENSOR) | {"faults": VALVE}
    exhibit = fdibench.simulate(model, fdibench.verify(model, READING), runs=4)
    [misses] = [table for table in exhibit.tables if table.title == "Misses"]
    assert [row["fault"] for row in misses.rows] == ["bias", "drift"]
