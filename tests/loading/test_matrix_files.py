"""A matrix in a file of its own, and files in formats that are only recognised."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import mmwrite, savemat

import fdibench
from fdibench import InputError
from fdibench.formats.files import read_matrix, read_values

pytestmark = pytest.mark.usefixtures("in_scratch_folder")

MATRIX = np.array([[1.5, -2, 0], [0, 1e-3, 4]])
BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2,0\n0,1e-3,4",
        "\ufeff1.5, \N{MINUS SIGN}2, 0,\r\n0, .001, +4,\r\n\r\n",
        "sep=;\n1,5;-2;0\n0;0,001;4\n",
        "1,5\t-2\t0\n0\t0,001\t4\n",
        "% saved by MATLAB\n   1.5000000e+00  -2.0000000e+00   0\n   0   1.0D-03   4\n",
        'The plant\n,,\nx1,x2,x3\n"1.5","-2","0"\n0,0.001,4\n',
        pd.DataFrame(MATRIX).to_csv(),
        pd.DataFrame(MATRIX, ["y1", "y2"], ["x1", "x2", "x3"]).to_csv(),
    ],
)
def test_tables(text):
    Path("m.csv").write_bytes(text.encode())
    assert np.array_equal(read_matrix(Path("m.csv")), MATRIX)


@pytest.mark.parametrize("store", [np.array, sparse.coo_array])
@pytest.mark.parametrize("matrix", [MATRIX, MATRIX.T @ MATRIX, np.array([[0, 1], [-1, 0]])])
def test_matrix_market(store, matrix):
    mmwrite("m.mtx", store(matrix))
    assert np.array_equal(read_matrix(Path("m.mtx")) @ np.eye(matrix.shape[1]), matrix)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.csv", "1,2\n3\n", "line 2: found a row of 1, but line 1 has 2"),
        ("m.csv", "1,,2\n3,4,5\n", "line 1: found an empty cell"),
        ("m.csv", "NaN,NaN\n3,4\n", "line 1: found 'NaN'"),
        ("m.csv", "#N/A,#N/A\n3,4\n", "line 1: found '#N/A'"),
        ("m.csv", "#DIV/0!,2\n3,4\n", "line 1: found '#DIV/0!'"),
        ("m.csv", '""\n3\n', "line 1: found an empty cell"),
        ("m.csv", "about 0.5\n3\n", "line 1: found 'about 0.5'"),
        ("m.csv", "x1,x2\n1,\n3,\n", "no entries under 'x2'"),
        ("m.csv", "1,k\n3,4\n", "line 1: found 'k'"),
        ("m.csv", "1,000;2\n3;4\n", "found '1,000'"),
        ("m.csv", "0,05\n1,25\n", "found '05'"),
        ("m.csv", pd.DataFrame(MATRIX).to_csv(index=False), "may number the columns"),
        ("m.csv", "x,y\n", "found no numbers"),
        ("m.mtx", BANNER + "2 2 1\n1 1 1,5\n", "line 3: found '1 1 1,5'"),
        ("m.mtx", BANNER + "2 2 2\n1 1 1\n", "1 entries where 2 are declared"),
        ("m.mtx", BANNER + "2 2 1\n3 1 1\n", "not a readable Matrix Market file"),
        ("m.mtx", BANNER + "1000000 1000000 0\n", "the limit of"),
        (
            "m.mat",
            "version https://git-lfs.github.com/spec/v1\n",
            "Git LFS pointer; .* git lfs pull",
        ),
        ("m.mat", "<!DOCTYPE html>", "a web page"),
        ("m.m", "A = [0 1; -2 -0.4];", r"a MATLAB script; .* run\('m.m'\)"),
        ("m.mat", "# name: A\n# type: matrix\n# rows: 9999999\n# columns: 9\n 1\n", "declared"),
        ("m.mat", "# name: A\n# type: scalar\n1.2", "truncated"),
    ],
    ids=lambda value: value[:24],
)
def test_refusals(name, text, message):
    Path(name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_values(Path(name))


def test_a_truncated_file_of_version_4(plant):
    savemat("p.mat", plant, format="4")
    whole = Path("p.mat").read_bytes()
    for length in range(1, len(whole), 7):
        Path("p.mat").write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"truncated|missing"):
            fdibench.load("p.mat")


def test_settings_and_problem_files_name_matrix_files(plant, same):
    Path("data").mkdir()
    np.savetxt("data/A.csv", plant["A"], delimiter=",")
    np.savetxt("data/Bd.txt", plant["Bd"])
    mmwrite("data/C.mtx", sparse.coo_array(plant["C"]))
    named = {"A": "A.csv", "Bd": "Bd.txt", "C": "C.mtx"}
    Path("data/p.json").write_text(json.dumps(plant | named))
    assert same("data/p.json", plant)
    assert same(plant | dict.fromkeys(named), plant, **{k: f"data/{v}" for k, v in named.items()})
    with pytest.warns(fdibench.errors.InputWarning, match="used"):
        assert same("data/A.csv", plant, **{k: v for k, v in (plant | named).items() if k != "A"})
    rest = {key: plant[key] for key in plant if key not in ("C", "Cz")}
    assert same(rest, plant | {"Cz": plant["C"]}, Cz="C", C="data/C.mtx")
    with pytest.raises(InputError, match=r"Cz: gone\.csv: no such file"):
        fdibench.load(plant, Cz="gone.csv")
