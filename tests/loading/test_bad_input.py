"""What is wrong or ambiguous gets exit 2, and a message with the file, the field and the mend."""

import io
import json
import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat
from scipy.io.matlab import MatlabObject

import fdibench
from fdibench.formats import limits
from fdibench.formats.files import read_values

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


@pytest.fixture
def refusal(command):
    def refused(*arguments):
        status, out, err = command("solve", *arguments, "--json")
        assert (status, out) == (2, "")
        assert len(err) < 1000
        return err

    return refused


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Cz": [[1, 0, 0, 0]]}, "Cz: found 1 x 4, expected nz x 3 (n = 3, from A)"),
        ({"Cz": [1, 0]}, "Cz: found a flat list of 2, expected nz x 3"),
        ({"Bd": [[1, 0, 2]]}, "Bd: found 1 x 3, expected 3 x nd (n = 3, from A); is it transposed"),
        ({"A": list(range(9))}, "A: found a flat list of 9, expected n x n"),
        ({"A": [[1, 2], [3]]}, "A: found ragged data: row 2 is a flat list of 1"),
        ({"A": "[1 2; 3]"}, "A: found ragged data: row 2"),
        ({"A": "[1 2; 3 4"}, "A: found a missing ]"),
        ({"A": "[1,,2]"}, "A: found a comma with no entry"),
        ({"A": "eye(3)"}, "A: found 'eye'"),
        ({"A": []}, "A: missing, expected n x n"),
        ({"A": {"x": 1}}, "A: found a table of named values"),
        ({"Bd": [[1], [float("nan")], [0]]}, "Bd: found NaN in row 2, column 1, expected a finite"),
        ({"Bd": [1, "-inf", 0]}, "Bd: found infinity at position 2"),
        ({"Bd": [1, 10**400, 0]}, "Bd: found infinity at position 2"),
        ({"Bd": [1, 1e200, 0]}, "Bd: found 1e+200 at position 2, expected a magnitude within"),
        ({"Bd": [1, "2+3i", 0]}, "Bd: found the complex number '2+3i'"),
        ({"Bd": [1, None, 0]}, "Bd: found null at position 2"),
        ({"Bd": [1, True, 0]}, "Bd: found True at position 2"),
        ({"Bd": ["1,5", "2,5", "0,5"]}, "Bd: found '1,5' at position 1, expected a number with a"),
        ({"Bd": "[1,5 2; 2,5 1; 0,5 3]"}, "as with a decimal comma"),
        ({"Dd": 1}, "Dd: found a single number, expected 4 x 1"),
        ({"gamma_fault": "2,5"}, "gamma_fault: found '2,5', expected a number above 0"),
        ({"gamma_fault": [1, 2]}, "gamma_fault: found [1, 2], expected a number"),
        ({"protected": [1.5]}, "protected: found [1.5], expected a list, each entry a whole"),
        ({"gama_fault": 1}, "unknown key 'gama_fault'; did you mean 'gamma_fault'?"),
        ({"cz": [1, 1, 1]}, "Cz: given twice, as 'Cz' and 'cz'"),
        ({"B1": [1, 1, 1]}, "Bd: given twice, as 'Bd' and 'B1'"),
        ({"family": "observers"}, "unknown family 'observers'; did you mean 'observer'?"),
        ({"Ts": -0.01}, "dt: found -0.01"),
    ],
)
def test_wrong_fields(plant, refusal, change, message):
    Path("p.json").write_text(json.dumps(plant | change))
    err = refusal("p.json")
    assert err.startswith("error: p.json: ")
    assert message in err


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.json", b"", "the file is empty"),
        ("p.json", b"[[1, 2]]", "expected names and values"),
        ("p.json", b'{"A": 1, "A": 2}', "A: given twice"),
        ("p.toml", b"A = 1\nA = [\n 2,\n]\nC = 1", "A: given twice"),
        ("p.json", b'{"A": [[1, 2], [3', "the file ends early"),
        ("p.toml", b"A = [[1, 2], [3", "the file ends early"),
        ("p.json", b'{"A": 1,\n}', "not valid JSON"),
        ("p.toml", b"A = [1 2; 3 4]\n", "line 1: not valid TOML"),
        ("p.json", b'{\n"name": "S\xfcd"}', "line 2: found the byte 0xfc"),
        ("p.json", b'{"A": 1, "C": 1}', "family: missing, and the keys do not tell it"),
        ("p.json", b'{"A": ' + b"[" * 20 + b"]" * 20 + b"}", "deeper than the limit of 16"),
        ("p.json", b'{"A": ' + b"[" * 10**5, "deeper than the limit of 16"),
        ("p.toml", b"A = " + b"[" * 10**5, "deeper than the limit of 16"),
        ("p.toml", b"a." * 10**5 + b"a = 1", "deeper than the limit of 16"),
        ("p.mat", b"# Created by Octave\n", "save('plant.mat', '-v7')"),
        ("p.npz", b"not a zip archive", "not a readable .npz file"),
        ("p.pkl", b"x", "expected one of .json, .toml, .npz, .mat"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_wrong_files(refusal, name, content, message):
    Path(name).write_bytes(content)
    err = refusal(name)
    assert err.startswith(f"error: {name}: ")
    assert message in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nordik", "did you mean 'nordic'?"),
        ("missing.json", "missing.json: no such file"),
        (".", "is a directory"),
        ("nordic --strategy relaxaton", "did you mean 'relaxation'?"),
        ("nordic --backend clarabell", "did you mean 'clarabel'?"),
        ("nordic --set protected", "expected KEY=VALUE"),
        ("nordic --set protected=1 --set protected=2", "protected is given twice"),
        ("nordic --set protectd=1", "did you mean 'protected'?"),
        ("random-observer --set sed=1", "did you mean 'seed'?"),
        ("random-observer --set n=100000", "n: found '100000', expected a whole number from 1 to"),
        ("nordic --strategy enumeration --option max_pattern=1", "did you mean 'max_patterns'?"),
        ("nordic --option seed=1", "seed is not an option"),
        ("nordic --seed -1", "seed: found -1"),
        ("nordic --plugin missing.py", "missing.py: no such file"),
    ],
)
def test_wrong_arguments(refusal, arguments, message):
    assert message in refusal(*arguments.split())


