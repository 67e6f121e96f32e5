import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import fdibench


@pytest.fixture
def save_v73():
    """Write variables in the layout of MATLAB's save -v7.3; a tuple is a cell array."""

    def store(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, item in value.items():
                store(node, key, item)
        elif isinstance(value, tuple):
            pool = group.file.require_group("#refs#")
            links = [[store(pool, str(len(pool)), item).ref] for item in value]
            node, kind = group.create_dataset(name, data=links, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            node = group.create_dataset(name, data=np.uint16([[ord(c)] for c in value]))
            kind = "char"
        elif sparse.issparse(value):
            node, kind, value = group.create_group(name), "double", sparse.csc_array(value)
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            node["jc"] = value.indptr.astype(np.uint64)
            if value.nnz:
                node["data"], node["ir"] = value.data, value.indices.astype(np.uint64)
        elif np.size(value) == 0:
            node, kind = group.create_dataset(name, data=np.uint64([0, 0])), "double"
            node.attrs["MATLAB_empty"] = np.uint8(1)
        else:
            array = np.atleast_2d(value)
            if np.iscomplexobj(array):
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            node, kind = group.create_dataset(name, data=array.T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    def save(path, variables):
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in variables.items():
                store(file, name, value)
        with Path(path).open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file, HDF5 schema 1.00 .".ljust(124) + b"\x00\x02IM")

    return save


@pytest.fixture
def same():
    """Tell whether a source with its settings is the same problem as a clean one."""

    def compare(source, reference, **settings):
        return fdibench.load(source, **settings).fingerprint == fdibench.load(reference).fingerprint

    return compare


@pytest.fixture
def workspace(tmp_path):
    def save(variables):
        savemat(tmp_path / "w.mat", variables)
        return str(tmp_path / "w.mat")

    return save


@pytest.fixture(scope="session")
def octave():
    """Run a script with the control package in a folder, and return what it printed."""

    def run(script, folder):
        line = ["octave-cli", "--quiet", "--norc", "--eval", f"pkg load control; {script}"]
        done = subprocess.run(line, cwd=folder, capture_output=True, encoding="utf-8", check=False)
        if "package control is not installed" in done.stderr:
            pytest.skip("Octave's control package is not installed")
        assert done.returncode == 0, done.stderr
        return done.stdout

    if not shutil.which("octave-cli"):
        pytest.skip("Octave is not installed")
    return run
