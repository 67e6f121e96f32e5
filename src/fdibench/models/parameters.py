"""A model's physical parameters: fixed, within a tolerance, or between limits."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any

import numpy as np

from fdibench.errors import shown
from fdibench.fields.reader import Fields
from fdibench.formats.limits import MAGNITUDE
from fdibench.models.expressions import FUNCTIONS
from fdibench.models.parsing import NAME
from fdibench.models.tables import is_table, record, table_in
from fdibench.options import Range, convert
from fdibench.systems.box import Box

KEYS = ("value", "tolerance", "min", "max", "measured")
EXAMPLE = "{value = 5, tolerance = 0.1} or {min = 4, max = 6}"
MAX_UNCERTAIN = 64

Finite = Annotated[float, Range(-MAGNITUDE, MAGNITUDE)]


@dataclass(frozen=True)
class Parameter:
    """A constant between two limits, which are equal if it is known. ``value`` is nominal."""

    name: str
    value: float
    lower: float
    upper: float
    tolerance: float | None = None
    measured: bool = False

    @property
    def is_uncertain(self) -> bool:
        return self.lower < self.upper

    def to_field(self) -> Any:
        entry: dict[str, Any] = {"value": self.value}
        if self.tolerance is not None:
            entry["tolerance"] = self.tolerance
        elif self.is_uncertain:
            entry = {"min": self.lower, "max": self.upper}
            if self.value != (self.lower + self.upper) / 2:
                entry["value"] = self.value
        if self.measured:
            entry["measured"] = True
        return self.value if list(entry) == ["value"] else entry


def box_of(parameters: tuple[Parameter, ...]) -> Box:
    """Return the box of those that are uncertain."""
    limits = [[each.lower, each.upper] for each in parameters if each.is_uncertain]
    return Box(*np.reshape(limits, (-1, 2)).T)


def read_parameters(fields: Fields) -> tuple[Parameter, ...]:
    parameters = []
    for name, entry in table_in(fields, "parameters", "{mass = 1500}").items():
        if not NAME.fullmatch(name) or name in (*FUNCTIONS, "pi"):
            raise fields.error(
                "parameters",
                f"found the name {shown(name)}, expected a letter and then letters, digits or _, "
                f"other than pi, {', '.join(FUNCTIONS)}",
            )
        parameters.append(_parameter(name, entry, f"{fields.source}: parameters: {name}"))
    if (count := sum(parameter.is_uncertain for parameter in parameters)) > MAX_UNCERTAIN:
        raise fields.error(
            "parameters", f"found {count} uncertain ones, over the limit of {MAX_UNCERTAIN}"
        )
    return tuple(parameters)


def _parameter(name: str, entry: Any, where: str) -> Parameter:
    if not is_table(entry):
        value = convert(entry, Finite, where)
        return Parameter(name, value, value, value)
    fields = record(entry, KEYS, where, EXAMPLE)
    measured = fields.value("measured", bool, False)
    if "min" in fields or "max" in fields:
        return _between_limits(name, fields, measured)
    value, tolerance = fields.value("value", Finite), fields.value("tolerance", float, None)
    if tolerance is None:
        return Parameter(name, value, value, value, measured=measured)
    if not 0 <= tolerance <= 1:
        raise fields.error(
            "tolerance",
            f"found {tolerance:g}, expected a share from 0 to 1, such as 0.15 for 15%; "
            "for a wider range give min and max",
        )
    if tolerance and not value:
        raise fields.error("tolerance", "a share of the value 0 is no range; give min and max")
    # In decimals, so that 15% around 80,000 ends at 92,000 and not one float below it.
    centre, share = Fraction(repr(value)), Fraction(repr(tolerance))
    lower, upper = sorted([float(centre * (1 - share)), float(centre * (1 + share))])
    return Parameter(name, value, lower, upper, tolerance, measured)


def _between_limits(name: str, fields: Fields, measured: bool) -> Parameter:
    if "tolerance" in fields:
        raise fields.error("tolerance", "found limits too; give a tolerance, or min and max")
    lower, upper = fields.value("min", Finite), fields.value("max", Finite)
    if lower > upper:
        raise fields.error("min", f"found {lower:g}, above max = {upper:g}; swap them")
    value = fields.value("value", Finite, (lower + upper) / 2)
    if not lower <= value <= upper:
        raise fields.error("value", f"found {value:g}, outside min = {lower:g} to max = {upper:g}")
    return Parameter(name, value, lower, upper, measured=measured)
