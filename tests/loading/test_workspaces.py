"""A workspace gives the plant that its author meant, or a question."""

import shlex
from pathlib import Path

import control
import numpy as np
import pytest
from scipy.linalg import expm

import fdibench
from fdibench import InputError
from fdibench.errors import InputWarning
from fdibench.formats import limits

pytestmark = [
    pytest.mark.usefixtures("in_scratch_folder"),
    pytest.mark.filterwarnings("ignore::fdibench.errors.InputWarning"),
]

DATA = Path(__file__).parent / "data"
"""Written by Octave 7.3 and by SciPy. Each holds the oscillator below."""
A, B, C = np.array([[0, 1], [-2, -0.4]]), np.array([[0.0], [1.0]]), np.eye(2)
OBSERVER = {
    "family": "observer",
    "A": A,
    "Bd": [[0, 0, 0], [1, 0, 0]],
    "C": C,
    "Dd": [[0, 0.1, 0], [0, 0, 0.1]],
    "Cz": [[1, 0]],
    "gamma_fault_ratio": 1.2,
}
FILTER = {"family": "filter", "A": A, "B": B, "C": C, "Df": C, "Bd": B}
LPV = {"family": "lpv", "A": A, "B": B, "C": C, "F": C}
TEXTBOOK = {"A": A, "B": B, "C": C, "D": np.zeros((2, 1))}
E = np.array([[2.0, 1.0], [0.0, 0.5]])


@pytest.mark.parametrize(
    "name", ["stray-b", "octave-char", "octave-ss-beside", "octave-text", "version-4"]
)
def test_files_that_hold_the_oscillator(same, name):
    assert same(DATA / f"{name}.mat", OBSERVER)


def test_a_frequency_is_no_weight(same):
    with pytest.warns(
        InputWarning, match="used family, A, Bd, B, C, Df; ignored the variables wf$"
    ):
        assert same(DATA / "stray-wf.mat", FILTER)


def test_the_gain_for_a_descriptor_plant_suits_that_plant():
    result = fdibench.solve(DATA / "descriptor.mat")
    E, L = np.diag([0.1, 1]), result.design["L"]
    Bd = np.linalg.solve(E, OBSERVER["Bd"]) + L @ OBSERVER["Dd"]
    error = control.ss(np.linalg.solve(E, A) + L @ C, Bd, OBSERVER["Cz"], 0)
    assert result.verified
    assert "descriptor matrix" in result.message
    assert error.poles().real.max() < 0
    # The optimum is that of the plant with E divided out by hand.
    assert control.linfnorm(error)[0] <= result.bound == pytest.approx(0.11914, rel=1e-3)


def test_a_discrete_plant_without_its_period_raises_the_question():
    path = DATA / "discrete-without-dt.mat"
    with pytest.warns(InputWarning, match="is the plant discrete"):
        problem = fdibench.load(path, family="observer", gamma_fault_ratio=1.2)
    assert "is the plant discrete?" in fdibench.solve(problem).message
    assert not fdibench.load(path, family="observer", gamma_fault=1, dt=0).reading_notes
    with pytest.raises(InputError, match="Is the plant discrete"):
        fdibench.load(FILTER | {"A": expm(0.1 * A)})


@pytest.mark.parametrize("name", ["jet-engine", "flight", "jet-engine-l1", "random-lpv", "nordic"])
def test_a_descriptor_matrix_divides_every_matrix_of_the_state_equation(name):
    problem = fdibench.load(name)
    fields, n = problem.to_fields(), problem.sizes["n"]
    E = np.eye(n) + np.triu(np.ones((n, n)), 1) / 4
    driving = ("A", "B", "Bd", "Bf", "FA", "Ap", "D1", "BA", "Bp", "Dp1", "Ra", "H_Ap", "H_Bp", "E")
    implicit = {
        key: E @ value if key.removesuffix("_vertices") in driving else value
        for key, value in fields.items()
    }
    read = fdibench.load(implicit, family=problem.family, descriptor=E).to_fields()
    for key, value in fields.items():
        if isinstance(value, np.ndarray):
            assert np.allclose(read[key], value, rtol=1e-9, atol=1e-12 * abs(value).max()), key


def test_units_do_not_make_a_descriptor_matrix_singular():
    farads = np.diag([1e-12, 1e3]) @ E
    implicit = {"E": farads, "A": farads @ A, "Bd": farads @ OBSERVER["Bd"]}
    assert np.allclose(fdibench.load(OBSERVER | implicit).A, A)


