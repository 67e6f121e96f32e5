"""A plant that a Python function builds from the parameters. It is known only at points."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import cloudpickle
import numpy as np

from fdibench.errors import InputError, shown
from fdibench.fields.entries import dimensions, real_array
from fdibench.fields.reader import Fields
from fdibench.models.arithmetic import FLOATS, Arithmetic
from fdibench.models.parameters import Parameter, box_of
from fdibench.models.plant import Matrices
from fdibench.models.signals import Signals
from fdibench.models.tables import record
from fdibench.systems.arrays import Array

MAX_UNCERTAIN = 10
"""A file holds such a plant by its corners, of which there are two to this power."""


class Corners(dict[str, Any]):
    """A function's plant as plain data. Until it is written to a file, it keeps the function."""

    function: Callable[..., Any] | None = None


@dataclass(frozen=True, eq=False)
class FunctionPlant:
    """``corners`` stacks [A B Bd; C D Dd]. Without the function, they are blended in between."""

    function: Callable[..., Any] | None
    parameters: tuple[Parameter, ...]
    signals: Signals
    corners: Array
    dt: Any
    source: str

    @classmethod
    def from_fields(
        cls, fields: Fields, signals: Signals, parameters: tuple[Parameter, ...]
    ) -> Self:
        given, source = fields.value("plant", Any), f"{fields.source}: plant"
        box = box_of(parameters)
        if box.dimension > MAX_UNCERTAIN:
            raise InputError(
                f"{source}: found {box.dimension} uncertain parameters, over the limit of "
                f"{MAX_UNCERTAIN} for a function; write the entries as expressions"
            )
        function = given.function if isinstance(given, Corners) else given
        if not callable(function):
            corners = _stored(given, parameters, signals, source)
            return cls(None, parameters, signals, corners, None, source)
        names = [each.name for each in parameters if each.is_uncertain]
        nominal = {each.name: each.value for each in parameters}
        points = [nominal | dict(zip(names, vertex, strict=True)) for vertex in box.vertices]
        blocks = [_block(function, point, signals, source) for point in points]
        if len({block.shape for block in blocks}) > 1:
            raise InputError(f"{source}: the number of states changes with the parameters")
        dt = _called(function, nominal, source).dt
        return cls(function, parameters, signals, np.array(blocks), dt, source)

    def at(self, values: Mapping[str, Any], arithmetic: Arithmetic = FLOATS) -> Matrices:
        """Return the matrices at points given as floats, whose rounding nothing encloses."""
        stack = np.broadcast_shapes(*map(np.shape, values.values()))
        spread = {name: np.broadcast_to(value, stack) for name, value in values.items()}
        blocks = [
            self._block_at({name: float(value[index]) for name, value in spread.items()})
            for index in np.ndindex(stack)
        ]
        whole = arithmetic.array(np.reshape(blocks, (*stack, *self.corners.shape[1:])))
        n = whole.shape[-2] - len(self.signals.sensors)
        cuts = [n, n + len(self.signals.inputs)]
        top, bottom = np.split(whole, [n], axis=-2)
        return Matrices(*np.split(top, cuts, axis=-1), *np.split(bottom, cuts, axis=-1))

    def to_fields(self) -> dict[str, Any]:
        stored = Corners(
            limits=_limits(self.parameters).tolist(),
            corners=self.corners.reshape(-1, self.corners.shape[-1]).tolist(),
        )
        stored.function = self.function
        return {"plant": stored}

    def __reduce__(self) -> tuple[Any, ...]:
        """Carry the function by value, since pickle refuses a lambda."""
        data = self.parameters, self.signals, self.corners, self.dt, self.source
        return _unpickled, (self._pickled_function, *data)

    @cached_property
    def _pickled_function(self) -> bytes:
        return bytes(cloudpickle.dumps(self.function))

    def _block_at(self, values: dict[str, float]) -> Array:
        if self.function is not None:
            return _block(self.function, values, self.signals, self.source)
        point = np.array([values[each.name] for each in self.parameters if each.is_uncertain])
        return box_of(self.parameters).blend(self.corners, point)


def _unpickled(function: bytes, *data: Any) -> FunctionPlant:
    return FunctionPlant(cloudpickle.loads(function), *data)


def _called(function: Callable[..., Any], values: Mapping[str, Any], source: str) -> Any:
    """Call with the parameters as keywords, or as one dictionary if that is what it takes."""
    numbers = {name: float(value) for name, value in values.items()}
    try:
        arguments = list(inspect.signature(function).parameters.values())
        takes_one = len(arguments) == 1 and arguments[0].kind is not arguments[0].VAR_KEYWORD
        is_table = takes_one and arguments[0].name not in numbers
        system = function(numbers) if is_table else function(**numbers)
    except Exception as error:
        place = ", ".join(f"{name} = {value:g}" for name, value in numbers.items())
        raise InputError(
            f"{source}: the function fails at {place or 'its defaults'}: "
            f"{type(error).__name__}: {error}"
        ) from error
    if not all(hasattr(system, key) for key in (*"ABCD", "dt")):
        raise InputError(f"{source}: the function returns {shown(system)}, expected a StateSpace")
    return system


def _block(
    function: Callable[..., Any], values: Mapping[str, Any], signals: Signals, source: str
) -> Array:
    return system_block(_called(function, values, source), signals, source)


def system_block(system: Any, signals: Signals, source: str) -> Array:
    """Return [A B; C D] of a ``StateSpace`` whose inputs are the model's, then its disturbances."""
    try:
        block = real_array(np.block([[system.A, system.B], [system.C, system.D]]))
    except ValueError as error:
        raise InputError(f"{source}: [A B; C D]: {error}") from None
    expected = len(signals.sensors), len(signals.inputs) + len(signals.disturbances)
    if np.shape(system.D) != expected:
        raise InputError(
            f"{source}: found {dimensions(np.shape(system.D))} outputs and inputs, expected "
            f"{dimensions(expected)}: the sensors, and the inputs followed by the disturbances"
        )
    return block


def _limits(parameters: tuple[Parameter, ...]) -> Array:
    return np.array([[each.lower, each.upper] for each in parameters]).reshape(-1, 2)


def _stored(given: Any, parameters: tuple[Parameter, ...], signals: Signals, source: str) -> Array:
    fields = record(given, ("limits", "corners"), source, "an exported one, or a function")
    if not np.array_equal(fields.matrix("limits", len(parameters), 2), _limits(parameters)):
        raise InputError(
            f"{source}: it holds a function's values for other parameters; to change one, load "
            "the function again"
        )
    fields.limits_sizes = False
    rows = fields.matrix("corners", "rows", "columns")
    n = rows.shape[1] - len(signals.inputs) - len(signals.disturbances)
    count, height = len(box_of(parameters).corners), n + len(signals.sensors)
    if n < 1 or len(rows) != count * height:
        raise fields.error("corners", f"found {dimensions(rows.shape)}, which the names do not fit")
    return rows.reshape(count, height, -1)
