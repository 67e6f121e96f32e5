"""A model's named signals and faults, with their sizes."""

from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np

from fdibench.errors import InputError, unknown
from fdibench.fields.reader import Fields
from fdibench.formats.limits import CHANNELS, MAGNITUDE
from fdibench.models.parameters import Finite
from fdibench.models.tables import record, table_in
from fdibench.options import Range, convert
from fdibench.systems.arrays import Array

GROUPS = ("inputs", "disturbances", "sensors")
FAULT_EXAMPLE = '{sensor = "gyro", size = 0.1}'

Size = Annotated[float, Range(0, MAGNITUDE)]
Site = Literal["sensor", "input"]


@dataclass(frozen=True)
class Signal:
    """A command, a disturbance, or a sensor with its noise; ``size`` is the largest magnitude."""

    name: str
    size: float


@dataclass(frozen=True)
class Fault:
    """An addition to the sensor or input of the number ``index``, counted from 0."""

    name: str
    size: float
    site: Site
    index: int


@dataclass(frozen=True)
class Signals:
    """What enters the loop, in this order: commands, disturbances, noises and faults."""

    inputs: tuple[Signal, ...]
    disturbances: tuple[Signal, ...]
    sensors: tuple[Signal, ...]
    faults: tuple[Fault, ...]
    operating_point: tuple[float, ...]
    """For each logged signal, the value in a log at which the model's is zero."""

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        inputs, disturbances, sensors = (_signals(fields, key) for key in GROUPS)
        if not sensors:
            raise fields.error(
                "sensors", "missing; name each row of C with the size of its noise: {gyro = 0.004}"
            )
        for name, count in Counter(names_of((*inputs, *disturbances, *sensors))).items():
            if count > 1:
                raise InputError(f"{fields.source}: two signals are named {name!r}; rename one")
        sites = {"sensor": names_of(sensors), "input": names_of(inputs)}
        declared = table_in(fields, "faults", f"{{bias = {FAULT_EXAMPLE}}}")
        faults = tuple(
            _fault(name, entry, sites, f"{fields.source}: faults: {name}")
            for name, entry in declared.items()
        )
        offsets = _operating_point(fields, names_of((*inputs, *sensors)))
        return cls(inputs, disturbances, sensors, faults, offsets)

    def to_fields(self) -> dict[str, Any]:
        tables: dict[str, dict[str, Any]] = {
            key: {signal.name: signal.size for signal in getattr(self, key)} for key in GROUPS
        }
        tables["faults"] = {
            fault.name: {fault.site: self.site_of(fault).name, "size": fault.size}
            for fault in self.faults
        }
        offsets = zip(self.logged, self.operating_point, strict=True)
        tables["operating_point"] = {name: value for name, value in offsets if value}
        return {key: table for key, table in tables.items() if table}

    @property
    def logged(self) -> list[str]:
        """The names of the loop's outputs: the inputs u, then the sensors y."""
        return names_of((*self.inputs, *self.sensors))

    @property
    def sizes(self) -> Array:
        """The size of each of the loop's inputs."""
        return sizes_of((*self.inputs, *self.disturbances, *self.sensors, *self.faults))

    @property
    def healthy(self) -> int:
        """How many of the loop's inputs come before the faults."""
        return len(self.inputs) + len(self.disturbances) + len(self.sensors)

    def site_of(self, fault: Fault) -> Signal:
        return (self.sensors if fault.site == "sensor" else self.inputs)[fault.index]

    def fault_matrix(self, site: Site) -> Array:
        """Return the zeros and ones that add the faults to the readings, or to the inputs."""
        matrix = np.zeros(
            (len(self.sensors if site == "sensor" else self.inputs), len(self.faults))
        )
        for column, fault in enumerate(self.faults):
            if fault.site == site:
                matrix[fault.index, column] = 1.0
        return matrix


def names_of(signals: tuple[Signal | Fault, ...]) -> list[str]:
    return [signal.name for signal in signals]


def sizes_of(signals: tuple[Signal | Fault, ...]) -> Array:
    return np.array([signal.size for signal in signals], dtype=float)


def _signals(fields: Fields, key: str) -> tuple[Signal, ...]:
    table = table_in(fields, key, "{name = size}")
    if len(table) > CHANNELS:
        raise fields.error(key, f"found {len(table):,} names, over the limit of {CHANNELS:,}")
    return tuple(
        Signal(name, convert(size, Size, f"{fields.source}: {key}: {name}"))
        for name, size in table.items()
    )


def _fault(name: str, entry: Any, sites: dict[str, list[str]], where: str) -> Fault:
    fields = record(entry, ("sensor", "input", "size"), where, FAULT_EXAMPLE)
    if ("sensor" in fields) == ("input" in fields):
        raise InputError(f"{where}: expected either a sensor or an input, as in {FAULT_EXAMPLE}")
    site: Site = "sensor" if "sensor" in fields else "input"
    target = fields.value(site, str)
    if target not in sites[site]:
        raise fields.error(site, unknown(site, target, sites[site]))
    if not (size := fields.value("size", Size)):
        raise fields.error("size", "found 0, expected a size above 0")
    return Fault(name, size, site, sites[site].index(target))


def _operating_point(fields: Fields, logged: list[str]) -> tuple[float, ...]:
    table = table_in(fields, "operating_point", "{level = 12.4}")
    for name in table:
        if name not in logged:
            raise fields.error("operating_point", unknown("input or sensor", name, logged))
    where = f"{fields.source}: operating_point"
    return tuple(convert(table.get(name, 0.0), Finite, f"{where}: {name}") for name in logged)
