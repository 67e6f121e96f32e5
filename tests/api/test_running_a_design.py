"""What a user needs to put a design into a plant, in every family."""

import copy
import json
import pickle
from pathlib import Path

import control
import numpy as np
import pytest

import fdibench

RELEASED = Path(__file__).parents[1] / "released" / "6dcf314"
FILES = json.loads((RELEASED / "interface.json").read_text(encoding="utf-8"))["designs"]
DIGITS = Path(__file__).parents[1] / "problems" / "observer" / "cases" / "printed-digits.json"
LABELS = {"inputs": ["load"], "outputs": ["angle", "speed", "tacho"], "states": ["theta", "omega"]}


@pytest.fixture(scope="module", params=FILES)
def result(request):
    suffix = FILES[request.param]["suffix"]
    return fdibench.verify(*(RELEASED / f"{request.param}{end}{suffix}" for end in ("", ".design")))


def test_the_effort_columns_agree_with_python_control(result):
    systems, ny = result.to_control(), result.ny
    noise = []
    for system in systems:
        D = system.D[:, -ny:] if system.dt else 0
        noise.append(control.norm(control.ss(system.A, system.B[:, -ny:], system.C, D, system.dt)))
    assert result.noise_gain == pytest.approx(max(noise), rel=1e-6)
    if not systems[0].dt:
        fastest = max(np.abs(system.poles()).max() for system in systems)
        inside = result.details.get("fastest_pole", fastest)  # lpv looks between the vertices too.
        assert fastest * (1 - 1e-9) <= result.fastest_pole == pytest.approx(inside, rel=1e-6)
    if result.family == "observer":
        assert result.largest_gain == np.abs(result.design["L"]).max()


def test_signals_are_named_as_python_control_names_a_plant(result):
    for system in result.to_control():
        assert system.input_labels[-result.ny :] == [f"y[{k}]" for k in range(result.ny)]
        assert system.output_labels[0].startswith(("r[", "z_hat["))


def test_a_result_can_be_copied_and_sent_to_a_worker(result):
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert twin.problem.verify(twin.design).bound == pytest.approx(result.bound)


def test_simulate_draws_the_response_under_its_bound(result):
    options = {"runs": 1, "samples": 500} if result.family == "bank" else {}
    exhibit = fdibench.simulate(result.problem, result, **options)
    panels = [panel for panel in exhibit.panels if panel.x_label == "frequency (rad/s)"]
    assert panels
    for response, bound in (panel.series for panel in panels):
        assert 0.01 * bound.y[0] < max(response.y) <= bound.y[0]


def labelled_motor(**settings):
    C = [[1, 0], [0, 1], [0, 1]]
    plant = control.ss([[-0.1, 1], [0, -2]], [[0], [1]], C, 0, **LABELS)
    noise = {"Bd": [[0, 0, 0, 0], [1, 0, 0, 0]], "Dd": 0.1 * np.eye(3, 4, 1)}
    return fdibench.load(plant, family="observer", Cz=[[1, 0]], gamma_fault=9, **noise, **settings)


def test_the_names_of_a_state_space_are_kept_and_select_sensors(tmp_path):
    named = labelled_motor(protected="angle", linked="[speed, tacho]")
    assert named.fingerprint == labelled_motor(protected=[1], linked=[[2, 3]]).fingerprint
    for suffix in (".json", ".toml", ".npz", ".mat"):
        fdibench.export(named, tmp_path / f"motor{suffix}")
        assert fdibench.load(tmp_path / f"motor{suffix}").names == named.names
    [observer] = fdibench.solve(fdibench.load(named, output_names=["angle_hat"])).to_control()
    assert observer.input_labels == ["load", "angle", "speed", "tacho"]
    assert observer.output_labels == ["angle_hat"]
    assert observer.state_labels == ["theta_hat", "omega_hat"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"protected": "angel"}, "did you mean 'angle'"),
        ({"sensor_names": ["a", "b"]}, "found 2 names, expected 3"),
        ({"sensor_names": ["a", "b", "a"]}, "'a' twice"),
    ],
)
def test_a_wrong_name_is_refused(settings, words):
    with pytest.raises(fdibench.InputError, match=words):
        labelled_motor(**settings)


def test_what_solve_prints_is_what_was_verified(command):
    out = command("solve", DIGITS).out
    L = np.array([line.split() for line in out.split("L =\n")[1].splitlines()[:2]], dtype=float)
    facts = dict(line.split()[:2] for line in out.splitlines() if len(line.split()) > 1)
    again = fdibench.verify(DIGITS, {"L": L})
    assert again.verified
    assert again.bound <= float(facts["bound"])
    assert "high gain" in out
    assert "Rounded above: L" in command("solve", "nordic").out


def test_a_gain_that_is_little_better_than_none_says_so():
    result = fdibench.solve(
        fdibench.load("nordic", Bd=np.eye(4, 10), Dd=1e3 * np.eye(6, 10, 4), gamma_fault=20)
    )
    assert "little better than L = 0" in result.message