@pytest.mark.parametrize(
    ("variables", "question"),
    [
        (OBSERVER | {"E": [[1, 0], [0, 0]]}, "E: the descriptor matrix is singular"),
        (OBSERVER | {"E": [[1, 2], [2, 4 + 1e-13]]}, "E: the descriptor matrix is singular"),
        (OBSERVER | {"e": E}, "--set descriptor=e"),
        (LPV | {"E": E}, "--set descriptor=E or --set E=E"),
        (TEXTBOOK | {"Df": C, "E": E}, "--set descriptor=E or --set Bd=E"),
        (TEXTBOOK | {"Df": C, "E": B}, "--set Bd=E"),
        (OBSERVER | {"InputDelay": 0.3}, "InputDelay: found a delay"),
        (LPV | {"Dd": [[1], [0]]}, "Dd: found a disturbance that reaches y directly"),
        (LPV | {"Q": np.diag([10, 1]), "R": 1}, "--set Q=Q"),
        (FILTER | {"wf": [10, 20]}, "--set Wf=wf"),
        (OBSERVER | {"b": B}, "--set B=b"),
        (OBSERVER | {"dt": 0.1, "Ts": 0.2}, "dt: given twice"),
        (TEXTBOOK | {"Bd": B, "family": "bank"}, "is the plant continuous"),
        (OBSERVER | {"A": [[0, 1], [9, 0]], "Ts": 0.1}, "dt = 0|dt=0"),
        (OBSERVER | {"Ts": 0.1}, "dt = 0|dt=0"),
        (FILTER | {"sys": {"A": A, "B": B, "Ts": 0.1}}, "dt = 0|dt=0"),
        ({"G": OBSERVER, "H": OBSERVER}, "--set plant=G"),
    ],
)
def test_what_may_change_the_plant_is_never_dropped(workspace, variables, question):
    with pytest.raises(InputError, match=question):
        fdibench.load(workspace(variables))


def test_the_answers_about_E(workspace, same):
    explicit = {"A": np.linalg.solve(E, A), "B": np.linalg.solve(E, B)}
    assert same(workspace(LPV | {"E": E}), LPV | {"E": E}, E="E")
    assert same(workspace(LPV | {"E": E}), LPV | {"E": B}, E=B)
    assert same(workspace(LPV | {"E": E}), LPV | explicit, descriptor="E")
    with_disturbance = LPV | explicit | {"E": explicit["B"]}
    assert same(workspace(LPV | {"E": E, "Bd": B}), with_disturbance, descriptor="E")
    assert same(workspace(LPV | {"E": E}), with_disturbance, Bd="B")
    assert same(workspace(OBSERVER | {"E": E}), OBSERVER, E="none")
    fdibench.export(LPV | {"E": E}, "exported.mat")
    assert same("exported.mat", LPV | {"E": E})


@pytest.mark.parametrize(
    "strays",
    [
        {"b": 0.4, "h": 0.01, "wf": 10, "wd": 3, "d": 1, "c": 2, "a": 7, "delta": 0.1},
        {"b": [1, 2, 1], "a": [1, 0.5, 0.1], "h": np.arange(9.0), "wf": np.logspace(0, 2, 50)},
        {"E": 2e11, "Fs": 100, "Wn": 3, "Ea": 12, "Fc": 2, "ts": np.arange(5.0), "name": [1, 2]},
        {"E": np.eye(2), "e": np.ones(7), "c1": 3, "b1": 2, "delay": 0},
        {"params": {"b": 0.4, "h": 2, "c": 1}, "tank": {"A": 3.0, "C": 0.2}},
        {"motor": {"Ra": 1.2, "B": 0.1, "E": 12, "Ts": 0.01}},
        {"closed": {"A": A - 1, "B": B, "C": C, "Ts": 0.1}},
    ],
)
@pytest.mark.parametrize("clean", [OBSERVER, FILTER])
def test_strays_change_nothing(workspace, same, clean, strays):
    assert same(workspace(clean | strays), clean)
    assert same(workspace({k: v for k, v in clean.items() if k != "family"} | strays), clean)


@pytest.mark.parametrize("spell", [str.lower, str.upper, lambda k: k.lower() if k[1:] else k])
@pytest.mark.parametrize("clean", [OBSERVER, FILTER])
def test_a_workspace_in_another_case(workspace, same, clean, spell):
    assert same(workspace({spell(key): value for key, value in clean.items()}), clean)


def test_a_variable_over_the_limits_is_passed_over(workspace, same, save_v73, monkeypatch):
    monkeypatch.setattr(limits, "PARTS", 50)
    log = np.empty(100, dtype=object)
    log[:] = 1.0
    assert same(workspace({"log": log} | OBSERVER), OBSERVER)
    save_v73("v73.mat", {"Aa": tuple(log)} | OBSERVER)
    assert same("v73.mat", OBSERVER)
    with pytest.raises(InputError, match="Dd: found more cells and fields than the limit"):
        fdibench.load(workspace(OBSERVER | {"Dd": log}))


