"""Fitting an array to the shape that a field needs, where only one reading fits."""

from collections.abc import Iterator, Mapping

import numpy as np

from fdibench.fields.entries import dimensions
from fdibench.formats.values import MatlabArray
from fdibench.systems.arrays import Array

Size = int | str
Shape = tuple[Size, ...]


def fitted(array: Array, shape: Shape, sizes: Mapping[str, int]) -> Array | None:
    """Return the array in the given shape, or None; raise `ValueError` if it fits in two ways.

    >>> fitted(np.ones(3), ("n", "nd"), {"n": 3}).shape
    (3, 1)
    """
    for readings in _readings(array, len(shape)):
        fitting = [reading for reading in readings if fits(reading.shape, shape, sizes)]
        if any(not np.array_equal(reading, fitting[0]) for reading in fitting):
            mend = (
                "save the matrices as a cell array, as num2cell(X, [1 2]) does"
                if array.ndim == 3
                else "write each row in its own brackets"
            )
            raise ValueError(
                f"found {dimensions(array.shape)}, which fits {dimensions(shape)} in more than "
                f"one way; {mend}"
            )
        if fitting:
            return np.array(fitting[0], order="C")
    return None


def fits(found: tuple[int, ...], shape: Shape, sizes: Mapping[str, int]) -> bool:
    known = dict(sizes)
    return len(found) == len(shape) and all(
        length == (known.setdefault(size, length) if isinstance(size, str) else size)
        for length, size in zip(found, shape, strict=True)
    )


def _readings(array: Array, axes: int) -> Iterator[list[Array]]:
    """Yield groups of equally plausible readings, the most plausible first."""
    is_matlab = isinstance(array, MatlabArray)
    if array.ndim == axes:
        yield [array, np.moveaxis(array, -1, 0)] if is_matlab and axes == 3 else [array]
    if (array.ndim, axes) == (2, 3):
        yield [array[None]]
        yield [array[:, :, None], array[:, None, :]]
    is_flat = array.ndim < 2 or (is_matlab and array.shape == (1, array.size))
    if is_flat or (axes == 1 and array.size in array.shape):
        yield [array.reshape(np.where(np.arange(axes) == axis, -1, 1)) for axis in range(axes)]
