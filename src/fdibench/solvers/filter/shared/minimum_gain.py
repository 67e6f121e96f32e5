"""The inequality that makes a reference's minimum gain at least 1."""

import numpy as np

from fdibench.solvers.filter.shared.dissipation import selectors
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import Affine, he, symmetric_variable, variable
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System


def gain_form(reference: System, Pr: Affine, dC: Affine = None, dD: Affine = None) -> Affine:
    """Return a form that, if semidefinite, makes the minimum gain at least 1.

    With changes of Cr and Dr it is the tangent, which lies below the form itself.
    """
    A, B, C, D, _ = reference
    x, f = selectors(*B.shape)
    output = C @ x + D @ f
    form = he(x.T @ Pr @ (A @ x + B @ f)) + output.T @ output - f.T @ f
    return form if dC is None else form + he(output.T @ (dC @ x + dD @ f))


def gain_certificate(reference: System, backend: Backend) -> Array:
    """Return the Pr that maximises the least eigenvalue of the minimum-gain form."""
    Pr, least = symmetric_variable(len(reference.A)), variable()
    form = gain_form(reference, Pr)
    backend.minimize(-least, semidefinite=[form - least * np.eye(form.shape[0])], insist=False)
    return np.asarray(Pr.value)
