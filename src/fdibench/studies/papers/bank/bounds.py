"""The bounds on a residual's peak-to-peak gain, side by side."""

import time
from collections.abc import Callable, Mapping

import numpy as np

from fdibench.problems.bank.cascade import Cascade
from fdibench.problems.bank.estimator import Member, watching
from fdibench.problems.exhibit import Cell, Exhibit, Panel, Series, Table
from fdibench.solvers.bank.shared.popov import popov_certificate
from fdibench.solvers.sdp.backend import Backend
from fdibench.studies.papers.bank.cases import convex_members, engine
from fdibench.systems.peak_gain import impulse_sum, star_bound
from fdibench.systems.statespace import System

Method = Callable[[Cascade, Member], float]

VERTICES = "4,096 vertices"
FINE_EXPONENTS = np.linspace(0.05, 0.95, 19)


def nominal_star(cascade: Cascade, estimator: Member) -> float:
    return float(star_bound(_nominal(cascade, estimator), cascade.loop.nv, FINE_EXPONENTS)[0])


def _nominal(cascade: Cascade, estimator: Member) -> System:
    loop = cascade.loop
    return watching(estimator, loop.for_fault(loop.at(loop.plant.nominal), cascade.fault), loop.C)


def popov_bound(cascade: Cascade, estimator: Member) -> float:
    certificate = popov_certificate(cascade, estimator, Backend())
    return np.inf if certificate is None else certificate.g


CHEAP: dict[str, tuple[str, Method]] = {
    "impulse sum": ("nominal", lambda c, e: impulse_sum(_nominal(c, e), c.loop.nv).high[0]),
    "alpha-Lyapunov": ("nominal", nominal_star),
    VERTICES: ("vertices", lambda c, e: engine().survey.measure(e, c.fault).disturbance),
    "cascade of sums": ("box", lambda c, e: float(c.bounds(e).disturbance)),
    "cascade of alpha-Lyapunov": ("box", lambda c, e: c.star_bounds(e)[0]),
}


def compared(title: str, methods: Mapping[str, tuple[str, Method]]) -> Exhibit:
    problem = engine()
    pairs = list(zip(problem.cascades, convex_members(), strict=True))
    labels, gains, seconds = problem.loop.plant.labels, {}, {}
    for name, (_, method) in methods.items():
        started = time.process_time()
        gains[name] = np.array([method(*pair) for pair in pairs])
        seconds[name] = (time.process_time() - started) / len(pairs)
    excess = {name: 100 * (gain / gains[VERTICES] - 1) for name, gain in gains.items()}
    rows: list[dict[str, Cell]] = [
        {
            "method": name,
            "covers": covers,
            **dict(zip(labels, gains[name].tolist(), strict=True)),
            "farthest from vertices (%)": round(float(max(excess[name], key=abs)), 1),
            "CPU time (ms)": 1e3 * seconds[name],
        }
        for name, (covers, _) in methods.items()
    ]
    bars = [Series(name, labels, excess[name], "bars") for name in methods if name != VERTICES]
    costs = [
        Series(name, [1e3 * seconds[name]], [max(excess[name], key=abs)], "points")
        for name in methods
    ]
    y_label = "above the worst vertex (%)"
    panels = [
        Panel("Conservatism", "residual", y_label, bars),
        Panel("Conservatism against cost", "CPU time a residual (ms)", y_label, costs, log_x=True),
    ]
    caption = (
        "The gain from the disturbance and the other faults to each residual of the jet engine's "
        "convex bank, with P a unit row. A value under that of the worst vertex is no safe "
        "threshold: an admissible input exceeds it. Only a bound that covers the box is proven."
    )
    return Exhibit(title, caption, panels, [Table("Gain and cost", rows)])
