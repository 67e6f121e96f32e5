"""Why a filter is hardly better than none, and what to try. Nothing here is a proof."""

import math
from contextlib import suppress

import numpy as np

from fdibench.errors import BREAKDOWNS
from fdibench.problems.design import Design
from fdibench.problems.filter.statement import Statement
from fdibench.problems.filter.system_set import error_system, gains, telling_frequencies
from fdibench.problems.filter.worst_case import SAMPLES, misfit, sampled_gains, spectral_norms
from fdibench.systems.arrays import Array
from fdibench.systems.connection import part, series
from fdibench.systems.statespace import hinf_norm

USEFUL = 0.9
"""A filter is of use if its bound is under this share of the zero filter's."""
INVOLVED = 0.5


def near_zero(problem: Statement, design: Design, bound: float) -> str:
    """Return a note for a design that is within 10% of the zero filter, or ""."""
    faults = slice(problem.nf)
    reference = problem.pair(design)[1]
    nothing = hinf_norm(series(part(problem.weight, faults, faults), reference))
    if not USEFUL * nothing <= bound:
        return ""
    standing = "hardly better than" if bound < nothing * (1 - 1e-4) else "no better than"
    note = f"this is {standing} reporting zero, which gives {nothing:.4g}"
    with suppress(*BREAKDOWNS):
        return f"{note}: {_in_the_plant(problem) or _in_the_design(problem, design)}"
    return note


def _in_the_plant(problem: Statement) -> str:
    """Name the faults that the best gain at some frequency misses, and what hides them."""
    nf, nd, model = problem.nf, problem.sizes["nd"], problem.tamed
    frequencies = telling_frequencies(model.mixed().A)
    members = sampled_gains(model, frequencies, model.samples(SAMPLES // 4))
    errors = misfit(members, nf)
    levels = spectral_norms(errors)
    if levels.max() < 0.8 * USEFUL * problem.scale:
        return ""
    # The two ends come first, and are the easier to act on where the level is flat.
    hardest = int(np.argmax(levels > 0.99 * levels.max()))
    where, weight = _band(frequencies[hardest])

    def helps(columns: Array) -> bool:
        without = members[hardest] * ~columns
        return bool(spectral_norms(misfit(without, nf)) < 0.8 * levels[hardest])

    channel = np.arange(model.inputs)
    is_input, is_disturbance = channel >= nf + nd, (channel >= nf) & (channel < nf + nd)
    mends = [weight]
    if helps(is_disturbance):
        mends.append("a smaller Wd")
    if helps(is_input):
        mends.append("a smaller Wu")
    if spectral_norms(misfit(members[hardest, :1], nf)) < 0.8 * levels[hardest]:
        mends.append("less uncertainty")
    mends.append("fewer faults, or another sensor" if nf > 1 else "or another sensor")
    shares = np.linalg.norm(errors[hardest], axis=1)
    return f"{where} the sensors cannot single out {_named(shares)}; try {', '.join(mends)}"


def _in_the_design(problem: Statement, design: Design) -> str:
    error = error_system(problem.tamed, *problem.pair(design)).centre
    on_faults = gains(error, telling_frequencies(error.A))[..., : problem.nf]
    mends = "the strategy qmi, whose reference can take over right-half-plane zeros"
    if problem.cutter.sides:
        mends += ", the option lyapunov=split if the parameters are constant"
    return (
        f"it misses {_named(np.linalg.norm(on_faults, axis=1).max(axis=0))}, though no "
        f"single frequency is to blame; try {mends}, or a Wf of narrower band"
    )


def _band(frequency: float) -> tuple[str, str]:
    if frequency == 0:
        return "at steady state", "a high-pass Wf"
    if frequency == math.inf:
        return "at high frequency", "a low-pass Wf"
    return f"near {frequency:.3g} rad/s", "a Wf that is small there"


def _named(shares: Array) -> str:
    *others, last = map(str, np.flatnonzero(shares >= INVOLVED * shares.max()) + 1)
    return f"faults {', '.join(others)} and {last}" if others else f"fault {last}"
