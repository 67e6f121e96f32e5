"""A user's named values, read with their types and shapes checked."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, get_args, get_origin

import numpy as np

from fdibench.errors import InputError
from fdibench.fields.descriptor import divided
from fdibench.fields.entries import dimensions, is_empty, real_array
from fdibench.fields.keys import Keys
from fdibench.fields.shapes import Shape, fits, fitted
from fdibench.fields.shapes import Size as Size
from fdibench.fields.systems import GivenSystem, as_system, is_system
from fdibench.formats.limits import CHANNELS, STATES
from fdibench.formats.values import Unusable
from fdibench.options import convert, is_nothing
from fdibench.systems.arrays import Array

UNSPECIFIED = -1.0
"""MATLAB's sample time for a discrete-time plant whose period is not given."""
TRANSPOSED = "is it transposed?"


class FieldError(InputError):
    """The refusal of one field."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


@contextmanager
def blaming(*place: str) -> Iterator[None]:
    """Turn the `ValueError` of a value into a refusal that names its source and key."""
    try:
        yield
    except ValueError as error:
        raise InputError(": ".join([*place, str(error)])) from None


class Fields:
    """The values of one problem or design, whatever file format they came in.

    A size is a number, or a name such as ``"n"`` that the first matrix to use it fixes. A null
    or an empty value counts as absent.
    """

    limits_sizes = True

    def __init__(self, values: Mapping[str, Any], keys: Iterable[str], source: str) -> None:
        self.source = source
        self.sizes: dict[str, int] = {}
        self.on_states: list[str] = []
        """The arrays read so far that have a row or a column for each state."""
        self._fixed_by: dict[str, str] = {}
        self._descriptors: dict[str, tuple[Any, str]] = {}
        given = Keys(keys).matched(values, source)
        self._values = {key: value for key, value in given.items() if value is not None}

    def __contains__(self, key: str) -> bool:
        value = self._values.get(key)
        return not is_empty(value) and not is_nothing(value)

    def error(self, key: str, problem: str) -> InputError:
        return FieldError(f"{self.source}: {key}: {problem}", key)

    def divide(self, keys: Collection[str], descriptor: Any, name: str) -> None:
        """Have these matrices read as E^-1 times what is given."""
        self._descriptors = dict.fromkeys(keys, (descriptor, name))

    def system(self, key: str) -> GivenSystem | None:
        """Read a whole system, such as a transfer function, if that is what the key holds."""
        if not is_system(value := self._values.get(key)):
            return None
        try:
            return as_system(value)
        except ValueError as error:
            raise self.error(key, str(error)) from None

    def value(self, key: str, kind: Any, default: Any = ...) -> Any:
        """Read a number, a choice, text or a list, of any type that an option may have."""
        if key not in self:
            given = self._values.get(key)
            if not is_nothing(given) and get_origin(kind) in (list, tuple):
                return convert([], kind, f"{self.source}: {key}")
            if isinstance(given, str) and given.strip().lower() in get_args(kind):
                return given.strip().lower()  # Here "none" is one of the choices.
            if default is not ...:
                return default
        given = self._required(key)
        try:
            return convert(given, kind, f"{self.source}: {key}")
        except InputError as error:
            raise FieldError(str(error), key) from None

    def matrix(self, key: str, rows: Size, columns: Size, *, zero_if_absent: bool = False) -> Array:
        """Read a matrix. An absent one that may be zero has no rows or columns of a new size."""
        return self.array(key, (rows, columns), zero_if_absent=zero_if_absent)

    def vector(self, key: str, length: Size, *, zero_if_absent: bool = False) -> Array:
        return self.array(key, (length,), zero_if_absent=zero_if_absent)

    def stack(self, key: str, count: Size, rows: Size, columns: Size) -> Array:
        """Read a list of equal-sized matrices."""
        return self.array(key, (count, rows, columns))

    def array(self, key: str, shape: Shape, *, zero_if_absent: bool = False) -> Array:
        has_no_entries = 0 in self._filled(shape)
        if key not in self and (zero_if_absent or has_no_entries):
            return self._zeros(shape)
        value = self._required(key, f"missing, expected {self._expected(shape)}")
        if is_system(value):
            raise self.error(key, "found a whole system; name one of its matrices, as in G.B")
        declared = getattr(value, "shape", ())
        if len(shape) == 2 and fits(declared, shape, self.sizes):
            self._check_limits(key, declared, shape)  # Before a sparse matrix is made dense.
        try:
            given = real_array(value)
            array = fitted(given, shape, self.sizes)
        except ValueError as error:
            raise self.error(key, str(error)) from None
        if array is not None:
            return self._divided(key, self._sized(key, array, shape))
        if zero_if_absent and given.size == 1 and not given.any():  # As in ss(A, B, C, 0).
            return self._zeros(shape)
        complaint = f"found {dimensions(given.shape)}, expected {self._expected(shape)}"
        if given.ndim == 2 and fits(given.T.shape, shape, self.sizes):
            complaint += f"; {TRANSPOSED}"
        raise self.error(key, complaint)

    def require_continuous_time(self, family: str) -> None:
        if dt := self._sample_time():
            found = "a discrete-time plant" if dt == UNSPECIFIED else f"the sample time {dt:g}"
            raise self.error(
                "dt",
                f"found {found}, but the {family} family works in continuous time; give a "
                "continuous-time plant, with dt = 0 or no dt",
            )

    def sample_time(self, family: str, default: float) -> float:
        """Read the sample time of a family that works in discrete time."""
        dt = self._sample_time()
        if dt == 0:
            raise self.error(
                "dt",
                f"found 0, a continuous-time plant, but the {family} family works in discrete "
                "time; discretise the plant and give its sample time",
            )
        return default if dt is None or dt == UNSPECIFIED else dt

    def time_base(self) -> float:
        """Read the sample time of a family that takes either time base: 0 is continuous."""
        dt = self._sample_time() or 0.0
        return 1.0 if dt == UNSPECIFIED else dt

    def _sample_time(self) -> float | None:
        if self._values.get("dt") is True:  # python-control's way to leave the period open.
            return UNSPECIFIED
        dt: float | None = self.value("dt", float, None)
        if dt is not None and dt != UNSPECIFIED and not 0 <= dt < math.inf:
            raise self.error("dt", f"found {dt:g}, expected 0 or a sample time above 0")
        return dt

    def _required(self, key: str, complaint: str = "missing") -> Any:
        if key not in self:
            raise self.error(key, complaint)
        if isinstance(value := self._values[key], Unusable):
            raise self.error(key, str(value))
        return value

    def _divided(self, key: str, array: Array) -> Array:
        if key not in self._descriptors:
            return array
        descriptor, name = self._descriptors[key]
        try:
            return real_array(divided(descriptor, array))
        except ValueError as error:
            raise InputError(f"{self.source}: {name}: {error}") from None

    def _filled(self, shape: Shape) -> Shape:
        """Put in the sizes that are known by now."""
        return tuple(self.sizes.get(s, s) if isinstance(s, str) else s for s in shape)

    def _zeros(self, shape: Shape) -> Array:
        for size in shape:
            if isinstance(size, str):
                self.sizes.setdefault(size, 0)
        return np.zeros([int(size) for size in self._filled(shape)])

    def _sized(self, key: str, array: Array, shape: Shape) -> Array:
        self._check_limits(key, array.shape, shape)
        if "n" in shape:
            self.on_states.append(key)
        for size, found in zip(shape, array.shape, strict=True):
            if isinstance(size, str) and size not in self.sizes:
                self.sizes[size], self._fixed_by[size] = found, key
        return array

    def _check_limits(self, key: str, lengths: tuple[int, ...], shape: Shape) -> None:
        for size, found in zip(shape, lengths, strict=True):
            limit = STATES if size == "n" else CHANNELS
            if self.limits_sizes and isinstance(size, str) and found > limit:
                raise self.error(key, f"found {size} = {found:,}, over the limit of {limit:,}")

    def _expected(self, shape: Shape) -> str:
        """Word a shape with what is known of it, as in "nz x 4 (n = 4, from A)"."""
        known = []
        for name in dict.fromkeys(shape):
            if isinstance(name, str) and name in self.sizes:
                origin = f", from {self._fixed_by[name]}" if name in self._fixed_by else ""
                known.append(f"{name} = {self.sizes[name]}{origin}")
        wording = dimensions(self._filled(shape))
        return f"{wording} ({'; '.join(known)})" if known else wording
