"""Systems of python-control and SciPy, and MATLAB's saved objects, as plants and as weights."""

from pathlib import Path

import control
import numpy as np
import pytest
from fixtures.bare_models import load_model
from scipy import signal

import fdibench
from fdibench import InputError
from fdibench.fields.systems import as_system
from fdibench.formats.files import read_values
from fdibench.formats.values import SavedObject, matlab_cells

pytestmark = [
    pytest.mark.usefixtures("in_scratch_folder"),
    pytest.mark.filterwarnings("ignore::fdibench.errors.InputWarning"),
]

A, B, C = np.array([[0, 1], [-2, -0.4]]), np.array([[0.0], [1.0]]), np.eye(2)
FILTER = {"A": A, "B": B, "C": C, "Df": C, "Bd": B}
GOAL = {"Cz": "C", "gamma_fault": 9}
POINTS = 1j * np.logspace(-3, 4, 15)


def plant_of(source, **settings):
    problem = fdibench.load(source, **GOAL, **settings)
    return control.ss(problem.A, problem.Bd, problem.C, problem.Dd)


@pytest.fixture(params=["v7", "v7.3"])
def save_objects(request):
    """Have mat-io write objects, with the properties that MATLAB's own files have."""
    matio = pytest.importorskip("matio")
    from matio.utils import MatlabOpaque

    def cell(rows):
        array = np.empty((len(rows), len(rows[0])), dtype=object)
        for i, j in np.ndindex(array.shape):
            array[i, j] = np.atleast_2d(rows[i][j])
        return array

    def model(kind, Ts=0.0, delay=0.0, **data):
        data = {k: cell(v) if isinstance(v, list) else v for k, v in data.items()}
        data |= {"Delay": {"Input": np.array([[delay]]), "Output": np.zeros((1, 1))}, "Ts": Ts}
        return MatlabOpaque({"Data_": MatlabOpaque(data, f"ltipack.{kind}data")}, kind)

    def save(loose=None, **models):
        objects = {name: model(**description) for name, description in models.items()}
        matio.save_to_mat("m.mat", objects | (loose or {}), version=request.param)
        return "m.mat"

    return save


def ss(**changes):
    matrices = {"a": A, "b": B, "c": C, "d": np.zeros((2, 1)), "e": np.zeros((0, 0))}
    return {"kind": "ss", **matrices, **changes}


def test_saved_objects_of_each_class(save_objects):
    path = save_objects(
        S=ss(a=2 * A, b=2 * B, e=2 * C),
        T={"kind": "tf", "num": [[[1.0], [2.0, 0]]], "den": [[[1.0, 1], [1.0, 3]]]},
        Z={"kind": "zpk", "z": [[[-3.0]]], "p": [[[[-1 + 2j], [-1 - 2j]]]], "k": np.array([[4.0]])},
    )
    expected = {
        "S": control.ss(A, B, C, 0),
        "T": control.tf([[[1], [2, 0]]], [[[1, 1], [1, 3]]]),
        "Z": control.zpk([-3], [-1 + 2j, -1 - 2j], 4),
    }
    for name, system in expected.items():
        assert np.allclose(plant_of(path, plant=name)(POINTS), system(POINTS), rtol=1e-9, atol=0)
    with pytest.raises(InputError, match=r"found S, T, Z, .* --set plant=S"):
        fdibench.load(path)


def test_a_model_takes_saved_objects_as_plant_and_controller(save_objects):
    tables = {
        "sample_time": 0.1,
        "inputs": {"force": 1.0},
        "sensors": {"position": 0.1, "speed": 0.1},
        "faults": {"slip": {"sensor": "position", "size": 1.0}},
    }
    lag = ss(a=-np.eye(1), b=np.array([[1.0, 0]]), c=-np.eye(1), d=np.zeros((1, 2)))
    path = save_objects(tables, plant=ss(a=2 * A, b=2 * B, e=2 * C), controller=lag)
    model = load_model(read_values(Path(path)))
    assert np.allclose(np.hstack(model.matrices(model.nominal)[:2]), np.hstack([A, B]))
    assert np.allclose(model.controller.at({})[1], lag["b"])
    with pytest.raises(InputError, match="plant: found a delay"):
        load_model(read_values(Path(save_objects(tables, plant=ss(delay=0.5)))))


