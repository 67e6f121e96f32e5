"""References to start from: the identity, and all-passes that take over the fault zeros."""

import numpy as np
from scipy.linalg import eigvals

from fdibench.problems.filter.coordinates import tamed
from fdibench.problems.filter.exact import member
from fdibench.problems.filter.problem import FilterProblem
from fdibench.problems.filter.reference import all_pass
from fdibench.problems.filter.system_set import SystemSet
from fdibench.systems.arrays import Array
from fdibench.systems.connection import part, side_by_side, static
from fdibench.systems.scaling import typical_frequency
from fdibench.systems.statespace import System

# With spare sensors a zero counts if the gain there falls below this share of that on the axis.
NEARLY_BLOCKED = 0.3
# A fault takes part in a zero if it has this share of the largest entry of its direction.
INVOLVED = 0.1


def default_starts(problem: FilterProblem) -> dict[str, System]:
    """Return the starts by name. Only an all-pass factor can beat the identity."""
    zeros, shares = unstable_zeros(problem)
    starts = {"the identity": static(np.eye(problem.nf))}
    if not len(zeros):
        return starts
    tried: list[Array] = []
    for name, owners in (
        ("an all-pass with each zero in its main fault", shares >= 1),
        ("an all-pass with each zero in its faults", shares >= INVOLVED),
    ):
        if not any((owners == earlier).all() for earlier in tried):
            starts[name] = side_by_side([all_pass(zeros[owned]) for owned in owners.T])
            tried.append(owners)
    return starts


def unstable_zeros(problem: FilterProblem) -> tuple[Array, Array]:
    """Return the right-half-plane zeros from f to y, and each fault's share in each of them.

    Of a complex pair only the upper one is listed. A zero's largest share is 1.
    """
    nf, plants = problem.nf, problem.plant.exact
    nominal = part(member(plants, plants.middle_point), inputs=slice(nf))
    A, B, C, D, _ = tamed(SystemSet.of(nominal)).vertices[0]
    n, frequency = len(A), typical_frequency(A)

    def gain(s: complex) -> Array:
        return np.asarray(C @ np.linalg.solve(s * np.eye(n) - A, B) + D)

    # Squaring down keeps every zero; the false ones that it adds fail the test below.
    samples = np.hstack([D, gain(frequency).real])
    sizes = np.linalg.norm(samples, axis=1, keepdims=True)
    sizes[sizes == 0] = 1
    C, D = C / sizes, D / sizes
    square = np.linalg.svd(samples / sizes)[0][:, :nf].T
    zeros, shares = [], []
    if len(square) == nf:
        pencil = np.block([[A / frequency, B / frequency], [square @ C, square @ D]])
        for zero in eigvals(pencil, np.diag(np.r_[np.ones(n), np.zeros(nf)])):
            if not (abs(zero) < 1e6 and zero.real > 1e-6 * abs(zero) and zero.imag >= 0):
                continue
            _, values, directions = np.linalg.svd(gain(zero * frequency))
            on_axis = np.linalg.svd(gain(1j * abs(zero) * frequency), compute_uv=False)
            if len(C) == nf or values[-1] < NEARLY_BLOCKED * on_axis[-1]:
                zeros.append(zero * frequency)
                shares.append(np.abs(directions[-1]) / np.abs(directions[-1]).max())
    return np.array(zeros, dtype=complex), np.reshape(shares, (-1, nf))
