"""Rarer ways to write a plant. Each is held against the same plant written plainly."""

import json
import struct
from fractions import Fraction
from pathlib import Path

import control
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import fdibench
from fdibench import InputError
from fdibench.api.reporting import _default_folder
from fdibench.fields.systems import has_entries, is_identity
from fdibench.formats import limits
from fdibench.formats.files import read_values, write_bytes
from fdibench.formats.mat_objects import ObjectStore
from fdibench.formats.values import SavedObject, Unusable, Workspace, matlab_object
from fdibench.loading import designs, sources
from fdibench.options import bind, describe

pytestmark = [
    pytest.mark.usefixtures("in_scratch_folder"),
    pytest.mark.filterwarnings("ignore::fdibench.errors.InputWarning"),
]

A, B, C = np.array([[0, 1], [-2, -0.4]]), np.array([[0.0], [1.0]]), np.eye(2)
D, E = np.array([[0.5], [0.0]]), np.array([[2.0, 1.0], [0.0, 0.5]])
GOAL = {"family": "observer", "Cz": C, "gamma_fault": 9}
OBSERVER = {**GOAL, "A": A, "Bd": B, "C": C}
LPV = {"family": "lpv", "A": A, "B": B, "C": C, "F": C}


def saved(dt=0.0, **changes):
    matrices = {"a": A, "b": B, "c": C, "d": np.zeros((2, 1)), "e": np.zeros((0, 0))}
    return SavedObject("ss", matrices | {"Ts": dt} | changes)


@pytest.fixture
def holding(monkeypatch):
    """Stand in for a MATLAB file with these variables, objects among them."""

    def file(**variables):
        Path("w.mat").touch()
        monkeypatch.setattr(sources, "read_values", lambda _: Workspace(variables))
        return "w.mat"

    return file


@pytest.mark.parametrize(
    "written",
    ["[0 1; -2 -0.4]", ["[0, 1]", "[-2, -0.4]"], A.astype(complex), A.astype(object)],
    ids=["text", "rows as text", "complex type", "objects"],
)
def test_entries_of_any_type(same, written):
    assert same(OBSERVER | {"A": written}, OBSERVER)


def test_a_number_that_has_a_shape(same):
    class Shaped(Fraction):
        shape = ()

    assert same(OBSERVER | {"A": [[0, 1], [Shaped(-2), -0.4]]}, OBSERVER)


def test_a_stack_of_columns_needs_no_third_axis(same):
    box = {key: LPV[key] for key in LPV if key != "B"} | {"rho_lower": [0, 0], "rho_upper": [1, 1]}
    columns = np.array([B, 2 * B, 3 * B, 4 * B])
    assert same(box | {"B_vertices": columns[:, :, 0]}, box | {"B_vertices": columns})


def test_text_is_neither_filled_nor_an_identity():
    assert not has_entries("soon")
    assert not is_identity("soon")


@pytest.mark.parametrize("named", ["models.G", "models{1}"])
def test_the_only_system_is_found_inside_a_struct_or_a_cell(same, holding, named):
    models = {"G": saved()} if "." in named else [saved()]
    assert same(holding(models=models), OBSERVER, **GOAL)
    assert same(holding(models=models), OBSERVER, plant=named, **GOAL)


def test_a_whole_file_as_the_plant_or_as_one_matrix(same):
    savemat("plant.mat", {"A": A, "Bd": B, "C": C})
    savemat("one.mat", {"whatever": A})
    assert same(GOAL, OBSERVER, plant="plant.mat")
    assert same(OBSERVER | {"A": -C}, OBSERVER, A="one.mat")
    with pytest.raises(InputError, match=r"found 3 variables in plant\.mat; name one"):
        fdibench.load(OBSERVER, Bd="plant.mat")


def test_a_name_that_leads_to_a_file(same):
    np.savetxt("C.csv", C, delimiter=",")
    assert same(OBSERVER | {"Cz": "C", "C": "C.csv"}, OBSERVER)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"plant": "A"}, "expected a struct, or an ss, tf or zpk system"),
        ({"Bd": "A.B"}, "asked of a value that has no such field or item"),
    ],
)
def test_a_matrix_is_no_struct(settings, words):
    with pytest.raises(InputError, match=words):
        fdibench.load(OBSERVER, **settings)


def test_a_descriptor_matrix_under_that_name(same):
    assert same(OBSERVER | {"A": E @ A, "Bd": E @ B, "descriptor": E}, OBSERVER)


