"""Judging a filter: first from it and its reference alone, then by its certificate."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdibench.problems.design import Verdict, contradicted, understated
from fdibench.problems.filter.dissipation import certified_gain
from fdibench.problems.filter.uncertain import Uncertain
from fdibench.problems.filter.worst_case import worst_case
from fdibench.systems.arrays import Array
from fdibench.systems.connection import side_by_side
from fdibench.systems.statespace import NORM_ACCURACY, System, hinf_norm


def error_system(model: Uncertain, detector: System, reference: System) -> Uncertain:
    """Return r - Tref f behind a model with outputs (f, u, y). The state is (x, xr, xk)."""
    both, identity = side_by_side([reference, detector]), np.eye(len(reference.D))
    difference = np.hstack([-identity, identity])
    return model.before(both._replace(C=difference @ both.C, D=difference @ both.D))


def proven_bound(error: Uncertain, certificate: Sequence[Array]) -> float:
    """Return the bound that (P, S, G) prove. A certain system needs no certificate."""
    if error.is_certain:
        return hinf_norm(error.vertices[0]) * (1 + NORM_ACCURACY)
    return certified_gain(error, *certificate)


def judge(error: Uncertain, bound: float, claimed: float | None, scale: float) -> Verdict:
    """Measure the error over the uncertainty, and hold it against the bound and the claim."""
    worst = worst_case(error)
    if worst.norm == math.inf:
        return Verdict(False, "the error is unstable, or all but so, for an admitted plant")
    details: dict[str, object] = {"worst_frequency": worst.frequency}
    guarantee = "nominal"
    if not error.is_certain:
        guarantee = "norm-bounded" if error.structure.blocks else "polytope"
        details["worst_delta" if error.structure.blocks else "worst_shares"] = worst.member.tolist()
    refusal = Verdict(False, achieved=worst.norm, details=details)
    if bound == math.inf:
        return replace(
            refusal,
            message="no Lyapunov matrix was found that holds over the whole uncertainty, so "
            "nothing proves a bound; achieved is the worst norm that a search found",
        )
    if contradicted(bound, worst.norm, zero=1e-12 * scale):
        message = f"P proves {bound:.6g}, under the measured norm: it is too ill-conditioned"
        return replace(refusal, message=message)
    complaint = understated(claimed, bound, scale)
    return Verdict(
        not complaint, complaint, guarantee, max(bound, worst.norm), worst.norm, details=details
    )
