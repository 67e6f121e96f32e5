"""Judging a predictor: first from (Ae, W) alone, then by its certificates."""

import math
from dataclasses import replace
from typing import Any

from fdibench.problems.design import Design, Verdict, contradicted, understated
from fdibench.problems.predictor.certificates import (
    MULTIPLIER_KEYS,
    VERTEX_KEYS,
    split_bound,
    vertex_bound,
)
from fdibench.problems.predictor.plant import Plant
from fdibench.systems.arrays import spectral_radius
from fdibench.systems.box import ENUMERATED_PARAMETERS, Worst
from fdibench.systems.statespace import NORM_ACCURACY, hinf_norm


def obstacle(plant: Plant) -> str:
    """Return why no predictor exists, with the mend, or "" if no reason is in sight."""
    worst = plant.least_stable
    if worst.value < 1:
        return ""
    radius = float(spectral_radius(plant.sensed.at(plant.nominal).A))
    if radius >= 1:
        return (
            f"the nominal plant is unstable (a pole has modulus {radius:.6g}, expected below 1); "
            "give a stable discrete-time Ap: discretise a continuous-time plant, and close the "
            "loop around an unstable one"
        )
    return (
        f"the box holds an unstable plant: at {plant.describe(worst.point)} a pole has modulus "
        f"{worst.value:.6g}, and no predictor can stabilise it; narrow delta_lower and delta_upper"
    )


def judge(plant: Plant, design: Design) -> Verdict:
    if reason := obstacle(plant):
        return Verdict(False, reason)
    if (radius := spectral_radius(design["Ae"])) >= 1:
        return Verdict(False, f"the predictor is unstable: Ae has a pole of modulus {radius:.6g}")
    loop = plant.loop(design["Ae"], design["W"])
    worst = loop.worst_norm()
    if worst.value == math.inf:
        return Verdict(False, f"the box holds an unstable plant, at {plant.describe(worst.point)}")
    details: dict[str, Any] = {
        "nominal_norm": hinf_norm(loop.at(plant.nominal)),
        "worst_vertex": worst.vertex_value,
        "worst_delta": plant.box.at(worst.point).tolist(),
    }
    verdict = _proven(plant, design, worst, Verdict(False, achieved=worst.value, details=details))
    if plant.m > ENUMERATED_PARAMETERS:
        searched = (
            f"with more than {ENUMERATED_PARAMETERS} parameters, achieved comes from a search of "
            f"the 2^{plant.m} vertices, not from all"
        )
        verdict = replace(verdict, message="; ".join(filter(None, [verdict.message, searched])))
    return verdict


def _proven(plant: Plant, design: Design, worst: Worst, verdict: Verdict) -> Verdict:
    scale = hinf_norm(plant.unobserved.centre)
    measured = worst.value * (1 + NORM_ACCURACY)
    loop = plant.error_loop(design["Ae"], design["W"])
    bounds = {
        keys: check(loop, design.matrices)
        for keys, check in ((MULTIPLIER_KEYS, split_bound), (VERTEX_KEYS, vertex_bound))
        if all(key in design for key in keys)
    }
    bound = min(bounds.values(), default=math.inf) if plant.m else measured
    if bound == math.inf and bounds:
        names = ", ".join(key for keys in bounds for key in keys)
        mend = "give Ae and W alone to have one found"
        return replace(verdict, message=f"the certificate ({names}) proves no bound; {mend}")
    if bound == math.inf:
        message = "no multiplier was found for the inside of the box; raise max_boxes"
        if plant.m > ENUMERATED_PARAMETERS or design.guarantee == "box":
            return replace(verdict, message=message)
        return replace(
            verdict, verified=True, message=message, guarantee="vertices", bound=measured
        )
    if contradicted(bound, worst.value, zero=1e-9 * scale):
        message = (
            f"the certificate gives {bound:.6g}, under the measured norm: it is ill-conditioned"
        )
        return replace(verdict, message=message)
    if "H" in design:
        verdict = replace(verdict, details={**verdict.details, "boxes": len(design["H"])})
    complaint = understated(design.claimed, bound, scale)
    bound = max(bound, worst.value)
    return replace(verdict, verified=not complaint, message=complaint, guarantee="box", bound=bound)
