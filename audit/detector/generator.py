"""Small models of tanks or of a mass on a spring, whose raw readings name every fault."""

import math

import numpy as np
from numpy.random import Generator

from audit.chance import decades, pick
from audit.claims import Fields
from audit.instance import Instance, Strategy


def draw(rng: Generator) -> Instance:
    kind, period = pick(rng, ["tanks", "damped", "resonance"]), decades(rng, -4, 2)
    nominal, plant = _tanks(rng, period) if kind == "tanks" else _spring(rng, period, kind)
    uncertain, share = pick(rng, [["p"], ["p", "q"]]), rng.uniform(0.1, 0.25)
    limits = {name: {"min": x * (1 - share), "max": x * (1 + share)} for name, x in nominal.items()}
    for name in nominal.keys() - uncertain:
        plant["A"] = [
            [entry.replace(name, repr(nominal[name])) for entry in row] for row in plant["A"]
        ]
    faults: Fields = {"bias": {"sensor": "y2", "size": decades(rng, -0.5, 1)}}
    faults["other"] = {
        "size": decades(rng, -0.5, 1),
        **pick(rng, [{"input": "u"}, {"sensor": "y1"}]),
    }
    problem: Fields = {
        "family": "detector",
        "sample_time": period,
        **plant,
        "C": np.eye(2),
        "parameters": {name: limits[name] for name in uncertain},
        "inputs": {"u": decades(rng, -1, 0.5)},
        "disturbances": {"d": decades(rng, -2, -1)},
        "sensors": {"y1": decades(rng, -2.5, -0.5), "y2": decades(rng, -2.5, -0.5)},
        "faults": faults,
        "proof": pick(rng, ["auto", "corners"]) if kind == "resonance" else "auto",
    }
    if is_closed := kind == "tanks" and rng.random() < 0.4:
        problem["controller"] = {"D": [[-rng.uniform(0.1, 1), 0.0]]}
    memory = {"memory": period * decades(rng, 1.5, 2.5), "terms": 3}
    strategies = [
        *[Strategy("laguerre", options=memory)] * 2,
        Strategy("kalman"),
        Strategy("parity"),
    ]
    angle, radius = rng.uniform(0.35, 0.65), rng.uniform(0.9, 0.98)
    ringing = [[2 * radius * math.cos(angle), -(radius**2)], [1, 0]]
    readings = np.eye(3)[1:]
    designs: list[Fields] = [
        {"D": readings},
        {
            "A": np.array(ringing),
            "B": np.outer([1, 0], rng.normal(size=3)),
            "C": np.eye(2),
            "D": readings,
        },
    ]
    traits = [kind, "input fault" * ("input" in faults["other"]), "controller" * is_closed]
    return Instance(problem, designs, strategies, math.inf, ", ".join(filter(None, traits)))


def _tanks(rng: Generator, period: float) -> tuple[dict[str, float], Fields]:
    first, second = (decades(rng, -1.4, -0.5) / period for _ in range(2))
    plant = {"A": [["-p", "0"], ["q", "-q"]], "B": [[first], [0]], "Bd": [[0], [second]]}
    return {"p": first, "q": second}, plant


def _spring(rng: Generator, period: float, kind: str) -> tuple[dict[str, float], Fields]:
    """The second state is the speed over the nominal frequency; p is the spring, and q the mass."""
    rate = rng.uniform(0.3, 0.7) / period
    damping = rate * (decades(rng, -1.7, -1.3) if kind == "resonance" else rng.uniform(0.8, 1.6))
    A = [["0", f"{rate:.20f}"], [f"-{rate:.20f}*p/q", f"-{damping:.20f}/q"]]
    return {"p": 1.0, "q": 1.0}, {"A": A, "B": [[0], [rate]], "Bd": [[0], [rate]]}