@pytest.fixture(params=["v5", "v7", "v7.3", "npz"])
def save_binary(request, save_v73):
    def save(variables):
        path = Path("p.npz" if request.param == "npz" else "p.mat")
        if request.param == "npz":
            np.savez_compressed(path, **variables)
        elif request.param == "v7.3":
            save_v73(path, variables)
        else:
            savemat(path, variables, do_compression=request.param == "v7")
        return path

    return save


def test_complex_entries(plant, save_binary, refusal):
    path = save_binary(plant | {"Bd": np.array([[1], [2j], [0]])})
    assert "Bd: found the complex number 2j in row 2, column 1" in refusal(path)


def test_a_truncated_file_is_never_taken_for_another_plant(plant, save_binary):
    path = save_binary(plant)
    whole = path.read_bytes()
    for length in np.linspace(1, len(whole) - 9, 40).astype(int):
        path.write_bytes(whole[:length])
        with pytest.raises(fdibench.InputError, match=r"truncated|missing"):
            fdibench.load(path)


def test_an_ss_object(refusal, save_v73):
    fields = np.array([(np.eye(2), np.ones((2, 1)))], dtype=[("a", object), ("b", object)])
    savemat("old.mat", {"sys": MatlabObject(fields, "ss")})

    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    savemat("new.mat", {"x": np.uint32([[1]])})
    header, handle = (data := Path("new.mat").read_bytes())[:128], data[128:]
    names = b"".join(element(1, name) for name in (b"sys", b"MCOS", b"ss"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + handle)
    Path("new.mat").write_bytes(header + opaque)
    save_v73("v73.mat", {"sys": np.uint32([[1]])})
    with h5py.File("v73.mat", "r+") as file:
        file["sys"].attrs["MATLAB_class"] = np.bytes_("ss")
    for name in ("old.mat", "new.mat", "v73.mat"):
        for settings in ([], ["--set", "family=observer"]):
            err = refusal(name, *settings)
            assert f"{name}: sys: found a MATLAB ss object" in err
            assert "ssdata(sys)" in err


def test_a_pickle_is_not_opened(plant, refusal):
    class Touch:
        def __reduce__(self):
            return Path.touch, (Path("unpickled"),)

    np.savez("p.npz", **plant | {"A": np.array([Touch()])})
    assert "A: found a pickled Python object" in refusal("p.npz")
    assert not Path("unpickled").exists()


def test_links_out_of_a_mat_file_are_not_followed(plant, refusal, save_v73):
    save_v73("other.mat", plant)
    save_v73("p.mat", {key: value for key, value in plant.items() if key != "A"})
    with h5py.File("p.mat", "r+") as file:
        file["A"] = h5py.ExternalLink("other.mat", "A")
    assert "A is a link" in refusal("p.mat")


def test_a_variable_saved_twice(plant, refusal):
    savemat("p.mat", plant)
    savemat("again.mat", {"Cz": [[1, 1, 1]]})
    Path("p.mat").write_bytes(Path("p.mat").read_bytes() + Path("again.mat").read_bytes()[128:])
    assert "Cz: given twice" in refusal("p.mat")


def test_limits_on_states_and_sensors(plant, save_binary, refusal):
    path = save_binary(plant | {"A": np.eye(501, dtype=np.uint8)})
    assert "A: found n = 501, over the limit of 500" in refusal(path)
    path = save_binary(plant | {"C": np.ones((4097, 3))})
    assert "C: found ny = 4,097, over the limit of 4,096" in refusal(path)


def test_declared_sizes_are_refused_before_allocating(plant, refusal):
    huge = (10**6, 10**6)
    header = io.BytesIO()
    description = {"descr": "<f8", "fortran_order": False, "shape": huge}
    np.lib.format.write_array_header_1_0(header, description)
    with zipfile.ZipFile("p.npz", "w") as archive:
        archive.writestr("A.npy", header.getvalue())
    with h5py.File("v73.mat", "w") as file:
        file.create_dataset("A", huge, float, chunks=(10, 10))
    savemat("sparse.mat", plant | {"A": sparse.csc_array((10**8, 10**3))})
    with Path("p.json").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    for name in ("p.npz", "v73.mat", "sparse.mat", "p.json"):
        assert "the limit of" in refusal(name)


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.MEGABYTE)
    savemat("p.mat", {"A": np.zeros((400, 400))}, do_compression=True)
    with pytest.raises(fdibench.InputError, match="unpacks past the limit of 1 MB"):
        read_values(Path("p.mat"))


def test_nesting_in_a_mat_file_is_limited(refusal, save_v73):
    nested = {"A": 1}
    for _ in range(20):
        nested = {"inner": nested}
    savemat("v5.mat", nested)
    save_v73("v73.mat", nested)
    for name in ("v5.mat", "v73.mat"):
        assert "deeper than the limit of 16" in refusal(name)
