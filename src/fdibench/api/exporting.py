"""Handing a problem, or a strategy's SDP, to other programs."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fdibench.api.problems import load
from fdibench.api.sources import ProblemSource
from fdibench.errors import InputError
from fdibench.formats.files import WRITERS, check_target, write_bytes, write_values
from fdibench.formats.text import json_bytes
from fdibench.problems.base import Problem, problem_values
from fdibench.version import __version__

SDPA, C = ".dat-s", ".c"


def export(
    problem: ProblemSource,
    path: str | os.PathLike[str] | None = None,
    strategy: str | None = None,
    **options: object,
) -> str | None:
    """Write a problem, a strategy's SDP, or a design's C code, for other programs.

    Parameters
    ----------
    problem
        A problem, or anything that `load` takes.
    path
        Its suffix says what to write: the problem as .json, .toml, .npz or .mat; the SDP as
        .dat-s; or C code as .c, with a header beside it.
    strategy
        The strategy whose SDP is wanted. It must solve only one.
    **options
        The strategy's own; or, for C code, ``design`` and ``precision``.

    Returns
    -------
    str or None
        Without a path, the text: JSON, or SDPA's sparse format if a strategy is named.

    Examples
    --------
    >>> import fdibench
    >>> fdibench.export("nordic", "nordic.mat")
    >>> fdibench.export("nordic.mat").splitlines()[1]
    ' "family": "observer",'
    """
    loaded = load(problem)
    is_model = strategy is not None or bool(options)
    if path is None:
        if is_model:
            return _model(loaded, strategy, options)
        return json_bytes(problem_values(loaded)).decode()
    target = Path(path)
    check_target(target, [*WRITERS, SDPA, C])
    if target.suffix.lower() == C and strategy is None:
        from fdibench.codegen.files import write_c

        write_c(loaded, target, options.pop("design", None), options)
    elif target.suffix.lower() == SDPA:
        write_bytes(target, _model(loaded, strategy, options).encode("ascii", "replace"))
    elif is_model:
        raise InputError(f"{target}: a strategy's model needs the suffix {SDPA}")
    else:
        write_values(target, problem_values(loaded))
    return None


def _model(problem: Problem, name: str | None, options: Mapping[str, Any]) -> str:
    from fdibench.solvers.capture import captured
    from fdibench.solvers.sdp.sdpa import sdpa_text
    from fdibench.solvers.strategy import find_strategy
    from fdibench.systems.threads import single_threaded

    strategy = find_strategy(problem.family, name)
    with single_threaded():
        program, meaning = captured(problem, strategy, options)
    sizes = ", ".join(f"{key} = {size}" for key, size in problem.sizes.items())
    chosen = " ".join(f"{key}={value}" for key, value in options.items())
    comments = [
        f"fdibench {__version__}: {problem.name[:60]} ({problem.family}: {sizes})",
        f"Strategy: {strategy.name} {chosen[:80]}",
        meaning,
    ]
    return sdpa_text(program, comments)