def test_an_object_keeps_its_period_and_its_delay(save_objects):
    path = save_objects(sampled=ss(a=A / 4, Ts=0.02), late=ss(delay=0.5))
    assert fdibench.load(path, family="predictor", plant="sampled").dt == 0.02
    assert fdibench.load(path, family="predictor", A="sampled.A").dt == 0.02
    with pytest.raises(InputError, match=r"found a delay of 0\.5; .*pade"):
        plant_of(path, plant="late")
    with pytest.raises(InputError, match="late: found a delay"):
        fdibench.load(save_objects(FILTER, late=ss(delay=0.5)))


def test_weights_and_strings_beside_a_plant(save_objects, same):
    weight = {"kind": "tf", "num": [[[0.0, 1]]], "den": [[[20.0, 1]]]}
    family = np.array(["filter"], dtype=np.dtypes.StringDType())
    clean = {"A": A, "B": B, "C": C, "D": 0 * B, "Df": C, "Wf_num": [1], "Wf_den": [20, 1]}
    assert same(save_objects({"Df": C, "family": family}, G=ss(), Wf=weight), clean)
    assert same(save_objects({"Df": C}, G=ss(), C=weight), clean, Wf="m.mat:C", plant="G")
    assert same(save_objects({"Df": C}, G=ss(), W1=weight), clean, Wf="W1")


@pytest.mark.parametrize(
    "system",
    [
        control.tf([2, 6], [1, 3, 2]),
        signal.TransferFunction([2, 6], [1, 3, 2]),
        signal.ZerosPolesGain([-3], [-1, -2], 2),
    ],
)
def test_a_transfer_function_as_plant_and_as_weight(same, system):
    assert np.allclose(plant_of(system)(POINTS), (2 * POINTS + 6) / (POINTS + 1) / (POINTS + 2))
    assert same(FILTER, FILTER | {"Wf_num": [2, 6], "Wf_den": [1, 3, 2]}, Wf=system)


def test_a_shared_unstable_pole_is_realised_once():
    system = control.tf([[[1], [2]], [[3], [6]]], [[[1, -1]] * 2] * 2)
    assert plant_of(system).nstates == 1


def test_a_transfer_function_in_physical_units():
    s = control.tf("s")
    servo = 4e9 / (s * (s + 2e3) * (s**2 + 0.6 * s + 9e4) * (s + 0.05))
    assert np.allclose(plant_of(servo)(POINTS), servo(POINTS), rtol=1e-6, atol=0)


def test_matrices_for_the_states_of_a_transfer_function_get_a_note():
    system = control.tf(1, [1, 3, 2])
    assert not fdibench.load(system, **GOAL).reading_notes
    [note] = fdibench.load(system, Cz=[1, 0], gamma_fault=9).reading_notes
    assert note.startswith("Cz must be written for the states")


def test_a_state_space_weighs_each_channel():
    weight = fdibench.load(FILTER, Wf=control.ss(-0.05, 1, 0.05, 0)).weight
    assert np.allclose(weight.response(np.array([0.05]))[0, :2, :2], np.eye(2) / (1 + 1j))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"Wf": control.tf([1, 0], [1])}, "Wf: found an improper"),
        ({"Wf": control.tf(1, [1, -0.5], 0.1)}, "Wf: found a discrete-time system"),
        ({"Wf": control.tf(1, [1, -1])}, "the weight is unstable"),
        ({"Wf": control.tf(1, [1, 1]), "Wf_num": [1]}, "Wf: found a whole system, and Wf_num"),
        ({"Wd": control.ss(A, B, C, 0)}, "Wd: found a system of 2 x 1 channels"),
        ({"Wf": control.frd([1, 2], [1, 2])}, "Wf: expected one finite number"),
        ({"Bd": control.tf(1, [1, 1])}, "Bd: found a whole system"),
    ],
)
def test_systems_that_do_not_suit(settings, message):
    with pytest.raises(InputError, match=message):
        fdibench.load(FILTER, **settings)


