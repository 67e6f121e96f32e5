"""What rules out every detector: a fault that, once settled, leaves the log as it was."""

from fractions import Fraction

import numpy as np
from flint import fmpq

from fdibench.errors import Failed, Infeasible, NoDesign
from fdibench.models.arithmetic import FLOATS
from fdibench.models.diagnosis import traceless_faults
from fdibench.models.model import Model
from fdibench.models.signals import Fault
from fdibench.problems.detector.proof import DRIFTS
from fdibench.problems.detector.statement import Statement
from fdibench.proofs.rationals import independent_rows
from fdibench.systems.arrays import Array

FRACTIONS = FLOATS._replace(number=Fraction, dtype=object)
"""Exact, except that whatever is irrational raises `TypeError` or comes out as a float."""


def find_obstacle(problem: Statement) -> NoDesign | None:
    model = problem.model
    drifting, inputs = model.drifting, len(model.signals.inputs)
    for fault in model.signals.faults:
        if fault.site == "sensor" and drifting[inputs + fault.index]:
            return Failed(
                f"{fault.name}: {model.signals.site_of(fault).name} {DRIFTS}, where a settled "
                "fault looks like another start; remove the fault, or add a controller that holds "
                "the mode"
            )
    hidden = traceless_faults(model)
    if not hidden:
        return None
    mend = "add a sensor that sees it, or remove it from the faults"
    faults = [fault for fault in model.signals.faults if fault.name in hidden]
    if not drifting.any() and all(_is_surely_hidden(model, fault) for fault in faults):
        return Infeasible(
            f"no design exists: {', '.join(hidden)} leaves no steady trace in the log, since the "
            f"plant can come to rest where its state makes up for it; {mend}"
        )
    return Failed(
        f"{', '.join(hidden)} seems to leave no steady trace in the log, somewhere in the box; "
        + mend
    )


def _is_surely_hidden(model: Model, fault: Fault) -> bool:
    """Tell whether the nominal plant has a rest with the fault present, and u and y at zero."""
    try:
        A, B, _, C, D, _ = model.matrices(model.nominal.tolist(), FRACTIONS)
    except TypeError:
        return False
    n = len(A)
    states = np.vstack([A - np.eye(n, dtype=int) if model.dt else A, C])
    pushes = np.vstack([B, D]) if fault.site == "input" else np.eye(len(states), dtype=int)[:, n:]
    both = np.column_stack([states, pushes[:, fault.index].astype(object)])
    if any(isinstance(entry, float) for entry in both.flat):
        return False
    return _rank(both) == _rank(states)


def _rank(matrix: Array) -> int:
    entries = [[fmpq(*entry.as_integer_ratio()) for entry in row] for row in matrix]
    return len(independent_rows(np.array(entries, dtype=object)))
