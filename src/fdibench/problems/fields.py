"""A user's named values, read with their types and shapes checked."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fdibench.errors import InputError, unknown
from fdibench.options import Positive, convert
from fdibench.systems.arrays import Array

Size = int | str


class Fields:
    """The values of one problem or design, whatever file format they came in.

    A size is a number, or a name such as ``"n"`` that the first matrix to use it fixes.
    """

    def __init__(self, values: Mapping[str, Any], keys: Iterable[str], source: str) -> None:
        self.source = source
        self.sizes: dict[str, int] = {}
        self._values = {key: value for key, value in values.items() if value is not None}
        known = list(keys)
        for key in values:
            if key not in known:
                raise InputError(f"{source}: {unknown('key', key, known)}")

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def error(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.source}: {key}: {problem}")

    def value(self, key: str, kind: Any, default: Any = ...) -> Any:
        """Read a number, a choice, text or a list, of any type that an option may have."""
        if key not in self and default is not ...:
            return default
        return convert(self._required(key), kind, f"{self.source}: {key}")

    def matrix(self, key: str, rows: Size, columns: Size, *, zero_if_absent: bool = False) -> Array:
        """Read a matrix. An absent one that may be zero has no rows or columns of a new size."""
        return self.array(key, (rows, columns), zero_if_absent=zero_if_absent)

    def vector(self, key: str, length: Size, *, zero_if_absent: bool = False) -> Array:
        return self.array(key, (length,), zero_if_absent=zero_if_absent)

    def stack(self, key: str, count: Size, rows: Size, columns: Size) -> Array:
        """Read a list of equal-sized matrices."""
        return self.array(key, (count, rows, columns))

    def array(self, key: str, shape: tuple[Size, ...], *, zero_if_absent: bool = False) -> Array:
        if zero_if_absent and key not in self:
            return np.zeros(
                [self.sizes.setdefault(s, 0) if isinstance(s, str) else s for s in shape]
            )
        try:
            array = np.array(self._required(key), dtype=float)
        except (TypeError, ValueError) as error:
            raise self.error(key, str(error)) from None
        if not np.isfinite(array).all():
            raise self.error(key, "found NaN or infinity, expected finite numbers")
        expected = [
            self.sizes.setdefault(size, found) if isinstance(size, str) else size
            for size, found in zip(shape, array.shape, strict=False)
        ]
        if array.ndim != len(shape) or list(array.shape) != expected:
            raise self.error(key, f"found shape {array.shape}, expected {shape} = {expected}")
        return array

    def require_continuous_time(self, family: str) -> None:
        if self.value("dt", float, 0.0) != 0:
            raise self.error("dt", f"the {family} family needs a continuous-time plant (dt = 0)")

    def sample_time(self, family: str, default: float) -> float:
        """Read the sample time of a family that works in discrete time."""
        if self.value("dt", float, default) == 0:
            raise self.error(
                "dt",
                f"found 0, a continuous-time plant, but the {family} family works in discrete "
                "time; discretise the plant and give its sample time",
            )
        return float(self.value("dt", Positive, default))

    def _required(self, key: str) -> Any:
        if key not in self:
            raise self.error(key, "missing")
        return self._values[key]
