"""A plant as people save it is the same problem as the clean one."""

import json
from pathlib import Path

import control
import numpy as np
import pytest
from scipy import signal, sparse
from scipy.io import savemat

import fdibench
from fdibench.errors import InputWarning
from fdibench.problems.zoo import ZOO

pytestmark = pytest.mark.usefixtures("in_scratch_folder")

MATRICES = ("A", "Bd", "C", "Dd", "Cz")


def same(source, reference, **settings):
    return fdibench.load(source, **settings).fingerprint == fdibench.load(reference).fingerprint


def toml(values):
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in values.items())


@pytest.fixture(params=["v5", "v7", "v7.3"])
def save_mat(request, save_v73):
    def cells(value):
        if isinstance(value, dict):
            return {key: cells(item) for key, item in value.items()}
        if not isinstance(value, tuple):
            return value
        array = np.empty(len(value), dtype=object)
        for index, item in enumerate(value):
            array[index] = np.asarray(item)
        return array

    def save(variables):
        if request.param == "v7.3":
            save_v73("plant.mat", variables)
        else:
            savemat("plant.mat", cells(variables), do_compression=request.param == "v7")
        return "plant.mat"

    return save


@pytest.mark.parametrize("suffix", [".json", ".toml", ".npz", ".mat"])
@pytest.mark.parametrize("name", ZOO)
def test_every_zoo_problem_survives_every_format(name, suffix):
    fdibench.export(name, f"problem{suffix}")
    assert same(f"problem{suffix}", name)
    assert fdibench.load(f"problem{suffix}").name == fdibench.load(name).name


@pytest.mark.parametrize("suffix", [".json", ".toml", ".npz", ".MAT"])
@pytest.mark.parametrize(
    "settings",
    [
        {"linked": [[1, 2], [3, 5, 6]], "gamma_fault": "inf", "name": 'Ä "b"'},
        {"linked": [[1, 2], [3, 5]], "protected": [4], "max_faults": 1},
        {"linked": [[1, 2]], "protected": [4, 6]},
    ],
)
def test_settings_survive_every_format(settings, suffix):
    problem = fdibench.load("nordic", **settings)
    fdibench.export(problem, f"problem{suffix}")
    assert same(f"problem{suffix}", problem)
    assert fdibench.load(f"problem{suffix}").name == problem.name


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_endings(plant, encoding, ending):
    plant["name"] = "Süd"
    for name, text in {"p.json": json.dumps(plant, indent=1), "p.toml": toml(plant)}.items():
        text = text.replace("\\u00fc", "ü").replace("\n", ending).replace(" ", "\xa0", 1)
        Path(name).write_bytes(text.encode(encoding))
        assert same(name, plant)
        assert fdibench.load(name).name == "Süd"


@pytest.mark.parametrize(
    "spelling",
    [
        {"A": "[-1 2 0; 0 -3 1; 1 0 -4]"},
        {"A": "[-1, 2, 0\n 0, -3, ...\n 1\n 1, 0, -4;\n];"},
        {"A": "[[-1, 2, 0],\n [0, -3, 1],\n [1, 0, -4]]"},
        {"A": "[-1 0 1; 2 -3 0; 0 1 -4]'"},
        {"A": [["-1", " 2.0", "0"], [0, "\N{MINUS SIGN}3", 1], [1, 0, "-4e0"]]},
        {"Bd": [1, 0, 2], "Dd": "[1; 2; 1; 3]", "Cz": [0, 1, 1]},
        {"gamma_fault": "3.0", "family": " Observer", "dt": 0, "max_faults": None},
        {"gamma_fault": [[3]], "protected": [], "linked": "", "B": [[], [], []], "name": ""},
    ],
)
def test_other_spellings_of_values(plant, spelling):
    assert same(plant | spelling, plant)


def test_keys_in_another_case(plant):
    assert same({key.upper(): value for key, value in plant.items()}, plant)
    assert same({key.lower().replace("_", "-"): value for key, value in plant.items()}, plant)


@pytest.mark.parametrize("nothing", [[], "[]", None, 0, np.zeros((0, 0))])
def test_no_feedthrough(plant, nothing):
    assert same(plant | {"Dd": nothing}, plant | {"Dd": [[0]] * 4})


def test_scalars_for_one_state():
    scalars = {"A": -2, "Bd": [1, 3], "C": [4, 5, 6], "Cz": "7", "gamma_fault": 20}
    problem = fdibench.load(scalars)
    assert (problem.A.tolist(), problem.Bd.tolist()) == ([[-2]], [[1, 3]])
    assert (problem.C.tolist(), problem.Cz.tolist()) == ([[4], [5], [6]], [[7]])


def test_matlab_integers_sparse_matrices_and_cells(plant, save_mat):
    variables = plant | {
        "A": np.int8(plant["A"]),
        "Bd": np.uint8(plant["Bd"]).T,
        "C": sparse.csc_array(np.array(plant["C"], float)),
        "Dd": sparse.csc_array((4, 1)),
        "gamma_fault": np.uint8(3),
        "max_faults": [],
        "protected": 4.0,
        "linked": ([1.0, 3.0],),
    }
    expected = plant | {"Dd": None, "protected": [4], "linked": [[1, 3]]}
    assert same(save_mat(variables), expected)
    assert same(save_mat({"plant": variables}), expected)


