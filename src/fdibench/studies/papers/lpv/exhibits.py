"""The simulations that reports show."""

from dataclasses import replace
from typing import Any

from fdibench.problems.exhibit import Cell, Exhibit, Panel, Series, Table
from fdibench.problems.lpv.quadrotor import mission
from fdibench.problems.lpv.scenario import compared, fault_estimation, flight_caption
from fdibench.studies.catalogue import exhibit
from fdibench.studies.papers.lpv.cases import (
    ANGLES,
    FAULT_FREE,
    IDEAL,
    NOISY,
    RATES,
    flown,
    gyro_ratio,
    problem_named,
    solved,
)

DRAWN = slice(None, None, 20)


@exhibit("lpv.fault-free")
def fault_free() -> Exhibit:
    """The paper's Figure 3."""
    trace, panels = flown(RATES, FAULT_FREE), []
    assert trace.tracking is not None
    time, scale = trace.time[DRAWN], mission.SHOWN_SCALE[:4]
    commanded, true, measured, estimated = (signals[DRAWN] * scale for signals in trace.tracking)
    for k, (name, unit) in enumerate(zip(mission.SENSORS[:4], mission.SHOWN_UNITS, strict=False)):
        series = [
            Series("reading", time, measured[:, k], "dotted"),
            Series("estimate", time, estimated[:, k]),
            Series("true", time, true[:, k], group="truth"),
            Series("commanded", time, commanded[:, k], "dashed", "truth"),
        ]
        panels.append(Panel(name.capitalize(), "time (s)", f"{name} ({unit})", series))
    shown = compared(problem_named(RATES), {"scheduled": trace}, flight_caption(FAULT_FREE))
    return replace(shown, title="Flight without faults", panels=[*panels, *shown.panels])


@exhibit("lpv.rate-faults")
def rate_faults() -> Exhibit:
    traces = {
        "least beta^2 + gamma^2": flown(RATES, NOISY),
        "least variance": flown(RATES, NOISY, objective="variance"),
    }
    caption = (
        f"{flight_caption(NOISY)} Both designs are by scheduled; the second, also ours, is for "
        "objective=variance, which takes the noise into account."
    )
    return compared(problem_named(RATES), traces, caption)


@exhibit("lpv.rate-faults-ideal")
def ideal_rate_faults() -> Exhibit:
    shown = compared(
        problem_named(RATES), {"scheduled": flown(RATES, IDEAL)}, flight_caption(IDEAL)
    )
    return replace(shown, title=f"{shown.title}, without noise and with gravity known")


@exhibit("lpv.angle-faults")
def angle_faults() -> Exhibit:
    problem = problem_named(ANGLES)
    caption = f"{flight_caption(NOISY)} The estimate returns to zero: {problem.warnings[0]}."
    return compared(problem, {"scheduled": flown(ANGLES, NOISY)}, caption)


@exhibit("lpv.decoupling")
def decoupling() -> Exhibit:
    strategies = ("exact-decoupling", "asymptotic-decoupling")
    designs = {strategy: solved("lpv-exact", strategy)[0] for strategy in strategies}
    return fault_estimation(problem_named("lpv-exact"), designs)


@exhibit("lpv.noise-trade-off")
def noise_trade_off() -> Exhibit:
    radii = [6.0, 10.0, 20.0, 50.0]
    rows: list[dict[str, Cell]] = []
    series = []
    for objective in ("gains", "variance"):
        cases: list[dict[str, Any]] = [{"objective": objective, "pole_radius": r} for r in radii]
        ratios = [gyro_ratio(flown(RATES, NOISY, **case)) for case in cases]
        series.append(Series(f"objective={objective}", radii, ratios))
        rows += [
            {**case, "bound": solved(RATES, **case)[1].bound, "error / fault": ratio}
            for case, ratio in zip(cases, ratios, strict=True)
        ]
    series.append(Series("reporting zero", radii, [1.0] * len(radii), "dotted", "truth"))
    title, ratio_label = "Worst of the three gyros", "RMS error / RMS of the fault"
    panel = Panel(title, "pole radius (rad/s)", ratio_label, series, log_y=True)
    caption = (
        "Faster poles lower beta^2 + gamma^2, which is blind to noise, and pass more noise to the "
        f"estimate. The variance weighs the one against the other. {flight_caption(NOISY)}"
    )
    return Exhibit("Pole radius against noise on quadrotor", caption, [panel], [Table(title, rows)])
