"""A model's filter problem. A parameter is one repeated scalar of Delta, wherever it enters."""

from collections import Counter
from typing import Any

import numpy as np

from fdibench.models.approximations.continuous import stable_loop
from fdibench.models.approximations.covering import WHOLE, probes
from fdibench.models.approximations.derivation import Derivation, from_log, present
from fdibench.models.approximations.magnitudes import fault_bandwidth, noise_in, regular_sizes
from fdibench.models.approximations.uncertain_loop import UncertainLoop
from fdibench.models.diagnosis import require_faults, require_stable
from fdibench.models.model import Model
from fdibench.systems.arrays import Array

LOOP_GAIN = 30.0
"""Past a gain of 1 around Delta the set is split, into a few cells for each unit of gain."""


def derive(model: Model) -> Derivation:
    """Under a controller the commands are unknown, and the logged inputs are further readings."""
    require_faults(model, model.name)
    require_stable(model, model.name)
    signals, sizes = model.signals, regular_sizes(model)
    u, y = from_log(model)
    is_open = model.controller.kind == "none"
    inputs, sensors = (u, y) if is_open else (u[:0], np.vstack([y, u]))
    loops, time_note = stable_loop(model, probes(model))
    _, B, C, D, _ = loops
    loops = loops._replace(B=B * sizes, C=sensors @ C, D=sensors @ D * sizes)
    noise = noise_in(sizes, model)
    loop = UncertainLoop.of(model, loops, noise, [WHOLE], signals.healthy, LOOP_GAIN)

    fields = _plant(loop, sizes[: len(inputs)], signals.healthy)
    bandwidth = fault_bandwidth(loop.nominal.A, model.sample_time)
    fields |= {"Wf_num": [bandwidth], "Wf_den": [1.0, bandwidth]}
    notes = [time_note, *loop.notes, f"faults are slower than {bandwidth:g} rad/s"]
    if not is_open:
        notes.append("the loop is closed, and its inputs are read as the last sensors")
    return Derivation(fields, tuple(notes), inputs, sensors)


def _plant(loop: UncertainLoop, commands: Array, healthy: int) -> dict[str, Any]:
    """Return the family's matrices, about the centre of the terms' limits, with u in its units."""
    A, B, C, D, _ = loop.nominal
    n, ny, nu = len(A), len(C), len(commands)
    left, right = loop.factors(loop.terms)
    lower, upper = np.reshape([[term.lower, term.upper] for term in loop.terms], (-1, 2)).T
    centre = np.block([[A, B], [C, D]]) + left * (lower + upper) / 2 @ right
    x, u, d, f = np.hsplit(np.vstack([centre, right]), [n, n + nu, n + healthy])
    d = np.hstack([d, np.pad(loop.extra, [(0, len(right)), (0, 0)])])
    layout = {
        ("A", "C", "EA"): x,
        ("B", "D", "EB"): u / commands,
        ("Bd", "Dd", "Ed"): d,
        ("Bf", "Df", "Ef"): f,
        ("FA", "FC"): left * (upper - lower) / 2,
    }
    fields = present(Wu=commands)
    for keys, columns in layout.items():
        fields |= present(**dict(zip(keys, np.vsplit(columns, [n, n + ny]), strict=False)))
    repeats = Counter(term.direction for term in loop.terms).values()
    return fields | {"uncertainty": ",".join(f"repeated:{count}" for count in repeats) or "none"}
