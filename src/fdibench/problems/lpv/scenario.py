"""Each fault against its estimates: the quadrotor's flight, or test signals on any other plant."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np

from fdibench.errors import InputError
from fdibench.options import Natural, Range
from fdibench.problems.base import scenario
from fdibench.problems.design import Design
from fdibench.problems.exhibit import Cell, Exhibit, Panel, Series, Table
from fdibench.problems.lpv import open_loop
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.problems.lpv.quadrotor import flight, mission
from fdibench.problems.lpv.schedule import inside
from fdibench.problems.lpv.trace import Conditions, Trace
from fdibench.systems.arrays import Array

LONGEST_FLIGHT = 1000.0
SETTLING_SHARE = 1 / 8
DRAWN_SAMPLES, MOST_PANELS = 1000, 8


@scenario("lpv", strategies=("scheduled",))
def fault_estimation(
    problem: LpvProblem,
    designs: Mapping[str, Design],
    *,
    horizon: Annotated[float, Range(1e-9, 1e12)] | None = None,
    faults: bool = True,
    noise: bool = True,
    disturbance: bool = True,
    known_gravity: bool = False,
    rho: list[float] | None = None,
    seed: Natural = 0,
) -> Exhibit:
    """Inject sensor faults, and compare each with its estimate."""
    point = None if rho is None else tuple(inside(problem.plant.box, rho))
    flying = problem.scenario == "quadrotor"
    horizon = horizon or (flight.HORIZON if flying else open_loop.default_horizon(problem))
    if known_gravity and not flying:
        raise InputError("known_gravity: only the quadrotor has gravity; leave the option out")
    if flying and point is not None:
        raise InputError("rho: in flight the rates set it; to hold it, set scenario=open-loop")
    if flying and not 1 <= horizon <= LONGEST_FLIGHT:
        raise InputError(f"horizon: found {horizon:g}, expected 1 to {LONGEST_FLIGHT:g} seconds")
    conditions = Conditions(horizon, noise, disturbance, known_gravity, point, seed, faults)
    run = flight.fly if flying else open_loop.respond
    traces = {label: run(problem, design, conditions) for label, design in designs.items()}
    caption = flight_caption(conditions) if flying else _test_caption(problem, conditions)
    if noise and problem.plant.signals and problem.objective == "gains":
        caption += " These designs take no account of noise; those for objective=variance do."
    return compared(problem, traces, caption)


def settled_rms(signals: Array) -> Array:
    """Return the RMS of each column, once the start has died away."""
    with np.errstate(over="ignore"):
        settled = signals[round(SETTLING_SHARE * len(signals)) :]
        return np.asarray(np.sqrt(np.mean(settled**2, axis=0)))


def rms(trace: Trace) -> tuple[Array, Array]:
    """Return the settled RMS of each fault and of its estimation error."""
    return settled_rms(trace.fault), settled_rms(trace.estimate - trace.fault)


def compared(problem: LpvProblem, traces: Mapping[str, Trace], caption: str) -> Exhibit:
    """Draw each fault with its estimates, and tabulate the RMS errors."""
    names, units, scale = _channels(problem)
    first = next(iter(traces.values()))
    drawn = slice(None, None, max(1, len(first.time) // DRAWN_SAMPLES))
    time, panels = first.time[drawn], []
    for k in range(min(len(names), MOST_PANELS)):
        series = [Series(n, time, t.estimate[drawn, k] * scale[k]) for n, t in traces.items()]
        truth = Series("true fault", time, first.fault[drawn, k] * scale[k], "dashed", "truth")
        y_label = f"fault ({units[k]})" if units[k] else "fault"
        series.append(truth)
        title = names[k].capitalize()
        panels.append(Panel(title, "time (s)", y_label, series, y_limits=_settled_range(series)))
    rows: list[dict[str, Cell]] = []
    for label, trace in traces.items():
        for name, unit, size, error in zip(
            names, units, *(scale * r for r in rms(trace)), strict=True
        ):
            rows.append(
                {
                    "design": label,
                    "fault": f"{name} ({unit})" if unit else name,
                    "RMS of the fault": float(size),
                    "RMS error": float(error),
                    "error / fault": float(error / size) if size else None,
                }
            )
        caption += _excursion(problem, label, trace)
    start = SETTLING_SHARE * float(first.time[0] + first.time[-1])
    table = Table(f"Estimation error from {start:.3g} s on", rows)
    return Exhibit(f"Sensor faults on {problem.name}", caption, panels, [table])


def flight_caption(conditions: Conditions) -> str:
    _, noise, wind, known_gravity, _, _, faults = conditions
    injected = "the paper's faults" if faults else "no fault"
    gusts = "the paper's wind from 20 s" if wind else "no wind"
    return (
        f"Closed loop on the nonlinear attitude and altitude model, with {injected}, {gusts} and "
        f"{'its sensor noise' if noise else 'no noise'}. Gravity is "
        f"{'known to' if known_gravity else 'an unknown disturbance to'} the estimator and the "
        "controller. Ours, not the paper's: the airframe, the reference, the pole radius, and a "
        "third of the paper's noise bound as the standard deviation."
    )


def _test_caption(problem: LpvProblem, conditions: Conditions) -> str:
    _, noise, disturbance, _, rho, _, faults = conditions
    onset = "Each fault starts after a tenth of the run, as a bias with a sinusoid"
    return (
        f"{onset if faults else 'There is no fault'}; the parameters "
        f"{'sweep the box' if rho is None else 'are held'}. There is "
        f"{'a sinusoidal' if disturbance and problem.plant.E.any() else 'no'} disturbance and "
        f"{'white' if noise and problem.plant.signals else 'no'} sensor noise."
    )


def _channels(problem: LpvProblem) -> tuple[Sequence[str], Sequence[str], Array]:
    """Return the name of each entry of Q f, the unit to show it in, and the factor to that."""
    Q = problem.plant.Q
    plain = np.array_equal(Q, np.eye(Q.shape[1]))
    if problem.scenario == "quadrotor" and plain:
        sensors = np.abs(problem.plant.F[0]).argmax(axis=0)
        names = [mission.SENSORS[k] for k in sensors]
        return names, [mission.SHOWN_UNITS[k] for k in sensors], mission.SHOWN_SCALE[sensors]
    stem = "fault" if plain else "weighted fault"
    return [f"{stem} {k + 1}" for k in range(len(Q))], [""] * len(Q), np.ones(len(Q))


def _settled_range(series: Sequence[Series]) -> tuple[float, float] | None:
    """Frame the curves without the start, whose transient can dwarf the fault."""
    values = np.concatenate([s.y[round(SETTLING_SHARE * len(s.y)) :] for s in series])
    low, high = float(np.minimum(values.min(), 0)), float(values.max())
    room = (high - low) / 10
    return (low - room, high + room) if 0 < room < np.inf else None


def _excursion(problem: LpvProblem, label: str, trace: Trace) -> str:
    if not np.isfinite(trace.estimate).all():
        return f" With {label} the run diverges."
    box = problem.plant.box
    outside = (np.abs(trace.rho - box.centre) > (box.upper - box.centre) * (1 + 1e-9)).any(axis=1)
    if not outside.any():
        return ""
    return (
        f" With {label} the rates lie outside the box for {outside.mean():.2%} of the time, the "
        f"last at {trace.time[outside][-1]:.3g} s; there the gains are held at its edge and "
        "nothing is guaranteed."
    )
