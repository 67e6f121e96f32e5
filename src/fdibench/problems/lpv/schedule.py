"""The scheduling parameters as a user gives and reads them."""

from typing import Any

import numpy as np

from fdibench.errors import InputError
from fdibench.fields.reader import Fields
from fdibench.systems.arrays import Array
from fdibench.systems.box import Box

MAX_PARAMETERS = 8


def read_schedule(fields: Fields) -> Box:
    if "rho_lower" not in fields and "rho_upper" not in fields:
        return Box(np.zeros(0), np.zeros(0))
    lower, upper = fields.vector("rho_lower", "np"), fields.vector("rho_upper", "np")
    if len(lower) > MAX_PARAMETERS:
        raise fields.error("rho_lower", too_many_vertices(len(lower)))
    for k in np.flatnonzero(lower >= upper):
        raise fields.error(
            "rho_upper",
            f"found {upper[k]:g} for parameter {k + 1}, expected more than rho_lower = "
            f"{lower[k]:g}; fold a parameter that does not vary into the constant term",
        )
    return Box(lower, upper)


def inside(box: Box, rho: Any) -> Array:
    """Return a user's scheduling value as an array, or refuse it."""
    try:
        point = np.array(rho, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"rho: found {rho!r}, expected numbers") from None
    if len(point) != box.dimension:
        raise InputError(
            f"rho: found {len(point)} values, expected {box.dimension}, one a parameter"
        )
    for k in np.flatnonzero(~((box.lower <= point) & (point <= box.upper))):
        raise InputError(
            f"rho: parameter {k + 1} is {point[k]:g}, outside the box [{box.lower[k]:g}, "
            f"{box.upper[k]:g}], where nothing is guaranteed; choose a value inside, or "
            "widen rho_lower and rho_upper and design again"
        )
    return point


def too_many_vertices(parameters: int) -> str:
    return (
        f"{parameters} scheduling parameters make 2^{parameters} vertices, and the limit is "
        f"{MAX_PARAMETERS} parameters ({2**MAX_PARAMETERS} vertices); merge parameters that move "
        "together, or treat the weakest as disturbances"
    )


def at(point: Array) -> str:
    """Word a scheduling value for a message; a plant without parameters needs none."""
    return f" at rho = ({', '.join(f'{value:.6g}' for value in point)})" if len(point) else ""
