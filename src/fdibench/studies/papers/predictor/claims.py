"""The paper prints no norm, so its claims are statements; each is put to a measurement."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag, solve_discrete_are

from fdibench.problems.design import Design
from fdibench.problems.predictor.detection import Experiment, Levels, pulses
from fdibench.problems.predictor.plant import Plant
from fdibench.results.claim import Claim, Places, placed, verdict_at_our_settings, verdict_of
from fdibench.solvers.predictor.preparer import residual_levels
from fdibench.solvers.predictor.shared.riccati import RiccatiCost, central_multipliers
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.search.quasi_newton import minimize
from fdibench.studies.catalogue import claims_of
from fdibench.studies.papers.predictor import theorem
from fdibench.studies.papers.predictor.cases import NOMINAL, PUBLISHED, ROBUST, flight, printed
from fdibench.systems.arrays import Array
from fdibench.systems.box import Box
from fdibench.systems.parametric import ParametricSystem
from fdibench.systems.statespace import hinf_norm

SAMPLES, ONSET, WINDOW = 240, 120, 10

PLACES: Places = {
    "uncertainty": ("number", "Section 5"),
    "nominal-riccati": ("statement", "equations (54) and (55)"),
    "nominal-worst-vertex": ("statement", "Section 1"),
    "robust-worst-vertex": ("statement", "Figures 4 to 6"),
    "first-multipliers": ("statement", "Section 5"),
    "robust-is-optimal": ("statement", "equations (33) and (56)"),
    "theorem-limits": ("misprint", "equation (25)"),
    "false-alarms": ("statement", "Figure 7"),
    "detection": ("statement", "Figure 7"),
}


@claims_of("predictor")
def claims() -> list[Claim]:
    designs = printed()
    worst = {label: _loop(design).worst_norm().vertex_value for label, design in designs.items()}
    found = [
        _uncertainty(),
        _nominal_riccati(designs[NOMINAL]),
        *_worst_cases(designs, worst),
        _first_multipliers(designs[NOMINAL]),
        _robust_optimum(designs[ROBUST]),
        _theorem(designs[NOMINAL], worst[NOMINAL]),
        *_detection(designs),
    ]
    return placed(found, PLACES)


def _loop(design: Design, plant: Plant | None = None) -> ParametricSystem:
    return (plant or flight().plant).error_loop(design["Ae"], design["W"])


def _evenly_scaled() -> Plant:
    """Return the plant with the root of each parameter's width on either side of it."""
    plant = flight().plant
    return replace(plant, sensed=plant.sensed.scaled(np.eye(plant.n), np.sqrt(plant.box.width)))


def _uncertainty() -> Claim:
    problem, published = flight(), PUBLISHED["relative_uncertainty"]
    shares = problem.delta_upper / np.abs(problem.Ap[:2].ravel())
    miss = np.abs(shares - published).max()
    note = f"the printed limits are {shares.min():.2%} to {shares.max():.2%} of the entries of Ap"
    verdict = verdict_of(miss < 5e-5, miss < 5e-3)
    least = float(shares.min())
    return Claim(
        "predictor.uncertainty", published, least, verdict, note, ("within_rounding", 0.07776), 1e-5
    )


def _nominal_riccati(design: Design) -> Claim:
    """The paper cites its Riccati equation. We take the usual one, for uncorrelated noises."""
    problem, distances = flight(), []
    A, C, Ep = problem.Ap, problem.Cp, problem.plant.Ep
    Q, R = problem.D1 @ problem.D1.T, problem.D2 @ problem.D2.T
    for level in np.geomspace(0.1, 100, 100):
        with suppress(np.linalg.LinAlgError):
            weights = block_diag(R, -(level**2) * np.eye(len(Ep)))
            P = solve_discrete_are(A.T, np.vstack([C, Ep]).T, Q, weights)
            information = np.linalg.inv(P) - Ep.T @ Ep / level**2
            if np.linalg.eigvalsh(information)[0] > 0:
                sensed = C.T @ np.linalg.inv(R)
                W = A @ np.linalg.solve(information + sensed @ C, sensed)
                distances.append(float(np.abs(W - design["W"]).max()))
    first_step = np.abs(A @ Q @ np.linalg.inv(Q + R) - design["W"]).max()
    return Claim(
        "predictor.nominal-riccati",
        "(55) comes from an H-infinity Riccati equation",
        min(distances),
        verdict_at_our_settings(min(distances) < 1e-3),
        "the largest difference of an entry from the nearest gain of the usual equation, at any "
        "level; the paper prints neither its equation nor its level. (55) is that equation's first "
        f"step from zero at a high level, to {first_step:.0e}",
        ("undetermined", None),
    )


def _worst_cases(designs: dict[str, Design], worst: dict[str, float]) -> list[Claim]:
    plant = flight().plant
    nominal = hinf_norm(_loop(designs[NOMINAL]).at(plant.nominal))
    run = _experiment()
    errors = {
        label: np.linalg.norm(run.states - run.estimates(d["Ae"], d["W"], run.readings()), axis=0)
        for label, d in designs.items()
    }
    listed = {label: ", ".join(f"{e:.3f}" for e in error) for label, error in errors.items()}
    return [
        Claim(
            "predictor.nominal-worst-vertex",
            "uncertainty may undermine a nominal estimator",
            worst[NOMINAL],
            verdict_at_our_settings(worst[NOMINAL] > 2 * nominal),
            f"the norm of (55) at the worst vertex, against {nominal:.4f} for the nominal plant",
            ("reproduced", 1.6482),
            1e-4,
        ),
        Claim(
            "predictor.robust-worst-vertex",
            "(56) estimates better than (55)",
            worst[ROBUST],
            verdict_at_our_settings(all(errors[ROBUST] < errors[NOMINAL])),
            f"its norm at the worst vertex, against {worst[NOMINAL]:.4f}; the simulated errors by "
            f"state are {listed[ROBUST]}, against {listed[NOMINAL]}",
            ("reproduced", 0.9579),
            1e-4,
        ),
    ]


