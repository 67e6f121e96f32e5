"""A box of uncertain parameters from two lists of limits."""

import numpy as np

from fdibench.fields.reader import Fields
from fdibench.systems.box import Box


def read_box(fields: Fields, lower_key: str, upper_key: str, count: int) -> Box:
    lower, upper = fields.vector(lower_key, count), fields.vector(upper_key, count)
    for k in np.flatnonzero(lower > upper):
        raise fields.error(
            lower_key,
            f"the bounds of parameter {k + 1} are reversed: found {lower[k]:g}, above {upper_key} "
            f"= {upper[k]:g}; swap them",
        )
    return Box(lower, upper)
