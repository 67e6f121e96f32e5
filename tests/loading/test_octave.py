"""Files that Octave writes here, and ours as Octave reads them."""

# ruff: noqa: E501

import control
import numpy as np
import pytest

import fdibench
from fdibench import InputError
from fdibench.formats.files import read_values

pytestmark = pytest.mark.filterwarnings("ignore::fdibench.errors.InputWarning")

A, Bd = np.array([[0, 1], [-2, -0.4]]), np.array([[0.0, 0], [1, 0.25]])
CLEAN = {"A": A, "Bd": Bd, "C": np.eye(2), "Cz": [[0, 1]], "gamma_fault": 9}
FORMATS = ("v6", "v7", "text")
SCRIPT = r"""
states = ['x1'; 'x2']; mask = sparse([true false; false true]); face = char([240 159 152 128]);
trap = "\n# name: Dd\n# type: scalar\n1\n"; pages = repmat('a', [1 2 2]); z = [1+2i, Inf, NA];
notes = struct('states', states, 'mask', mask, 'runs', {{1, 'a'; [], {}}}); runs = struct('k', {1, 2});
A = [0 1; -2 -0.4]; Bd = sparse([0 0; 1 0.25]); C = eye(2); Cz = 0:1; gamma_fault = int8(9);
sys = ss(A, full(Bd), C, 0); lag = tf(1, [20 1]); order = eye(3)(:, [2 3 1]); cube = reshape(1:12, 2, 3, 2);
for format = {'v6', 'v7', 'text'}
  save(['-' format{1}], ['all-' format{1} '.mat']);
  G = tf({1, [1 2]; 3, 0}, {[1 1], [1 3 5]; [1 4], 1}); Z = zpk(-3, [-1 -2], 2);
  implicit = dss(2 * A, 2 * full(Bd), C, 0, 2 * eye(2)); algebraic = dss(A, [0; 1], C, 0, [1 0; 0 0]);
  sampled = c2d(sys, 0.1); fir = filt([1 2], [1 0.5 0.1], 0.1);
  save(['-' format{1}], ['models-' format{1} '.mat'], 'G', 'Z', 'implicit', 'algebraic', 'sampled', 'fir');
  Ap = sampled.a; Cp = C; D1 = sampled.b;
  save(['-' format{1}], ['twin-' format{1} '.mat'], 'Ap', 'Cp', 'D1', 'sampled');
  clear G Z implicit algebraic sampled fir Ap Cp D1
end
Dd = 5; f = @(x) Dd * x; clear Dd; save('no-suffix');
save('-hdf5', 'hdf5.mat', 'A'); save('-binary', 'binary.mat', 'A');
save('-ascii', 'ascii.mat', 'A'); save('-zip', 'zip.mat', 'A');
[A, Bd, C, Dd, Ts] = ssdata(c2d(sys, 0.1)); save('-v7', 'recipe.mat', 'A', 'Bd', 'C', 'Dd', 'Cz', 'Ts');
"""


@pytest.fixture(scope="module")
def folder(octave, tmp_path_factory):
    path = tmp_path_factory.mktemp("octave")
    octave(SCRIPT, path)
    return path


@pytest.mark.parametrize("name", [*(f"all-{format}.mat" for format in FORMATS), "no-suffix"])
def test_no_other_variable_spoils_a_workspace(folder, same, name):
    assert same(folder / name, CLEAN)
    values = read_values(folder / name)
    assert values["states"] == values["notes"]["states"] == ["x1", "x2"]
    assert values["face"] == "\N{GRINNING FACE}"
    assert np.array_equal(values["cube"], np.arange(1, 13).reshape(2, 3, 2, order="F"))
    assert np.array_equal(values["order"] @ np.eye(3), np.eye(3)[:, [1, 2, 0]])


@pytest.mark.parametrize("format", FORMATS)
def test_models(folder, format):
    path, point = folder / f"models-{format}.mat", 0.3 + 1.1j
    expected = {
        "G": control.tf([[[1], [1, 2]], [[3], [0]]], [[[1, 1], [1, 3, 5]], [[1, 4], [1]]]),
        "Z": control.zpk([-3], [-1, -2], 2),
        "implicit": control.ss(A, Bd, np.eye(2), 0),
    }
    for name, system in expected.items():
        read = fdibench.load(path, plant=name, Cz="C", gamma_fault=9)
        assert np.allclose(control.ss(read.A, read.Bd, read.C, read.Dd)(point), system(point))
    read = fdibench.load(path, plant="fir", family="predictor")
    response = (1 + 2 / point) / (1 + 0.5 / point + 0.1 / point**2)
    assert control.ss(read.Ap, read.D1, read.Cp, read.D2)(point) == pytest.approx(response)
    assert read.dt == fdibench.load(folder / f"twin-{format}.mat").dt == 0.1
    with pytest.raises(InputError, match=r"algebraic\.E: the descriptor matrix is singular"):
        fdibench.load(path, plant="algebraic", Cz="C", gamma_fault=9)


def test_the_recipe_of_the_manual_keeps_the_period(folder):
    assert fdibench.load(folder / "recipe.mat", family="predictor").dt == 0.1


@pytest.mark.parametrize(
    ("name", "found"),
    [
        ("hdf5", "Octave's HDF5"),
        ("binary", "Octave's binary"),
        ("ascii", "-ascii"),
        ("zip", "gzip"),
    ],
)
def test_other_formats_are_named(folder, name, found):
    with pytest.raises(InputError, match=found):
        fdibench.load(folder / f"{name}.mat")


def test_a_problem_and_its_design_go_through_octave_and_back(octave, tmp_path, same):
    fdibench.export("nordic", tmp_path / "problem.mat")
    result = fdibench.solve("nordic", "relaxation")
    result.save(tmp_path / "design.mat")
    script = """
    p = load('problem.mat'); d = load('design.mat');
    printf('%.12g', norm(ss(p.A + d.L * p.C, p.Bd + d.L * p.Dd, p.Cz, 0), inf, 1e-9));
    for format = {'-v7', '-text'}
      save(format{1}, ['problem' format{1} '.mat'], '-struct', 'p');
      save(format{1}, ['design' format{1} '.mat'], '-struct', 'd');
    end
    """
    assert float(octave(script, tmp_path)) == pytest.approx(result.row.achieved, rel=1e-6)
    for format in ("v7", "text"):
        assert same(tmp_path / f"problem-{format}.mat", "nordic")
        again = fdibench.verify("nordic", tmp_path / f"design-{format}.mat")
        assert again.verified
        assert np.array_equal(again.design["L"], result.design["L"])


def test_ranges_have_the_entries_that_octave_gives_them(octave, tmp_path):
    ranges = ["1.8:0.05:1.9", "0:0.1:0.3", "1000.1:0.1:1000.3", "1.9:-0.05:1.8", "1:0.3:2", "2:1"]
    script = "".join(f"r{k} = {text}; m{k} = [r{k}, 0];" for k, text in enumerate(ranges))
    octave(f"{script} save -text ranges.txt", tmp_path)
    values = read_values(tmp_path / "ranges.txt")
    for k in range(len(ranges)):
        assert [*values[f"r{k}"].ravel(), 0] == pytest.approx(
            [*np.ravel(values[f"m{k}"])], rel=1e-15
        )
