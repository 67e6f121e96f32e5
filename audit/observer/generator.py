"""Observer problems around the gain L = -k Y C', which one Lyapunov matrix serves."""

import math

import numpy as np
from numpy.random import Generator

from audit.chance import decades, pick
from audit.claims import Claim, Fields
from audit.exact import Array, rounded
from audit.frame import Frame
from audit.instance import Instance, Strategy
from audit.modes import MARGINAL, STABLE, Modes, draw_modes
from audit.observer.judge import examine, limit_at, patterns, proven_levels

LAYOUT = {"A": "dx<x", "Bd": "dx<d", "C": "y<x", "Dd": "y<d", "Cz": "z<x", "L": "dx<y"}
STRATEGIES = [
    *[Strategy("cutting-plane"), Strategy("enumeration")] * 2,
    Strategy("relaxation", covers_known=False),
    Strategy("two-lyapunov", covers_known=False, options={"steps": 3}),
    Strategy("nominal"),
    *(Strategy(name, covers_known=False) for name in ("theorem-2", "passive", "active")),
    Strategy("small-gain", covers_known=False, options={"steps": 40}),
]


def draw(rng: Generator) -> Instance:
    modes = draw_modes(rng, pick(rng, [*STABLE, *STABLE, *MARGINAL]), pick(rng, [1, 2, 3, 3, 4]))
    stable = modes.kind in STABLE
    C, faults = _sensors(rng, modes)
    Y = modes.covariance(rng, C[:1])
    flaw = pick(rng, [""] * 7 + ["level at the edge" if stable else "hidden mode"])
    if flaw == "hidden mode":
        C[:, 0] = 0
    Cz = rng.normal(size=(pick(rng, [1, 1, 2]), modes.n))
    seed: Fields = {"A": modes.A, "C": C, "Cz": Cz}
    seed |= _disturbances(rng, modes, len(C))
    [timing] = rng.spawn(1)
    is_discrete = timing.random() < 0.25
    frame = Frame.draw(rng, modes.A, {"y": len(C), "d": 1, "z": 1}, timed=not is_discrete)

    moderate = pick(rng, [0, decades(rng, -2, 1)]) if stable else decades(rng, 0, 1)
    gains = [-k * Y @ C.T for k in (moderate, decades(rng, 3, 9))]
    gains.append(gains[0] + rng.normal(size=C.T.shape) * decades(rng, -2, 0.5))
    if is_discrete:
        step = decades(timing, -2, 0) / (1 + np.linalg.norm(gains[0]) * np.linalg.norm(C))
        seed |= {"A": modes.sampled(step).A, "Bd": seed["Bd"] * step, "dt": float(step)}
        gains = [seed["A"] @ L * step for L in gains]
    limits = _pole_limits(timing, seed | faults, gains[0], Y, frame.rate)
    problem = {"family": "observer", **frame.moved(seed, LAYOUT), **faults, **limits}
    problem["gamma_fault"] = "inf"
    designs = [frame.moved({"L": L}, LAYOUT) for L in gains]
    if timing.random() < 0.4:
        designs[2] = _of_another_structure(timing, problem, designs[0]["L"])

    value, level = proven_levels(problem, designs[0], frame.lyapunov(np.linalg.inv(Y)))
    if flaw == "level at the edge":
        unobserved = examine(problem, {"L": 0 * C.T}, Claim(guarantee="nominal"))[0].reached
        problem["gamma_fault"] = unobserved * (1 + pick(rng, [-1, 1]) * decades(rng, -9, -1))
    elif level < math.inf and rng.random() < 0.7:
        problem["gamma_fault"] = level * decades(rng, 0.01, pick(rng, [0.5, 6]))
    is_known = not flaw and level < math.inf
    traits = ", ".join(
        filter(None, [modes.kind, flaw, "discrete" * is_discrete, *limits, frame.traits])
    )
    return Instance(problem, designs, STRATEGIES, value if is_known else None, traits)


def _of_another_structure(rng: Generator, problem: Fields, L: Array) -> Fields:
    """Return the gain as a passive observer, or as an active one that is off by some share."""
    faulty = rounded(np.array(patterns(problem)))[1:]
    if not len(faulty) or rng.random() < 0.5:
        return {"L": L, "guarantee": "passive"}
    gains = np.tile(L, (len(faulty), 1))
    gains *= 1 + decades(rng, -2, 0.5) * rng.normal(size=gains.shape)
    return {"L": L, "active_patterns": faulty, "active_gains": gains}


def _pole_limits(rng: Generator, seed: Fields, L: Array, Y: Array, rate: float) -> Fields:
    """Return no limit, one or both, a little wider than P = Y^-1 proves for this gain."""
    root, dt = np.linalg.cholesky(Y), seed.get("dt", 0)
    loops = [seed["A"] + L * rounded(pattern) @ seed["C"] for pattern in patterns(seed)]
    white = np.linalg.solve(root, np.array(loops) @ root)
    if dt:
        slowest = np.linalg.norm(white, 2, axis=(1, 2)).max()
    else:
        slowest = np.linalg.eigvalsh(white + white.mT).max() / 2
    fastest = np.linalg.norm(white - bool(dt) * np.eye(len(Y)), 2, axis=(1, 2)).max()
    limits = {
        "decay_rate": limit_at("decay_rate", float(slowest), dt) * rng.uniform(0.05, 0.8),
        "pole_radius": limit_at("pole_radius", float(fastest), dt) * decades(rng, 0.1, 2),
    }
    return {key: rate * x for key, x in limits.items() if rng.random() < 0.2 and 0 < x < math.inf}


def _sensors(rng: Generator, modes: Modes) -> tuple[Array, Fields]:
    """Return C and the admitted faults. Unless A is stable, the first reading is never lost."""
    C = modes.outputs(rng, pick(rng, [1, 2, 2, 3]))
    if modes.kind in STABLE:
        linked: Fields = {"linked": [[1, 2]]} if len(C) > 1 else {}
        choices: list[Fields] = [{}, {}, {"max_faults": 1}, {"protected": [1]}, linked]
        return C, pick(rng, choices)
    if len(C) == 1 or rng.random() < 0.5:
        return C, {"protected": [1]}
    C[1] = C[0]
    return C, {"max_faults": 1}


def _disturbances(rng: Generator, modes: Modes, sensors: int) -> Fields:
    Bd = modes.inputs(rng, pick(rng, [1, 1, 2]))
    match pick(rng, ["own", "own", "own", "shared", "none"]):
        case "own":
            noise = np.eye(sensors, Bd.shape[1] + sensors, Bd.shape[1]) * decades(rng, -3, 0)
            return {"Bd": np.pad(Bd, [(0, 0), (0, sensors)]), "Dd": noise}
        case "shared":
            return {"Bd": Bd, "Dd": rng.normal(size=(sensors, Bd.shape[1]))}
    return {"Bd": Bd}
