"""The filter problems of the zoo."""

from typing import Annotated, Any

import numpy as np

from fdibench.errors import InputError
from fdibench.options import Natural, NonNegative, Range
from fdibench.problems.filter.reference import all_pass
from fdibench.problems.zoo import States, generator, packaged
from fdibench.systems.arrays import Array, spectral_abscissa
from fdibench.systems.connection import series, side_by_side, static
from fdibench.systems.statespace import System, hinf_norm

Size = Annotated[int, Range(0, 500)]


@generator("jet-engine", "filter")
def jet_engine() -> dict[str, Any]:
    """The paper's jet engine: three states, faults and sensors, and a full uncertain block."""
    return packaged("filter", "jet-engine")


@generator("jet-engine-nmp", "filter")
def jet_engine_nmp() -> dict[str, Any]:
    """The jet engine with three right-half-plane fault zeros, where the reference matters."""
    return jet_engine() | {"C": np.eye(3), "Df": np.eye(3), "Bf": -np.diag([2.0, 3.0, 4.0])}


@generator("random-filter", "filter")
def random_filter(
    *,
    n: States = 4,
    nf: States = 2,
    ny: States | None = None,
    nu: Size = 1,
    nd: Size = 2,
    nq: Size = 2,
    rhp_zeros: Size = 0,
    radius: Annotated[float, Range(0, 0.99)] = 0.2,
    noise: NonNegative = 0.1,
    seed: Natural = 0,
) -> dict[str, Any]:
    """A Gaussian plant with a chosen number of right-half-plane zeros in its fault channel.

    ``ny`` is ``nf`` unless given. Delta is ``nq`` x ``nq``, and ``radius`` is the gain of the
    loop around it, so the plants are quadratically stable.
    """
    ny = nf if ny is None else ny
    if ny < nf:
        raise InputError(f"random-filter: ny: found {ny}, expected at least nf = {nf} sensors")
    if rhp_zeros > min(n, nf):
        raise InputError(
            f"random-filter: rhp_zeros: found {rhp_zeros}, expected at most one a fault and one "
            f"a state, here {min(n, nf)}"
        )
    rng = np.random.default_rng(seed)
    zeros = np.r_[rng.uniform(0.5, 3, rhp_zeros), np.zeros(nf - rhp_zeros)]
    lead = side_by_side([all_pass(np.array([z] if z else [])) for z in zeros])
    A, Bf, C, Df, _ = series(lead, _minimum_phase(rng, n - rhp_zeros, ny, nf))
    plant = {"A": A, "Bf": Bf, "C": C, "Df": Df}
    if nu:
        plant |= {"B": _draw(rng, n, nu), "D": _draw(rng, ny, nu)}
    if nd:
        plant |= {"Bd": noise * _draw(rng, n, nd), "Dd": noise * _draw(rng, ny, nd)}
    if nq:
        FA, EA, H = _draw(rng, n, nq), _draw(rng, nq, n), _draw(rng, nq, nq)
        share = radius / hinf_norm(System(A, FA, EA, H))
        root = np.sqrt(share)
        plant |= {"FA": root * FA, "FC": root * noise * _draw(rng, ny, nq)}
        plant |= {"EA": root * EA, "H": share * H}
        if nu:
            plant["EB"] = root * _draw(rng, nq, nu)
    return plant


def _draw(rng: np.random.Generator, rows: int, columns: int) -> Array:
    return np.asarray(rng.standard_normal((rows, columns)) / np.sqrt(columns))


def _minimum_phase(rng: np.random.Generator, n: int, ny: int, nf: int) -> System:
    """Return an orthonormal feedthrough plus dynamics of half its size, which has no RHP zero."""
    D = np.linalg.qr(_draw(rng, ny, nf)).Q
    if not n:
        return static(D)
    A, B, C = _draw(rng, n, n), _draw(rng, n, nf), _draw(rng, ny, n)
    A -= (spectral_abscissa(A) + 0.5) * np.eye(n)
    root = np.sqrt(0.5 / hinf_norm(System(A, B, C, 0 * D)))
    return System(A, root * B, root * C, D)
