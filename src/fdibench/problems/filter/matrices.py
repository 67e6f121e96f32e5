"""A filter and its reference, as the named matrices of a design."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fdibench.fields.reader import Fields
from fdibench.options import Positive
from fdibench.problems.filter import reference as references
from fdibench.problems.filter.certificate import KEYS as CERTIFICATE_KEYS
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

FILTER_KEYS = ("Ak", "Bku", "Bky", "Ck", "Dku", "Dky")
SAMPLED_KEYS = ("Akd", "Bkud", "Bkyd", "Ckd", "Dkud", "Dkyd", "sample_time")
KEYS = (*FILTER_KEYS, *references.KEYS, *CERTIFICATE_KEYS, *SAMPLED_KEYS)


def named(detector: System, reference: System, inputs: int, **rest: Array) -> dict[str, Array]:
    """Name the matrices of a filter of (u, y) and its reference, leaving out the empty ones."""
    by_name = dict(zip(KEYS, [*_split(detector, inputs), *reference[:4]], strict=False)) | rest
    return {key: matrix for key, matrix in by_name.items() if matrix.size}


def named_sampled(sampled: System, inputs: int) -> dict[str, Array]:
    matrices = [*_split(sampled, inputs), np.array([[sampled.dt]])]
    return {key: matrix for key, matrix in zip(SAMPLED_KEYS, matrices, strict=True) if matrix.size}


def read(fields: Fields, sizes: Mapping[str, int]) -> dict[str, Any]:
    """Read a design. Without a reference it is judged against the identity."""
    nf, nu = sizes["nf"], sizes["nu"]
    detector, sampled = _read_filter(fields, FILTER_KEYS, "nk", sizes), {}
    if any(key in fields for key in SAMPLED_KEYS[:-1]):
        discrete = _read_filter(fields, SAMPLED_KEYS[:-1], "states of Akd", sizes)
        sampled = named_sampled(discrete._replace(dt=fields.value("sample_time", Positive)), nu)
    reference = reference_in({}, nf)
    if any(key in fields for key in references.KEYS):
        reference = references.read_reference(fields, nf)
    certificate = {
        key: fields.matrix(key, f"rows of {key}", f"columns of {key}")
        for key in CERTIFICATE_KEYS
        if key in fields
    }
    return named(detector, reference, nu, **certificate, **sampled)


def filter_in(
    matrices: Mapping[str, Array], sizes: Mapping[str, int], keys: tuple[str, ...] = FILTER_KEYS
) -> System:
    """Return the filter, from (u, y) to the residual."""
    nk, nf, ny, nu = len(matrices.get(keys[0], ())), sizes["nf"], sizes["ny"], sizes["nu"]
    shapes = [(nk, nk), (nk, nu), (nk, ny), (nf, nk), (nf, nu), (nf, ny)]
    Ak, Bku, Bky, Ck, Dku, Dky = _or_zero(matrices, keys, shapes)
    return System(Ak, np.hstack([Bku, Bky]), Ck, np.hstack([Dku, Dky]))


def sampled_in(matrices: Mapping[str, Array], sizes: Mapping[str, int]) -> System | None:
    if "sample_time" not in matrices:
        return None
    return filter_in(matrices, sizes, SAMPLED_KEYS[:-1])._replace(dt=matrices["sample_time"].item())


def reference_in(matrices: Mapping[str, Array], faults: int) -> System:
    nr = len(matrices.get("Ar", ()))
    A, B, C = _or_zero(matrices, references.KEYS[:3], [(nr, nr), (nr, faults), (faults, nr)])
    return System(A, B, C, matrices.get("Dr", np.eye(faults)))


def without(matrices: Mapping[str, Array], keys: tuple[str, ...]) -> dict[str, Array]:
    return {key: matrix for key, matrix in matrices.items() if key not in keys}


def _read_filter(
    fields: Fields, keys: tuple[str, ...], order: str, sizes: Mapping[str, int]
) -> System:
    nf, ny, nu = sizes["nf"], sizes["ny"], sizes["nu"]
    A, Bu, By, C, Du, Dy = keys
    static = references.has_no_states(fields, A, Bu, By, C)
    found = {
        A: fields.matrix(A, order, order, zero_if_absent=static),
        By: fields.matrix(By, order, ny, zero_if_absent=static),
        C: fields.matrix(C, nf, order, zero_if_absent=static),
        Dy: fields.matrix(Dy, nf, ny, zero_if_absent=not static),
        Bu: fields.matrix(Bu, order, nu, zero_if_absent=True),
        Du: fields.matrix(Du, nf, nu, zero_if_absent=True),
    }
    return filter_in(found, sizes, keys)


def _split(detector: System, inputs: int) -> list[Array]:
    A, B, C, D, _ = detector
    return [A, *np.hsplit(B, [inputs]), C, *np.hsplit(D, [inputs])]


def _or_zero(
    matrices: Mapping[str, Array], keys: tuple[str, ...], shapes: list[tuple[int, int]]
) -> list[Array]:
    return [matrices.get(key, np.zeros(shape)) for key, shape in zip(keys, shapes, strict=True)]
