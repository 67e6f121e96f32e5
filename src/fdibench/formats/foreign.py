"""Formats that are recognised but not read, each with the line that makes a readable file."""

import re
from pathlib import Path

from fdibench.errors import InputError

SAVE_V7 = "save it again with save('plant.mat', '-v7')"
IN_OCTAVE = "in Octave, run load('{file}'); save('-v7', 'plant.mat')"
AS_CSV = "save each matrix as a .csv file, and name it as in --set A=A.csv"
LINEARISE = "in MATLAB, run sys = linearize('{stem}'); save('plant.mat', 'sys')"
RUN = "nothing is evaluated here, so in MATLAB or Octave run('{file}'); save('plant.mat', '-v7')"

BY_CONTENT = (
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file itself with git lfs pull"),
    (rb"[./]*(\.git/)?annex/objects/", "a git-annex pointer", "run git annex get {file}"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "download the raw file instead"),
    (rb"Octave-1-[LB]", "Octave's binary format", IN_OCTAVE),
    (rb"\x1f\x8b", "a gzip archive, as Octave's save -zip writes", "unpack it with gunzip"),
)
BY_SUFFIX = {
    ".m": ("a MATLAB script", RUN),
    ".mlx": ("a MATLAB live script", RUN),
    ".slx": ("a Simulink model", LINEARISE),
    ".mdl": ("a Simulink model", LINEARISE),
    ".npy": ("one NumPy array without a name", "use np.savez('plant.npz', A=A, ...)"),
    **dict.fromkeys((".h5", ".hdf5"), ("an HDF5 file", IN_OCTAVE)),
    **dict.fromkeys((".xlsx", ".xls", ".ods"), ("a spreadsheet", AS_CSV)),
}
SCRIPT = re.compile(rb"(?:\s*+[%#].*\n)*+\s*(function\b|clear\b|clc\b|\w+ *= *[\[\d-])")
NUMBERS = re.compile(rb"\s*[-+.\d]{2}[-+.,\deE\s]*")


def refuse_foreign(path: Path, start: bytes) -> None:
    """Name a file's format by its first bytes or its suffix, if it is one that is not read."""
    suffix = path.suffix.lower()
    for signature, found, mend in BY_CONTENT:
        if re.match(signature, start):
            raise foreign(path, found, mend)
    if suffix in BY_SUFFIX:
        raise foreign(path, *BY_SUFFIX[suffix])
    if suffix == ".mat" and NUMBERS.fullmatch(start):
        raise foreign(path, "numbers without names, as save -ascii writes them", SAVE_V7)
    if suffix == ".mat" and SCRIPT.match(start):
        raise foreign(path, "a MATLAB script", RUN.replace("{file}", "{stem}.m"))


def foreign(path: Path, found: str, mend: str) -> InputError:
    return InputError(f"{path}: found {found}; {mend.format(file=path.name, stem=path.stem)}")
