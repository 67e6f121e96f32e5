"""What a runner and its workers say to each other."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol


class Job(Protocol):
    def prepare(self) -> None:
        """Import and warm up what the job needs, before its clock starts."""

    def run(self) -> Any: ...


@dataclass(frozen=True)
class Limits:
    """Wall-clock seconds and resident megabytes. No memory limit means a share of the machine's."""

    timeout: float
    memory_mb: float | None = None


@dataclass(frozen=True)
class Ending:
    """How a job ended: with a value, or with a status and a message in its place."""

    value: Any = None
    status: Literal["", "failed", "timeout", "out_of_memory"] = ""
    message: str = ""
    seconds: float | None = None
    peak_mb: float | None = None
    output: str = ""


Cancel = Callable[[], None]
Report = Callable[[Ending | BaseException], None]


class Pool(Protocol):
    @property
    def capacity(self) -> int:
        """How many jobs should be under way at a time."""

    def submit(self, job: Job, limits: Limits, report: Report) -> Cancel:
        """Start a job. ``report`` is called from another thread when it has ended."""

    def close(self) -> None:
        """Kill every worker."""