def _first_multipliers(design: Design) -> Claim:
    """The paper starts from a small box and a small gamma, and gives neither."""
    loop, H = _loop(design), PUBLISHED["H"]
    multipliers = np.full(loop.m, H), np.full(loop.m, PUBLISHED["N"])
    small, whole = (
        theorem.accepts_multipliers(loop.over(Box.unit(loop.m).shrunk(s)), 20, *multipliers, 2 * H)
        for s in (0.25, 1)
    )
    return Claim(
        "predictor.first-multipliers",
        "feasible",
        "feasible" if small else "infeasible",
        verdict_at_our_settings(small),
        f"H = {H} I and N = {PUBLISHED['N']} I with (55), gamma = 0.05 and a quarter of the box; "
        f"on the whole box they are {'feasible' if whole else 'not'}",
        ("reproduced", "feasible"),
    )


def _robust_optimum(design: Design) -> Claim:
    plant, gamma = _evenly_scaled(), 0.5
    gains, box = np.hstack([design["Ae"], design["W"]]), Box.unit(plant.m)
    cost = RiccatiCost(plant, box, barrier=False)
    multipliers = central_multipliers(plant, gains, box, gamma, Backend())

    def with_gains_held(logarithms: Array) -> tuple[float, Array]:
        value, gradient = cost(np.r_[gains.ravel(), logarithms])
        return value, (gradient() if callable(gradient) else gradient)[gains.size :]

    held = minimize(with_gains_held, np.log([*multipliers, gamma]), iterations=100)
    freed = minimize(cost, np.r_[gains.ravel(), held.x], iterations=100)
    before, after = np.exp([held.cost, freed.cost])
    return Claim(
        "predictor.robust-is-optimal",
        "(56) minimises tr P",
        f"tr P falls by {1 - after / before:.0%}",
        verdict_at_our_settings(after > 0.99 * before),
        f"at gamma = {gamma}, from {before:.0f} with the best multipliers for (56) to {after:.0f} "
        "once the gains may move; the paper does not give its gamma",
        ("undetermined", None),
    )


def _theorem(design: Design, worst: float) -> Claim:
    bound = 0.5
    accepted = theorem.accepts_with_printed_limits(_loop(design, _evenly_scaled()), bound)
    return Claim(
        "predictor.theorem-limits",
        "Theorem 2 bounds the norm",
        f"{'accepts' if accepted else 'refuses'} {bound}",
        verdict_of(not accepted or worst <= bound),
        f"the test as printed, on (55), whose worst norm is {worst:.4f}; the upper limit in (25) "
        "has a minus sign too many",
        ("not_reproduced", f"accepts {bound}"),
    )


def _experiment() -> Experiment:
    plant = flight().plant
    return Experiment(plant, np.ones(plant.m), pulses(plant.D2.shape[1], SAMPLES, ONSET), WINDOW)


def _detection(designs: dict[str, Design]) -> list[Claim]:
    problem, run = flight(), _experiment()
    levels: dict[str, Levels] = {}
    faulty, twin = {}, {}
    for label, design in designs.items():
        gains = design["Ae"], design["W"]
        levels[label] = residual_levels(problem, *gains, Backend())
        faulty[label] = run.norm(run.residual(*gains, run.readings(0, ONSET, 0.5)))
        twin[label] = run.norm(run.residual(*gains, run.readings()))
    shared = run.sliding_threshold(levels[ROBUST].beta)
    early = {label: _episodes((twin[label] > shared)[:ONSET]) for label in designs}
    own = _episodes((twin[NOMINAL] > run.sliding_threshold(levels[NOMINAL].beta))[:ONSET])
    detected = sum(bool((faulty[k] > shared)[ONSET:].any()) for k in designs)
    surely = sum(bool((faulty[k] > run.sound_threshold(levels[k]))[ONSET:].any()) for k in designs)

    def first(norm: Array) -> str:
        times = np.flatnonzero(norm > shared) * problem.dt
        late = times[times >= ONSET * problem.dt]
        return f"{late[0]:.2f} s" if len(late) else "no time"

    return [
        Claim(
            "predictor.false-alarms",
            2,
            early[NOMINAL],
            verdict_at_our_settings(early == {NOMINAL: 2, ROBUST: 0}),
            f"false alarms of (55) before 6 s, with the sliding threshold of (56), which itself "
            f"has {early[ROBUST]}; with its own threshold (55) has {own}. The paper gives no "
            "sample time or window; these are chosen to resemble its account",
            ("undetermined", 1),
        ),
        Claim(
            "predictor.detection",
            2,
            detected,
            verdict_at_our_settings(detected == 2),
            f"estimators that pass the paper's threshold (48): (55) at {first(faulty[NOMINAL])} "
            f"and (56) at {first(faulty[ROBUST])}. Without any fault (56) passes it at "
            f"{first(twin[ROBUST])}; {surely} of them pass a threshold that rules that out",
            ("reproduced", 2),
        ),
    ]


def _episodes(alarms: Array) -> int:
    return int((np.diff(alarms.astype(int), prepend=0) == 1).sum())