def test_the_input_matrix_of_another_system(same, holding):
    others = {"H": saved(b=2 * B), "K": saved(e=E), "M": saved(dt=0.1)}
    path = holding(G=saved(), **others)
    assert same(path, OBSERVER | {"B": B, "Bd": 2 * B}, plant="G", Bd="H.B", **GOAL)
    assert same(path, OBSERVER | {"B": B}, plant="G", Bd="G.B", **GOAL)
    for name, words in (("K", "a descriptor matrix of its own"), ("M", "another sample time")):
        with pytest.raises(InputError, match=f"{name} has {words}"):
            fdibench.load(path, plant="G", Bd=f"{name}.B", **GOAL)


def test_a_system_whose_parts_have_no_place(holding):
    with pytest.raises(InputError, match="its B has no place beside the given Bd and B"):
        fdibench.load(control.ss(A, B, C, 0), Bd=B, B=B, **GOAL)
    with pytest.raises(InputError, match=r"Dd: given twice, as G\.D and as Dd"):
        fdibench.load(holding(G=saved(d=D), Dd=2 * D), **GOAL)


def test_the_feedthrough_of_a_borrowed_B(same, workspace):
    loose = {"A": A, "B": B, "C": C, "D": D}
    with_own = fdibench.load(workspace(loose | {"Dd": 2 * D}), Bd="B", **GOAL)
    assert np.array_equal(with_own.Dd, 2 * D)
    borrowed = fdibench.load(workspace(loose), Bd="B", **GOAL)
    assert np.array_equal(borrowed.Dd, D)
    assert "ignored D for the known input" in borrowed.reading_notes[0]
    with pytest.raises(InputError, match="D: found a disturbance that reaches y directly"):
        fdibench.load(workspace(LPV | {"D": D}), Bd="B")
    known = fdibench.load(workspace(loose | {"Bd": B}), B="B", **GOAL)
    assert "ignored D for the known input" in known.reading_notes[0]


def test_a_zero_D_in_a_text_file_is_passed_over(same):
    assert same(OBSERVER | {"Dd": 0 * D, "D": 0 * D}, OBSERVER)


def test_loose_matrices_take_what_their_object_knows(same, holding):
    loose = OBSERVER | {"A": E @ A, "Bd": E @ B}
    assert same(holding(**loose, old={"A": E @ A, "E": E}), OBSERVER)
    with pytest.raises(InputError, match=r"choose --set dt=G\.Ts or --set dt=Ts"):
        fdibench.load(holding(**OBSERVER | {"A": A / 4}, Ts=0.2, G=saved(0.1, a=A / 4)))


def test_a_variable_that_only_spoils_the_problem_is_left_out(same, workspace):
    # The weights of a regulator: this Q would ask for three faults where there are two.
    assert same(workspace(LPV | {"Q": np.eye(3), "R": 1.0}), LPV)


def test_a_lower_case_c_of_a_plant_with_one_state(same, workspace):
    plant = {"family": "observer", "A": -1.0, "Bd": 1.0, "Cz": 1.0, "gamma_fault": 9}
    assert same(workspace(plant | {"c": 2.0}), plant | {"C": 2.0})


@pytest.mark.parametrize("more", [{"B": B}, {}])
def test_an_Ad_that_is_not_A_sampled_asks_nothing(workspace, more):
    assert np.array_equal(fdibench.load(workspace(OBSERVER | more | {"Ad": E})).A, A)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("plnt.json", "did you mean 'plant.json'"),
        ("nordic.json", "did you mean 'nordic'"),
        ("nowhere/plant.json", "no such file$"),
    ],
)
def test_a_file_that_is_not_there(name, words):
    Path("plant.json").touch()
    with pytest.raises(InputError, match=words):
        fdibench.load(name)


def test_a_refusal_lists_what_could_not_be_read(holding):
    with pytest.raises(InputError, match=r"holds .*G \(a MATLAB idss object"):
        fdibench.load(holding(A=A, C=C, G=matlab_object("idss")), family="observer")
    assert "sys = ss(sys)" in matlab_object("idss").mend
    assert "single quotes" in matlab_object("string").mend


def test_a_design_in_a_struct_or_in_another_case():
    L = -0.1 * C
    savemat("struct.mat", {"found": {"L": L, "claimed": 50.0}, "k": 3})
    savemat("case.mat", {"L": L, "Claimed": 50.0, "k": 3})
    for name in ("struct.mat", "case.mat"):
        design = fdibench.verify(OBSERVER, name).design
        assert (design["L"].tolist(), design.claimed) == (L.tolist(), 50.0)
    savemat("two.mat", {name: {"L": L, "claimed": 1.0} for name in ("old", "new")})
    with pytest.raises(InputError, match="found old and new, expected one set of fields"):
        fdibench.verify(OBSERVER, "two.mat")


def test_a_detector_saved_as_a_system(monkeypatch):
    gain = np.array([[0.0, 1.0, 0.0]])
    system = saved(0.01, a=np.array([[0.5]]), b=gain, c=np.eye(1), d=0 * gain)
    monkeypatch.setattr(designs, "read_values", lambda _: Workspace({"F": system}))
    assert np.array_equal(designs.load_design(fdibench.load("bicycle"), "f.mat")["B"], gain)


