"""The units of a run, each stored under a key made of all that decides its outcome."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fdibench.results.row import LABELS, Row
from fdibench.studies.instances import Instance
from fdibench.studies.jobs import CaseJob
from fdibench.studies.workers.protocol import Job, Limits


@dataclass(frozen=True, eq=False)
class Task:
    key: str
    name: str
    job: Job
    limits: Limits


@dataclass(frozen=True, eq=False)
class Case(Task):
    """A task that gives a row. Cases of one ``series`` differ only in the problem's size."""

    job: CaseJob
    row: Row
    series: str
    options: Mapping[str, Any]
    """As the suite gives them; in the job, a file's name is its full path."""

    @property
    def labels(self) -> dict[str, Any]:
        return {name: getattr(self.row, name) for name in LABELS}

    def is_larger_than(self, other: "Case") -> bool:
        own, others = self.row.sizes, other.row.sizes
        return own != others and all(own.get(name, -1) >= size for name, size in others.items())


@dataclass(frozen=True, eq=False)
class Simulation:
    """A scenario that waits for the designs of the cases with these keys."""

    name: str
    instance: Instance
    options: Mapping[str, Any]
    cases: list[str]
    limits: Limits


@dataclass(frozen=True)
class Plan:
    cases: list[Case]
    papers: list[Task]
    simulations: list[Simulation]