def test_a_struct_beside_loose_variables(plant, save_mat):
    matrices = {key: plant[key] for key in MATRICES}
    assert same(save_mat({"G": matrices, "gamma_fault": 3}), plant)


def test_stray_variables_of_a_workspace_are_named_and_ignored(plant, save_mat):
    strays = {"t": np.arange(9.0), "a": 5, "n": 3, "D": np.zeros((4, 1)), "opts": {"tol": 1}}
    with pytest.warns(InputWarning, match="ignored the variables .*opts"):
        assert same(save_mat(plant | strays), plant)


@pytest.mark.parametrize(("name", "key"), [("max_fault", "max_faults"), ("Dw", "Dd"), ("D", "Dd")])
def test_a_stray_that_looks_like_a_missing_key_is_refused(plant, save_mat, name, key):
    plant[name] = plant.pop("Dd")
    with pytest.raises(fdibench.InputError, match=f"'{name}'; did you mean '{key}'"):
        fdibench.load(save_mat(plant))


@pytest.mark.parametrize("layout", ["pages", "cells", "first axis"])
def test_stacks_of_matrices(save_mat, layout):
    problem = fdibench.load("random-lpv", n=3, np=2)
    arrange = {"pages": lambda X: np.moveaxis(X, 0, -1), "cells": tuple, "first axis": np.array}
    variables = {
        key: arrange[layout](value) if np.ndim(value) == 3 else value
        for key, value in problem.to_fields().items()
    }
    assert np.ndim(problem.to_fields()["A_vertices"]) == 3
    assert same(save_mat(variables), problem)


def test_a_cube_in_matlab_is_ambiguous(save_mat):
    fields = fdibench.load("random-lpv", n=4, np=2).to_fields()
    with pytest.raises(fdibench.InputError, match=r"A_vertices: found 4 x 4 x 4.*cell array"):
        fdibench.load(save_mat(fields))


def test_compleib_names(plant, save_mat):
    names = {"A": "A", "B1": "Bd", "C": "C", "C1": "Cz", "D21": "Dd"}
    variables = {name: plant[key] for name, key in names.items()}
    assert same(variables, plant, gamma_fault=3)
    rest = {"D11": [[0]], "D12": [[1]], "nx": 3, "nw": 1, "nu": 1, "nz": 1, "ny": 4}
    plant["B"] = variables["B"] = [[1], [1], [0]]
    with pytest.warns(InputWarning, match="ignored D11, D12"):
        assert same(save_mat(variables | rest), plant, gamma_fault=3)


@pytest.mark.parametrize("name", ZOO)
def test_the_keys_tell_the_family(name):
    problem = fdibench.load(name)
    assert same(problem.to_fields(), problem)


def test_settings_complete_and_replace_a_file(plant):
    np.savez("p.npz", **{key: plant[key] for key in ("A", "Bd", "C", "Dd")}, gamma_fault_ratio=2)
    assert same("p.npz", plant, family="observer", cz="0 1 1", gamma_fault="3")


def test_loading_copies_the_arrays(plant):
    A = np.array(plant["A"], float)
    problem = fdibench.load(plant | {"A": A})
    A[0, 0] = 9
    assert problem.A[0, 0] == -1


@pytest.mark.parametrize("build", [control.ss, signal.StateSpace])
def test_a_state_space_from_the_disturbance(plant, build):
    system = build(*(plant[key] for key in ("A", "Bd", "C", "Dd")))
    assert same(system, plant, Cz=plant["Cz"], gamma_fault=3)


def test_a_state_space_from_the_control_input(plant):
    plant["B"] = [[1, 0], [0, 1], [1, 1]]
    system = control.ss(plant["A"], plant["B"], plant["C"], 0)
    assert same(system, plant, **{key: plant[key] for key in ("Bd", "Dd", "Cz", "gamma_fault")})


@pytest.mark.parametrize("name", ["jet-engine", "flight", "jet-engine-l1", "quadrotor"])
def test_a_state_space_for_the_other_families(name):
    original = fdibench.load(name)
    fields, keys = original.to_fields(), original.state_space_keys[0]
    for key in keys:  # A StateSpace holds one vertex of an LPV plant.
        if f"{key}_vertices" in fields:
            fields[key] = fields.pop(f"{key}_vertices")[0]
    rest = {key: value for key, value in fields.items() if key not in (*keys, "dt")}
    system = control.ss(*(fields.get(key, 0) for key in keys), fields.get("dt", 0))
    problem = fdibench.load(system, **rest)
    assert (problem.family, problem.sizes) == (original.family, original.sizes)
    for key in keys[:3]:
        assert np.array_equal(problem.to_fields()[key], fields[key])


@pytest.mark.parametrize("dt", [0.1, True])
def test_a_state_space_in_the_wrong_time(plant, dt):
    matrices = [plant[key] for key in ("A", "Bd", "C", "Dd")]
    with pytest.raises(fdibench.InputError, match=r"dt: found .* works in continuous time"):
        fdibench.load(control.ss(*matrices, dt), family="filter")
    with pytest.raises(fdibench.InputError, match=r"dt: found 0.* works in discrete time"):
        fdibench.load(control.ss(*matrices), family="predictor")
