"""Why a design is hardly better than reporting zero. This is advice, and proves nothing."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, orth

from fdibench.problems.lpv.grid import Grid
from fdibench.problems.lpv.model import Channel, physical_channels, reduced
from fdibench.problems.lpv.scales import Scales
from fdibench.problems.lpv.schedule import at
from fdibench.problems.lpv.statement import Statement
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System, hinf_norm

USELESS = 0.9
PER_AXIS, MOST_POINTS, FREQUENCIES = 3, 5, 8


class BlindSpot(NamedTuple):
    """Faults and disturbances of these sizes, times exp(s t), leave no trace at a point.

    Missing them costs ``share`` of |Q|^2.
    """

    share: float
    f: Array
    d: Array
    s: complex
    point: Array


def uselessness(grid: Grid, bound: float) -> str:
    """Word the note for a bound within 10% of reporting zero, or return ""."""
    problem = grid.problem
    if bound < USELESS * problem.scale:
        return ""
    relation = "within 10% of" if bound <= 1.1 * problem.scale else "worse than"
    opening = f"this design is {relation} reporting zero, which costs {problem.scale:.4g}"
    spot = _worst_spot(problem)
    if spot is None or spot.share < 0.5:
        noise = ", lower noise_density or fault_bandwidth" if problem.objective != "gains" else ""
        return (
            f"{opening}: it does not follow {_named(_worst_followed(grid))}. Try a lower "
            f"decay_rate, a higher pole_radius or gain_bound{noise}, a smaller box, or another "
            "sensor"
        )
    faults = _named(spot.f > 0.3 * spot.f.max())
    if np.linalg.norm(spot.d) > 1e-6 * np.linalg.norm(spot.f):
        rival = f"a smaller disturbance at {abs(spot.s):.3g} rad/s"
        mend = "Check that E is in the intended units, add a sensor that tells them apart"
    else:
        pole = f"{spot.s.real:.3g}" + (f" +- {abs(spot.s.imag):.3g}j" if spot.s.imag else "")
        rival = f"the plant's own motion at s = {pole}"
        mend = "Add a trusted sensor that sees this motion, take a sensor's column out of F"
    return (
        f"{opening}: it cannot see {faults}, which can read like {rival}{at(spot.point)}. "
        f"{mend}, or ask with Q for the other faults only"
    )


def _worst_spot(problem: Statement) -> BlindSpot | None:
    plant, bare = problem.plant, reduced(problem.plant)
    units = Scales.of(bare, problem.limits)
    scaled, (n, nf) = units.scaled(bare), (plant.sizes["n"], plant.sizes["nf"])
    B, D, _ = (np.concatenate(parts, 2) for parts in zip(*scaled.channels.values(), strict=True))
    sizes = np.concatenate([[units.inputs[k]] * c.B.shape[2] for k, c in bare.channels.items()])
    Q = plant.Q
    if problem.objective == "variance" and plant.signals:
        Q = Q * plant.signals.fault_rms
        sizes /= np.r_[plant.signals.fault_rms, plant.signals.disturbance_rms][: len(sizes)]
    spots = []
    for point in plant.box.sample(PER_AXIS, MOST_POINTS):
        pencil = plant.box.blend(np.block([[scaled.A, B], [scaled.H, D]]), point)
        for s in _suspects(np.linalg.eigvals(pencil[:n, :n])):
            shifted = pencil - s * np.pad(np.eye(n), [(0, len(pencil) - n), (0, len(sizes))])
            silent = null_space(shifted, 1e-10)[n:]
            if np.abs(silent).max(initial=0) > 1e-8:
                inputs = orth(sizes[:, None] * silent, 1e-8)
                _, values, right = np.linalg.svd(Q @ inputs[:nf], full_matrices=False)
                worst = np.linalg.norm(
                    inputs @ right[values >= USELESS * values[0]].conj().T, axis=1
                )
                share = (values[0] / np.linalg.norm(Q, 2)) ** 2
                spots.append(BlindSpot(share, worst[:nf], worst[nf:], s * units.rate, point))
    return max(spots, key=lambda spot: round(spot.share, 6), default=None)


def _suspects(poles: Array) -> list[complex]:
    """Return constants, the modes that do not decay, and sinusoids at the plant's frequencies."""
    lasting = poles[(poles.real >= 0) & (poles.imag >= 0)][:FREQUENCIES]
    return [0j, *lasting.astype(complex), *(1j * np.unique(np.abs(poles))[:FREQUENCIES])]


def _worst_followed(grid: Grid) -> Array:
    """Mark the faults whose error is largest against their own size, in the grid's middle."""
    problem, k = grid.problem, len(grid.shares) // 2
    channel = physical_channels(problem.plant, problem.model.sensors)["fault"]
    point = problem.plant.box.at(grid.shares[k])
    frozen = Channel(*(problem.plant.box.blend(stack, point) for stack in channel))
    A, B, C, D = (X[k] for X in grid.model.error_system(grid.L, grid.M, frozen)[:4])
    errors = np.array([hinf_norm(System(A, B[:, [j]], C, D[:, [j]])) for j in range(B.shape[1])])
    sizes = np.linalg.norm(problem.plant.Q, axis=0)
    shares = np.divide(errors, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
    return np.asarray(shares >= USELESS * shares.max())


def _named(marked: Array) -> str:
    return f"the fault f({', '.join(map(str, np.flatnonzero(marked) + 1))})"