@pytest.mark.parametrize("family", ["observer", "filter", "predictor", "bank", "lpv", None])
def test_the_suggested_command_runs(workspace, command, family):
    discrete = {"A": expm(0.1 * A), "Ts": 0.1} if family in ("predictor", "bank") else {}
    settings = ["--set", f"family={family}"] if family else []
    status, _, err = command("solve", workspace(TEXTBOOK | discrete), *settings)
    assert status == 2
    assert "The file holds A (2 x 2), B (2 x 1), C (2 x 2)" in err
    _, _, *arguments = shlex.split(err.splitlines()[-1])
    status, out, _ = command("export", *arguments)
    assert status == 0
    assert f'"family": "{family or "observer"}"' in out


def test_the_suggestion_follows_the_case_of_the_workspace(workspace):
    with pytest.raises(InputError, match="--set Bd=b --set Cz=c --set gamma_fault_ratio"):
        fdibench.load(workspace({key.lower(): value for key, value in TEXTBOOK.items()}))


def test_settings_name_variables_and_parts_of_them(workspace, same):
    B, D = np.array([[1, 0, 0], [2, 1, 3]]), np.array([[0, 4, 0], [0, 0, 5]])
    path = workspace({"A": A, "B": B, "C": C, "D": D, "level": 9, "s": {"z": [[1], [0]]}})
    clean = {"A": A, "B": B[:, :1], "Bd": B[:, 1:], "C": C, "Dd": D[:, 1:], "gamma_fault": 9}
    named = {"B": "B(:,1)", "Bd": "B(:, 2:end)", "gamma_fault": "level"}
    for Cz in ("C(1,:)", "s.z'", "eye(2)"):
        expected = C if Cz == "eye(2)" else [[1, 0]]
        assert same(path, clean | {"Cz": expected}, Cz=Cz, **named)
    with pytest.raises(InputError, match="Cz: unknown variable 'levl'; did you mean 'level'"):
        fdibench.load(path, Cz="levl", **named)
    with pytest.raises(InputError, match=r"Cz: found '\(3,:\)', expected .* within 2 x 2"):
        fdibench.load(path, Cz="C(3,:)", **named)


def test_one_of_several_structs_comes_with_its_own_E(workspace, same):
    implicit = OBSERVER | {"E": 2 * C, "A": 2 * A, "Bd": 2 * np.array(OBSERVER["Bd"])}
    path = workspace({"first": OBSERVER | {"A": A - 1}, "second": implicit})
    assert same(path, OBSERVER, plant="second")
    assert same(path, OBSERVER, A="second.A")
    assert same(workspace(implicit | {"explicit": OBSERVER}), OBSERVER, plant="explicit")


def test_discretised_matrices_are_not_mixed_with_continuous_ones(workspace, same):
    sampled = control.ss(A, B, C, 0).sample(0.1)
    path = workspace(TEXTBOOK | {"Ad": sampled.A, "Bd": sampled.B, "Ts": 0.1})
    rest = {"Cz": "C", "gamma_fault": 9, "dt": 0}
    with pytest.raises(InputError, match="Bd: it is B discretised"):
        fdibench.load(path, **rest)
    assert same(path, {"A": A, "B": B, "Bd": B, "C": C, "Cz": C, "gamma_fault": 9}, Bd="B", **rest)
    with pytest.raises(InputError, match="found both A and Ad"):
        fdibench.load(path, family="predictor")
    clean = {"Ap": sampled.A, "D1": sampled.B, "Cp": C, "dt": 0.1}
    assert same(path, clean, family="predictor", A="Ad")


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        ("flight", {"Ap": "A", "Cp": "C", "D1": "Bd", "D2": "Dd", "Ep": "Cz"}),
        ("jet-engine-l1", {"Ap": "A", "Bp": "B", "Cp": "C", "Dp1": "Bd", "Dp2": "Dd"}),
        ("random-lpv", {"E": "Bd", "F": "Df"}),
    ],
)
def test_plain_names(workspace, same, name, plain):
    problem = fdibench.load(name)
    own = {"family": problem.family, **problem.to_fields()}
    renamed = {plain.get(key, key): value for key, value in own.items()}
    assert same(renamed, problem)
    if name != "random-lpv":
        assert same(workspace(renamed), problem)
        assert same(workspace(own | {"A": A, "B": B, "Bd": B}), problem)


def test_a_matrix_is_never_taken_for_a_misspelt_word():
    textbook = {key: value for key, value in OBSERVER.items() if key != "Dd"}
    with pytest.raises(InputError, match="unknown key 'D'; did you mean 'Dd'"):
        fdibench.load(textbook | {"D": OBSERVER["Dd"]})
    with pytest.raises(InputError, match=r"unknown key 'T'\. Known"):
        fdibench.load(textbook | {"T": 1})


def test_strays_beside_a_gain_are_no_certificate(workspace):
    gain = {"L": -np.eye(2), "p": [-1, -2], "s": 3, "x": np.ones(7)}
    assert fdibench.verify(OBSERVER | {"gamma_fault_ratio": 9}, workspace(gain)).verified
