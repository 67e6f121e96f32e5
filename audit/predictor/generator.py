"""Predictor problems whose box one Lyapunov matrix serves, and some whose box is too wide."""

import numpy as np
from numpy.random import Generator

from audit.chance import decades, pick
from audit.frame import Frame
from audit.instance import Instance, Strategy
from audit.modes import STABLE, draw_modes
from audit.predictor.judge import proven_for_zero

LAYOUT = {
    **{"Ap": "x<x", "D1": "x<w", "Cp": "y<x", "D2": "y<w", "Ep": "z<x", "Ae": "x<x", "W": "x<y"},
    **{"BA": "x<delta", "CA": "<x", "BC": "y<delta", "CC": "<x"},
    **{"delta_lower": "delta<", "delta_upper": "delta<"},
    **{"B_block": "x<delta", "D_block": "y<delta", "C_block": "delta<x"},
}
STRATEGIES = [Strategy(name) for name in ("nominal", "small-gain", "popov-lmi", "vertices")]


def draw(rng: Generator) -> Instance:
    modes = draw_modes(rng, pick(rng, STABLE), pick(rng, [1, 2, 2, 3])).sampled(decades(rng, -1, 0))
    n, ny = modes.n, pick(rng, [1, 1, 2])
    in_A, in_C = pick(rng, [(0, 0), (0, 0), (1, 0), (1, 0), (1, 0), (0, 1), (1, 1), (2, 0)])
    flaw = "wide box" if in_A and rng.random() < 0.15 else ""
    BA, CA = modes.channel(rng, in_A, rng.uniform(1, 6) if flaw else rng.uniform(0.05, 0.8))
    Cp = rng.normal(size=(ny, n))
    noise = decades(rng, pick(rng, [-2, -9]), 0)
    seed = {
        "Ap": modes.A,
        "Cp": Cp,
        "D1": np.pad(modes.inputs(rng, 1), [(0, 0), (0, ny)]),
        "D2": noise * np.hstack([rng.normal(size=(ny, 1)) * pick(rng, [0, 1]), np.eye(ny)]),
        "Ep": rng.normal(size=(pick(rng, [1, 1, 2]), n)),
        "BA": BA,
        "CA": CA,
        "BC": 0.2 * rng.normal(size=(ny, in_C)),
        "CC": rng.normal(size=(in_C, n)),
        "delta_lower": rng.uniform(-1, 0.2, in_A + in_C),
        "delta_upper": rng.uniform(0.3, 1, in_A + in_C),
    }
    frame = Frame.draw(rng, modes.A, {"y": ny, "w": 1, "z": 1, "delta": 1}, timed=False)
    budget = {"max_boxes": 2} if ny > 1 else {}  # Each asks for another kind of certificate.
    problem = {"family": "predictor", **frame.moved(seed, LAYOUT), **budget}

    W = modes.A @ np.linalg.pinv(Cp) * pick(rng, [1, rng.uniform(0, 1)])
    designs = [
        {"Ae": np.zeros((n, n)), "W": np.zeros((n, ny))},
        {"Ae": modes.A - W @ Cp, "W": W},
        # This one rings where some plant of the box does.
        {"Ae": modes.A - 0.25 * BA @ CA, "W": modes.inputs(rng, ny) * decades(rng, -3, 9)},
    ]
    known = None if flaw else proven_for_zero(problem, frame.lyapunov(np.eye(n)))
    has_block = rng.random() < 0.3
    if has_block:  # Some of these are too large for any design.
        B, C = modes.channel(rng, pick(rng, [1, 1, 2]), decades(rng, -1.5, 0.2))
        block = {"B_block": B, "D_block": 0.1 * rng.normal(size=(ny, len(C))), "C_block": C}
        problem, known = problem | frame.moved(block, LAYOUT), None
    return Instance(
        problem,
        [frame.moved(design, LAYOUT) for design in designs],
        STRATEGIES[:3] if has_block else STRATEGIES,
        known,
        ", ".join(filter(None, [modes.kind, flaw, "block" * has_block, frame.traits])),
    )
