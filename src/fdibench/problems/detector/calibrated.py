"""A monitor that knows no model, as the scenario runs it beside the designs."""

from collections.abc import Callable
from dataclasses import dataclass

from fdibench.problems.design import Design
from fdibench.systems.arrays import Array

Watch = Callable[[Array], tuple[Array, Array]]
"""From logs by sample, run and signal, to a score that is an alarm above 1, and the names."""

CAPTION = (
    " A calibrated monitor promises nothing, and holds only for runs like those that it was fitted "
    "to. It names a signal, which counts for each fault on that signal."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibrated(Design):
    watch: Watch