def test_a_reference_file_with_no_system_or_with_two():
    problem = fdibench.load("jet-engine")
    with pytest.raises(InputError, match="Dr: missing"):
        problem.reference({"x": 1})
    with pytest.raises(InputError, match="found the systems G, H; save only one"):
        problem.reference({"G": saved(), "H": saved()})


def test_a_function_handle_is_passed_over(same):
    savemat("w.mat", {"f": 1.0, **OBSERVER})
    data = bytearray(Path("w.mat").read_bytes())
    struct.pack_into("<B", data, 128 + 16, 16)  # The first variable's class: a function handle.
    Path("w.mat").write_bytes(data)
    assert "function_handle" in read_values(Path("w.mat"))["f"].found
    assert same("w.mat", OBSERVER)


def test_objects_of_a_version_7_3_file_that_has_no_store(save_v73):
    save_v73("w.mat", {"table": {"x": 1.0}, "G": 1.0, "T": 1.0, "A": A})
    with h5py.File("w.mat", "r+") as file:
        for name, kind in (("table", "containers.Map"), ("T", "timeseries")):
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
        del file["G"]
        file["G"] = np.uint32([[0xDD000000, 2, 1, 1, 1, 1]])
        file["G"].attrs["MATLAB_class"] = np.bytes_("ss")
    values = read_values(Path("w.mat"))
    assert [type(values[name]) for name in ("table", "G", "T")] == [Unusable] * 3


def test_a_store_of_objects_over_the_limit_is_read_once():
    reads = []

    def read_cells():
        reads.append(1)
        limits.Budget(Path("w.mat")).spend(size=10**15)

    store = ObjectStore(read_cells, limits.Budget(Path("w.mat")))
    pointer = np.uint32([[0xDD000000, 2, 1, 1, 1, 1]]).T
    assert all("limit" in str(store.find("ss", pointer)) for _ in range(2))
    assert len(reads) == 1


def test_octave_text_that_an_editor_has_touched():
    Path("w.mat").write_text(
        "# Created by Octave\n"
        "# name: x\n# type: matrix\n# ndims: 2\n\n 1 2\n 3\n 4\n\n"
        "# name: s\n# type: string\n# elements: 2\n# length: 3\na\n# length: 3\nabc\n\n"
        "# name: r\n# type: double_range\n# base, limit, increment\n0 1e15 1\n"
    )
    values = read_values(Path("w.mat"))
    assert values["x"].tolist() == [[3, 4]]
    assert list(values["s"]) == ["a", "abc"]
    assert "too long" in values["r"].found


def test_a_file_that_is_written_again_keeps_its_permissions():
    path = Path("plant.json")
    path.touch(mode=0o640)
    before = path.stat().st_mode
    write_bytes(path, json.dumps({}).encode())
    assert (path.stat().st_mode, path.read_text()) == (before, "{}")


def test_a_report_of_a_copy_or_of_a_table_does_not_replace_the_runs():
    Path("copy.csv").touch()
    assert _default_folder("copy.csv") == Path("reports/copy")
    assert _default_folder(pd.DataFrame()) == Path("reports/table")


def test_a_doubtful_variable_that_spoils_another_key_is_left_out(same, workspace):
    # Ac is the continuous plant here, and no controller, which would need Bc and Cc too.
    bank = {"A": C + A / 10, "B": B, "C": C, "Dd": C, "Bd": C, "Rs": C, "dt": 1.0}
    assert same(workspace(bank | {"Ac": A}), bank | {"family": "bank"}, family="bank")


def test_an_sdp_as_text_is_the_file():
    fdibench.export(OBSERVER, "sdp.dat-s", strategy="enumeration")
    assert fdibench.export(OBSERVER, strategy="enumeration") == Path("sdp.dat-s").read_text()


def test_an_option_that_is_a_pair():
    def method(*, needed: int, pair: tuple[int, float] = (1, 2.0)): ...

    assert describe(method) == ["needed=...", "pair=[1,2.0]"]
    assert bind(method, {"needed": 1, "pair": "[3, 4]"}, "method")["pair"] == (3, 4.0)
    with pytest.raises(InputError, match="expected a list of 2 entries"):
        bind(method, {"needed": 1, "pair": "[3]"}, "method")


def test_a_key_that_only_a_doubtful_variable_gives_is_taken(same, workspace):
    # A lower-case c fits the one sensor, and without it there would be no problem at all.
    plant = {"family": "observer", "A": A, "Bd": B, "Cz": C, "gamma_fault": 9}
    assert same(workspace(plant | {"c": C[:1]}), plant | {"C": C[:1]})
