"""Ways to take a good design, or its problem, to the edge and just beyond."""

import math

import numpy as np
from numpy.random import Generator

from audit.chance import decades, pick
from audit.claims import Check, Fields
from audit.instance import Family

REFERENCE_KEYS = ("Ar", "Br", "Cr", "Dr")
UPPER_LIMITS = ("gamma_fault", "gain_bound")


def without_certificate(family: Family, design: Fields) -> Fields:
    return {key: design[key] for key in (*family.gain_keys, *REFERENCE_KEYS) if key in design}


def spoiled(rng: Generator, fields: Fields, keys: tuple[str, ...]) -> Fields:
    """Change the entries of one of these matrices, by a share from rounding level to a half."""
    key = pick(rng, [key for key in keys if key in fields])
    errors = decades(rng, pick(rng, [-15, -5]), -0.3) * rng.normal(size=np.shape(fields[key]))
    return fields | {key: fields[key] * (1 + errors)}


def understated(
    rng: Generator, problem: Fields, design: Fields, checks: list[Check]
) -> tuple[Fields, Fields]:
    """Put a limit, the thresholds or the stated bound just short of what the judge reached."""
    finite = [check for check in checks if 0 < check.reached < math.inf]
    short = 1 - decades(rng, -13, -2)
    thresholds = [[check.reached * short] for check in finite if check.name == "threshold"]
    if thresholds and len(thresholds) == len(design["P" if "P" in design else "D"]):
        return problem, design | {"threshold": np.array(thresholds)}
    limits = [check for check in finite if check.name in problem]
    if limits and rng.random() < 0.8:
        name, _, reached, _, _ = pick(rng, limits)
        if name != "gamma_fault":
            short *= 1 - 1e-6  # The slack of an LPV limit.
        return problem | {
            name: reached / short if name == "decay_rate" else reached * short
        }, design
    objectives = [check.reached for check in finite if check.name == "bound"]
    return problem, (design | {"bound": max(objectives) * short} if objectives else design)


def tightened(rng: Generator, problem: Fields, checks: list[Check]) -> Fields | None:
    """Return the problem with a limit just beyond what a design reached, if the family has one."""
    for check in checks:
        if check.name in UPPER_LIMITS and 0 < check.reached < math.inf:
            return problem | {check.name: check.reached * (1 + decades(rng, -4, 0))}
    return None