def test_poles_that_a_polynomial_cannot_hold_are_refused():
    system = signal.ZerosPolesGain([], 1 - 1e-4 * np.arange(1, 9), 1, dt=1e-3)
    with pytest.raises(InputError, match="too ill-conditioned"):
        fdibench.load(system, family="predictor")


def test_a_reference_keeps_its_time_base_and_its_E(workspace):
    problem = fdibench.load(FILTER | {"Df": [[1], [0]]})
    assert problem.reference(control.tf([1, 2], [1, 1])).A.tolist() == [[-1]]
    matrices = {"A": -2, "B": 2, "C": 1, "D": 1}
    assert problem.reference(workspace(matrices | {"E": 2})).A.tolist() == [[-1]]
    with pytest.raises(InputError, match="found a discrete-time system"):
        problem.reference(workspace(matrices | {"Ts": 0.1}))


def test_a_linearisation_by_a_modelica_tool():
    from scipy.io import savemat

    variables = {"Aclass": "AlinearSystem", "nx": 2, "ABCD": np.block([[A, B], [C, 0 * B]])}
    savemat("dslin.mat", variables, format="4")
    assert np.allclose(plant_of("dslin.mat")(POINTS), control.ss(A, B, C, 0)(POINTS))


MODEL = {
    "sample_time": 60.0,
    "inputs": {"u": 1.0},
    "sensors": {"a": 0.1, "b": 0.1},
}


@pytest.mark.parametrize("kind", ["ss", "tf", "zpk"])
def test_a_time_unit_is_converted_to_seconds(kind):
    """1 / (2 s + 1) in minutes has its pole at -1 / 120 in seconds, and a steady gain of 1."""

    def cell(entry):
        return matlab_cells([np.atleast_2d(entry)], (1, 1))

    data = {
        "ss": {"a": [[-0.5]], "b": [[0.5]], "c": [[1]], "d": [[0]]},
        "tf": {"num": cell([0, 1.0]), "den": cell([2.0, 1])},
        "zpk": {"z": cell([]), "p": cell(-0.5), "k": np.array([[0.5]])},
    }[kind]
    system = as_system(SavedObject(kind, data | {"Ts": 0, "TimeUnit_": "minutes"}))
    a, b, c, _ = (matrix.item() for matrix in system.explicit())
    assert (a, -c * b / a) == pytest.approx((-1 / 120, 1))
    discrete = as_system(SavedObject(kind, data | {"Ts": 2, "TimeUnit_": "minutes"}))
    assert (discrete.dt, discrete.explicit()[0].item()) == (120, -0.5)
    with pytest.raises(ValueError, match="chgTimeUnit"):
        as_system(SavedObject(kind, data | {"Ts": 0, "TimeUnit_": "months"}))


def test_an_internal_delay_of_zero_closes_its_loop():
    """Against python-control's linear fractional transformation."""
    plant = control.ss(A, [[0, 1], [1, 2]], [[1, 0], [-4, 1]], [[0, 0.5], [1, 0.25]])
    data = {"a": plant.A, "b": plant.B, "c": plant.C, "d": plant.D, "Ts": 0}
    found = as_system(SavedObject("ss", data | {"Delay": {"Internal": np.zeros((1, 1))}}))
    expected = plant.lft(control.ss([], [], [], 1), 1, 1)
    assert control.ss(*found.explicit())(POINTS) == pytest.approx(expected(POINTS))


def test_offsets_are_the_operating_point(save_objects):
    offsets = {"x0": np.c_[[20.0, 0]], "u0": np.c_[[5.0]], "y0": np.c_[[20.0, 3]]}
    values = read_values(Path(save_objects(plant=ss(dx0=np.zeros((2, 1)), **offsets))))
    assert load_model(values, **MODEL).signals.operating_point == (5, 20, 3)
    assert load_model(values, **MODEL, operating_point={"b": 0}).signals.operating_point == (
        5,
        20,
        0,
    )
    values = read_values(Path(save_objects(plant=ss(dx0=np.ones((2, 1)), **offsets))))
    with pytest.raises(InputError, match="not at rest"):
        load_model(values, **MODEL)
