"""The observer's LMIs on the subspaces where no unknown can grow for free.

A dual proof needs that. P can grow on stable modes that d does not reach, or from which the
protected sensors can cancel it. So can the gain on a reading without noise. An LMI that is
restricted to a subspace is still necessary, so a poor choice here only weakens the proof.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fdibench.problems.observer.plant import Plant
from fdibench.problems.observer.poles import limits, stretched
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.problems.observer.requirements import requirements
from fdibench.proofs.balls import balls, middle, product, solve
from fdibench.proofs.forms import Form
from fdibench.proofs.rationals import (
    LARGEST_ORDER,
    exact_product,
    exact_solve,
    independent_rows,
    kernel,
    rationals,
)
from fdibench.proofs.subspaces import null_space, orthonormal, without_idle_modes
from fdibench.solvers.observer.conditioning import Conditioning
from fdibench.solvers.observer.shared.inequalities import fault_free, healthy_terms
from fdibench.solvers.sdp.lmi import Batch
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System


class Readings(NamedTuple):
    """The sensors that keep a gain, and the exact combinations whose gain is eliminated.

    Each has an owner: its group, or -1 if it is protected. ``kept`` maps sensors to theirs.
    """

    kept: dict[int, int]
    eliminated: Array
    owners: Array


def restricted_lmis(
    conditioning: Conditioning, failures: Array, *, with_bound: bool, quiet: float = 1e-5
) -> tuple[Form, list[Form | Batch]]:
    """Return gamma, and matrices that every design makes positive semidefinite.

    A sensor whose scaled noise is under ``quiet`` has its gain eliminated too.
    """
    problem = conditioning.problem
    hears_noise = with_bound or not problem.stability_only
    noise = problem.Dd if hears_noise else problem.Dd[:, :0]
    plant, speeds = _on_busy_states(conditioning, hears_noise)
    readings = _readings(problem, noise, np.linalg.norm(middle(plant.Dd), axis=1) < quiet)
    exact_rows = exact_product(readings.eliminated, np.hstack([problem.C, noise]))
    combinations = balls(readings.eliminated) * conditioning.sensors
    is_silent = ~(exact_rows[:, problem.n :] != 0).any(axis=1)

    def read_exactly(owner: int) -> Array:
        """Return independent rows that vanish on the states that are left while a group works."""
        rows = np.flatnonzero(is_silent & np.isin(readings.owners, [-1, owner]))
        return product(combinations[rows[independent_rows(exact_rows[rows])]], plant.C)

    P, definite = _lyapunov_unknown(read_exactly(-1))
    F, gamma = Form.of(np.zeros((plant.n, plant.ny))), Form.unknown(1, 1)
    for sensor, owner in readings.kept.items():
        if len(rows := read_exactly(owner)) < plant.n:  # A gain along those rows has no effect.
            basis = null_space(rows)
            F = F + basis @ Form.unknown(basis.shape[1], 1) @ np.eye(plant.ny)[[sensor]]
    lmis: list[Form | Batch] = [definite]

    def add(form: Form, sensing: Array, failure: Array) -> None:
        # In a mean of patterns a group fails by a share, and the rest of its gain still acts.
        healthy = np.flatnonzero(np.r_[failure, 0][readings.owners] < 1)
        healthy = healthy[independent_rows(exact_rows[healthy])]
        if not len(healthy):
            lmis.append(-form)
        elif len(healthy) < plant.n:
            rows = product(combinations[healthy], sensing)
            N = null_space(product(rows, np.eye(rows.shape[1], form.shape[0])))
            lmis.append(-(N.T @ form @ N))

    if with_bound:
        bound = fault_free(plant, speeds, P, F, gamma)
        add(bound, healthy_terms(plant, speeds).sensing, np.zeros(failures.shape[1]))
    for requirement in requirements(plant, speeds):
        blind = requirement.blind(P)
        for failure, pattern in zip(failures, plant.faults.patterns(failures), strict=True):
            add(blind + requirement.of_sensors(F, pattern), requirement.sensing, failure)
    if not hears_noise:
        lmis.append(definite.trace() - np.full((1, 1), float(plant.n)))
    return gamma, lmis


def _lyapunov_unknown(read: Array) -> tuple[Form, Form]:
    """Return P without its block on the states that are always read, and its block on the rest."""
    rest = null_space(read)
    definite = Form.unknown(rest.shape[1], rest.shape[1], symmetric=True)
    P = rest @ definite @ rest.T
    if len(read):
        cross = rest @ Form.unknown(rest.shape[1], len(read)) @ orthonormal(read.T).T
        P = P + cross + cross.T
    return P, definite


def _on_busy_states(conditioning: Conditioning, hears_noise: bool) -> tuple[Plant, Array]:
    """Return the scaled plant without the modes on which P can grow, and its speeds."""
    problem = conditioning.problem
    plant = problem.enclosed()
    if problem.n > LARGEST_ORDER:
        return conditioning.forward(plant), conditioning.speeds
    A, Bd = (problem.unsampled.get(key, getattr(problem, key)) for key in ("A", "Bd"))
    if not hears_noise:
        Bd = Bd[:, :0]
    elif not problem.unsampled:
        A, Bd = _with_noise_cancelled(problem)
        plant = replace(plant, A=balls(A), Bd=balls(Bd))
    plant = conditioning.forward(plant)
    basis = without_idle_modes(A, Bd, partial(_is_inside, problem))
    if basis.shape[1] == 0:
        raise np.linalg.LinAlgError("no mode stands in the way")
    if basis.shape[1] == problem.n:
        return plant, conditioning.speeds
    basis = orthonormal(solve(balls(conditioning.T), basis))
    left = solve(product(basis.T, basis), basis.T)
    A, Bd = product(left, plant.A, basis), product(left, plant.Bd)
    reduced = replace(plant, A=A, Bd=Bd, C=product(plant.C, basis), Cz=product(plant.Cz, basis))
    return reduced, np.full(reduced.n, np.median(conditioning.speeds))


def _with_noise_cancelled(problem: ObserverProblem) -> tuple[Array, Array]:
    """Return A - K C and Bd - K Dd for a K on the protected sensors, which only shifts L."""
    protected = problem.faults.protected if problem.faults.limit else np.arange(problem.ny)
    rows = protected[independent_rows(problem.Dd[protected])]
    C, Dd = problem.C[rows], problem.Dd[rows]
    K = exact_solve(exact_product(Dd, Dd.T), exact_product(Dd, problem.Bd.T)).T
    return rationals(problem.A) - exact_product(K, C), rationals(problem.Bd) - exact_product(K, Dd)


def _is_inside(problem: ObserverProblem, pole: complex) -> bool:
    """Poles on the edge count as inside: P can grow on them too."""
    pole = np.exp(pole * problem.dt) if problem.unsampled else pole
    A = np.array([[pole]])
    loops = [System(A, A, A, A, problem.dt), *(stretched(problem, k, A) for k in limits(problem))]
    return all(abs(s.A.item()) <= 1 if s.dt else s.A.item().real <= 1e-60 for s in loops)


def _readings(problem: ObserverProblem, noise: Array, nearly_quiet: Array) -> Readings:
    faults = problem.faults
    groups = [faults.protected.tolist(), *(list(group) for group in faults.groups)]
    if not faults.limit:
        groups = [list(range(problem.ny))]
    # Sampling or a radius limits every gain, so only repeated readings have one to spare.
    is_limited = bool(problem.dt) or problem.pole_radius < math.inf
    kept: dict[int, int] = {}
    combinations, owners = [], []
    for owner, group in enumerate(groups, -1):
        if is_limited:
            rows = independent_rows(np.hstack([problem.C, noise])[group])
            kept |= {group[k]: owner for k in rows}
            continue
        loud = noise[group] * ~nearly_quiet[group][:, None]
        kept |= {group[k]: owner for k in independent_rows(loud)}
        quiet = exact_product(kernel(loud.T).T, np.eye(problem.ny)[group])
        combinations += list(quiet)
        owners += [owner] * len(quiet)
    eliminated = rationals(np.reshape(combinations, (-1, problem.ny)))
    return Readings(kept, eliminated, np.array(owners, dtype=int))
