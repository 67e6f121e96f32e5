"""Writing a design's C file and its header."""

import re
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from fdibench.codegen import source
from fdibench.codegen.detector import detector_values
from fdibench.codegen.observer import observer_values
from fdibench.errors import InputError
from fdibench.formats.files import check_target, write_bytes
from fdibench.options import bind
from fdibench.problems.base import Problem
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.systems.threads import single_threaded

SIGNATURE = "/* Written by fdibench"


def write_c(problem: Problem, target: Path, design: Any, options: dict[str, Any]) -> None:
    header = target.with_suffix(".h")
    precision = bind(_options, options, "C code").get("precision", "double")
    if not isinstance(problem, DetectorProblem | ObserverProblem):
        raise InputError(
            f"{target}: C code is for a detector or an observer, but {problem.name} is of the "
            f"{problem.family} family; for a model, the via- strategies make a detector of it"
        )
    if design is None:
        raise InputError(f"{target}: C code needs a design; add --design FILE, from solve --save")
    if not re.fullmatch(r"[\w .+-]+", header.name):
        raise InputError(f"{target}: #include cannot take that name; use letters, digits, - and _")
    check_target(header, [".h"])
    for path in (target, header):
        if path.exists() and path.read_bytes()[: len(SIGNATURE)] not in (SIGNATURE.encode(), b""):
            raise InputError(
                f"{path}: found a file that fdibench did not write; choose another name"
            )
    with single_threaded():
        if isinstance(problem, ObserverProblem):
            values = observer_values(problem, design, precision)
        else:
            values = detector_values(problem, design, precision)

    prefix, shared = source.prefixes_of(target.stem)
    values |= {"name": prefix, "NAME": prefix.upper(), "header": header.name, "real": precision}
    values |= {"signature": SIGNATURE, "problem": problem}
    templates = _templates(precision)
    for path, kind in ((header, "h"), (target, "c")):
        text = templates.get_template(f"{problem.family}.{kind}.jinja").render(values)
        if path == header and prefix != shared:
            text = source.with_aliases(text, prefix, shared)
        write_bytes(path, text.encode())


def _options(*, precision: source.Precision = "double") -> None:
    """The options' types."""


def _templates(precision: source.Precision) -> Environment:
    templates = Environment(
        loader=PackageLoader("fdibench.codegen"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    literal = partial(source.literal, precision=precision)
    templates.filters |= {
        "comment": source.comment,
        "paragraph": source.paragraph,
        "enumerated": source.enumerated,
        "sparse": source.sparse,
        "literal": literal,
        "integers": source.initialiser,
        "reals": lambda values: source.initialiser(map(literal, values)),
    }
    return templates
