"""Conditions of polynomial size that imply the inequalities of every pattern."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from fdibench.problems.observer.faults import Faults
from fdibench.problems.observer.requirements import SUFFIXES, Requirement
from fdibench.solvers.observer.conditioning import ScaledPlant
from fdibench.solvers.observer.shared.inequalities import group_terms
from fdibench.solvers.sdp.lmi import Affine, he, symmetric, symmetric_variable, variable
from fdibench.systems.arrays import Array


@dataclass(frozen=True, eq=False)
class SufficientCondition:
    """Matrices that must be negative, and a way to read their multipliers after the solve.

    F enters each matrix as He(U F M) with the pair (U, M) of its ``reach``, or not at all.
    """

    negative: Sequence[Affine]
    reach: Sequence[tuple[Array, Array] | None]
    certificate: Callable[[], dict[str, Array]]


def sufficient_condition(
    plant: ScaledPlant, P: Affine, F: Affine, may_split: bool = True
) -> SufficientCondition:
    parts = [condition_for(plant.faults, each, P, F, may_split) for each in plant.requirements]
    return SufficientCondition(
        [matrix for part in parts for matrix in part.negative],
        [pair for part in parts for pair in part.reach],
        lambda: {name: value for part in parts for name, value in part.certificate().items()},
    )


def condition_for(
    faults: Faults, requirement: Requirement, P: Affine, F: Affine, may_split: bool = True
) -> SufficientCondition:
    if faults.limit == 0:
        healthy = requirement.at(P, F, np.ones(faults.sensors))
        return SufficientCondition([healthy], [(requirement.lift, requirement.sensing)], dict)
    if faults.is_limited:
        return _by_budget(faults, requirement, P, F)
    return _by_scaling(faults, requirement, P, F, may_split)


def _by_scaling(
    faults: Faults, requirement: Requirement, P: Affine, F: Affine, may_split: bool
) -> SufficientCondition:
    """Return [T(0), R'; R, -He(S)] < 0 with R = [F' 0] + S [C Dd], S one block a group.

    With many sensors, the equivalent split form bounds each chunk's R' He(S)^-1 R by its own X,
    which keeps the blocks small and the cost linear in the sensors.
    """
    sensing, gains = requirement.sensing, (requirement.lift @ F).T
    protected = faults.patterns(np.ones(len(faults.groups)))
    blind, blind_reach = requirement.at(P, F, protected), protected[:, None] * sensing
    split = _chunks(faults, requirement.order) if may_split else [faults.groups]
    chunks = [(np.concatenate(c), _block_diagonal(c)) for c in split]
    borders = [(gains[sensors] + S @ sensing[sensors], he(S)) for sensors, S in chunks]

    def certificate() -> dict[str, Array]:
        whole = np.zeros((faults.sensors,) * 2)
        for sensors, S in chunks:
            whole[np.ix_(sensors, sensors)] = S.value
        return {"S" + SUFFIXES[requirement.key]: whole}

    def reach(*columns: Array) -> tuple[Array, Array]:
        M = np.hstack(columns)
        return np.pad(requirement.lift, [(0, M.shape[1] - requirement.order), (0, 0)]), M

    picks = [np.eye(faults.sensors)[:, sensors] for sensors, _ in chunks]
    if len(chunks) == 1:
        [(R, corner)] = borders
        whole = symmetric([[blind, R.T], [-corner]])
        return SufficientCondition([whole], [reach(blind_reach, *picks)], certificate)
    X = [symmetric_variable(requirement.order) for _ in chunks]
    parts = [-symmetric([[Xc, R.T], [corner]]) for Xc, (R, corner) in zip(X, borders, strict=True)]
    reaches = [reach(blind_reach), *(reach(0 * sensing, -pick) for pick in picks)]
    return SufficientCondition([blind + cp.sum(X), *parts], reaches, certificate)


def _by_budget(
    faults: Faults, requirement: Requirement, P: Affine, F: Affine
) -> SufficientCondition:
    """Charge each of at most k failures Z, and let X_g cover what group g costs beyond that."""
    lift, sensing, end = requirement.lift, requirement.sensing, SUFFIXES[requirement.key]
    Z = symmetric_variable(requirement.order)
    X = [symmetric_variable(requirement.order) for _ in faults.groups]
    terms = group_terms(faults, requirement, F)
    covered = [Xg + Z + term for Xg, term in zip(X, terms, strict=True)]
    total = requirement.at(P, F, np.ones(faults.sensors)) + faults.limit * Z + cp.sum(X)
    of_groups = [(lift, -member[:, None] * sensing) for member in faults.membership]
    return SufficientCondition(
        [total, *(-matrix for matrix in (Z, *X, *covered))],
        [(lift, sensing), *[None] * (1 + len(X)), *of_groups],
        lambda: {"Z" + end: Z.value, "X" + end: np.vstack([Xg.value for Xg in X])},
    )


def _chunks(faults: Faults, order: int) -> list[Sequence[tuple[int, ...]]]:
    groups = faults.groups
    size = len(groups) if faults.sensors <= 24 + 2 * order else max(2, order // 2)
    return [groups[start : start + size] for start in range(0, len(groups), size)]


def _block_diagonal(groups: Sequence[tuple[int, ...]]) -> Affine:
    """Return a variable with one full block a group."""
    owner = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    if len(owner) == len(groups):
        return cp.diag(variable(len(owner)))
    return cp.multiply(owner[:, None] == owner, variable(len(owner), len(owner)))
