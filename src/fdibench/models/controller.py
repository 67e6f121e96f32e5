"""A model's controller, from the readings y to the inputs u."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

from fdibench.errors import shown
from fdibench.fields.reader import Fields
from fdibench.models.arithmetic import FLOATS, Arithmetic
from fdibench.models.formulas import Axis, Formulas, order_of
from fdibench.models.parameters import Parameter
from fdibench.models.plant import axes_of, realised
from fdibench.models.signals import Signals
from fdibench.models.tables import is_table, record
from fdibench.systems.arrays import Array

Kind = Literal["none", "given", "sampled", "lqg"]
EXAMPLE = '"lqg", or a table of the matrices A, B, C and D'


@dataclass(frozen=True, eq=False)
class Controller:
    """A, B, C and D. Only the kind "given" is on the plant's time base; "none" is zero."""

    kind: Kind
    matrices: tuple[Formulas, ...]
    sample_time: float | None = None

    @classmethod
    def from_fields(
        cls, fields: Fields, signals: Signals, parameters: tuple[Parameter, ...]
    ) -> Self:
        """Read a controller. An "lqg" one comes back as zero, to be designed on the model."""
        given = realised(fields, "controller")
        if all(hasattr(given, key) for key in "ABCD"):
            given = {key: getattr(given, key) for key in "ABCD"}
        kind: Kind = "given"
        if not is_table(given):
            word = fields.value("controller", str, "none").strip().lower()
            if word not in ("none", "lqg"):
                raise fields.error("controller", f"found {shown(word)}, expected {EXAMPLE}")
            kind, given = "lqg" if word == "lqg" else "none", {}
        if kind != "none" and not signals.inputs:
            raise fields.error("controller", "found no inputs for it to drive; name them in inputs")
        own = record(given, [*"ABCD", "sample_time"], f"{fields.source}: controller", EXAMPLE)
        if kind == "given":
            for key in "ABC" if any(key in own for key in "ABC") else "D":
                if key not in own:
                    raise own.error(key, "missing; give A, B and C, or D alone, or all four")
        x = Axis(order_of(own, "A"), "state of the controller")
        u, _, y = axes_of(signals)
        shapes = {"A": (x, x), "B": (x, y), "C": (u, x), "D": (u, y)}
        matrices = tuple(Formulas.read(own, key, *shapes[key], parameters) for key in shapes)
        period = own.value("sample_time", float, None)
        return cls(kind if period is None else "sampled", matrices, period)

    def at(self, values: Mapping[str, Any], arithmetic: Arithmetic = FLOATS) -> list[Array]:
        return [matrix.at(values, arithmetic) for matrix in self.matrices]

    def to_fields(self) -> dict[str, Any]:
        if self.kind in ("none", "lqg"):
            return {} if self.kind == "none" else {"controller": self.kind}
        named = zip("ABCD", self.matrices, strict=True)
        table = {} if self.sample_time is None else {"sample_time": self.sample_time}
        return {
            "controller": table | {k: each.to_field() for k, each in named if each.numbers.size}
        }
