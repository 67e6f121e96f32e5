"""The unknowns of the LMIs at each vertex, in the units of a conditioning."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fdibench.problems.lpv.model import Model
from fdibench.proofs.forms import Form
from fdibench.solvers.lpv.conditioning import Conditioning
from fdibench.solvers.sdp.lmi import Affine, variable
from fdibench.systems.arrays import Array


@dataclass(frozen=True, eq=False)
class Unknowns:
    """P, V = P L and M at each vertex. One expression repeated is a constant matrix.

    Where P varies, ``drift`` holds its slope along each parameter times that one's top speed.
    """

    P: Sequence[Affine]
    V: Sequence[Affine]
    M: Sequence[Affine]
    drift: Sequence[Affine] = field(default_factory=list)

    @property
    def lyapunov_varies(self) -> bool:
        return len(distinct(self.P)) > 1

    @property
    def gains_vary(self) -> bool:
        return len(distinct(self.V)) > 1 or len(distinct(self.M)) > 1

    def another(self, size: int) -> Affine:
        """Return a new symmetric unknown of the same kind as P: for the solver, or for a proof."""
        if isinstance(self.P[0], Form):
            return Form.unknown(size, size, symmetric=True)
        return variable(size, size, symmetric=True) if size > 1 else variable(1, 1)

    def scalar(self) -> Affine:
        return Form.unknown(1, 1) if isinstance(self.P[0], Form) else variable()

    def values(self) -> tuple[Array, Array, Array]:
        """Return the solved stacks of L, M and P. An unknown that no LMI holds is 0."""
        P, V, M = (np.array([*map(_value, distinct(X))]) for X in (self.P, self.V, self.M))
        return np.linalg.solve(P, V), M, P


def common_lyapunov(model: Model) -> list[Affine]:
    order = model.A.shape[1]
    return [variable(order, order, symmetric=True)] * len(model.A)


def free_gains(model: Model, count: int) -> tuple[list[Affine], list[Affine]]:
    """Return ``count`` free V and M. White noise rules out any M but 0."""
    (_, measured, order), residuals = model.H.shape, model.Z.shape[1]
    V = [variable(order, measured) for _ in range(count)]
    if model.by_variance:
        return V, [np.zeros((residuals, measured))] * count
    return V, [variable(residuals, measured) for _ in range(count)]


def scheduled_gains(conditioning: Conditioning) -> Unknowns:
    P = common_lyapunov(conditioning.model)
    return Unknowns(P, *free_gains(conditioning.model, len(P)))


def constant_gains(conditioning: Conditioning) -> Unknowns:
    P, (V, M) = common_lyapunov(conditioning.model), free_gains(conditioning.model, 1)
    return Unknowns(P, V * len(P), M * len(P))


def distinct(expressions: Sequence[Affine]) -> list[Affine]:
    return list({id(expression): expression for expression in expressions}.values())


def _value(expression: Affine) -> Array:
    value = getattr(expression, "value", expression)
    return np.zeros(expression.shape) if value is None else np.asarray(value)
