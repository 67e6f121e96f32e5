"""From a suite to its tasks. Whatever is wrong with it is refused here, before anything runs."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import cache
from hashlib import sha256
from itertools import product
from os.path import isfile
from pathlib import Path
from typing import Any

from fdibench.errors import InputError, unknown
from fdibench.evaluation import blank_row
from fdibench.options import bind
from fdibench.problems.base import SCENARIOS
from fdibench.results.row import Row
from fdibench.solvers.sdp.choice import AUTO, Choice
from fdibench.solvers.sdp.engines import ENGINES
from fdibench.solvers.strategy import Strategy, strategies_for
from fdibench.studies.catalogue import CLAIMS, EXHIBITS
from fdibench.studies.instances import Instance, cell, instances, problem_sweep
from fdibench.studies.jobs import CaseJob, ClaimsJob, ExhibitJob
from fdibench.studies.suite import TIMEOUT, Fragment, Item, Study, Suite, beside
from fdibench.studies.sweeps import Sweep, backend_sweep, option_sweep
from fdibench.studies.tasks import Case, Plan, Simulation, Task
from fdibench.studies.timing import SHORT, Repeats
from fdibench.studies.usercode import code_digest
from fdibench.studies.versions import digest

MAX_CASES = 100_000
COLUMNS = {column.name for column in fields(Row)} | {"design_file", "format_version"}

Methods = list[tuple[Strategy, Sweep]]


def plan_suite(suite: Suite, versions: Mapping[str, str]) -> Plan:
    studies = [study for fragment in suite.fragments for study in fragment.studies]
    outlines, count = [], 0
    for study in studies:  # Count first: a sweep can be far too large to build.
        outlines.append(_outline(study))
        count += sum(len(sweep) * _count(study, methods) for _, sweep, methods in outlines[-1])
        if count > MAX_CASES:
            raise InputError(
                f"{study.where}: found {count:,} cases, above the limit of {MAX_CASES:,} a suite; "
                "shorten the sweeps, or split the suite"
            )
    planner = _Planner(digest(versions), max(part.repeats for part in suite.fragments))
    for study, outline in zip(studies, outlines, strict=True):
        for item, sweep, methods in outline:
            with _at(f"{study.where}: problems"):
                built = instances(item, sweep)
            for instance in built:
                planner.add(study, instance, methods)
    papers = {task.key: task for part in suite.fragments for task in planner.papers(part)}
    return Plan(planner.cases(), list(papers.values()), list(planner.simulations.values()))


@contextmanager
def _at(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _outline(study: Study) -> list[tuple[Item, Sweep, Methods]]:
    """Pair each problem's sweep with the strategies that its family has."""
    _backends(study)
    with _at(f"{study.where}: problems"):
        problems = [problem_sweep(item, study.folder) for item in study.problems]
    known = {family: strategies_for(family) for _, _, family in problems}
    names = {name for strategies in known.values() for name in strategies}
    with _at(f"{study.where}: strategies"):
        for item in study.strategies:
            if item.name not in names:
                raise InputError(unknown(f"{' or '.join(known)} strategy", str(item.name), names))
        methods = {family: _methods(study, known[family]) for family in known}
        for item, _, family in problems:
            if not methods[family]:
                raise InputError(
                    f"none applies to {getattr(item.name, 'name', item.name)}; add one of "
                    + ", ".join(sorted(known[family]))
                )
    with _at(f"{study.where}: against"):
        for entered in methods.values():
            _check_yardstick(study.labels["against"], entered)
    return [(item, sweep, methods[family]) for item, sweep, family in problems]


def _check_yardstick(name: str, methods: Methods) -> None:
    ways = sum(len(sweep) for strategy, sweep in methods if strategy.name == name)
    if name and not ways:
        raise InputError(unknown("strategy of this study", name, [s.name for s, _ in methods]))
    if ways > 1:
        raise InputError(f"the study runs {name} in {ways} ways; keep one set of its options")


def _methods(study: Study, known: Mapping[str, Strategy]) -> Methods:
    items = study.strategies or [Item(name, {}) for name in known]
    chosen = [(known[str(item.name)], item.values) for item in items if item.name in known]
    return [(strategy, option_sweep(strategy.propose, values)) for strategy, values in chosen]


def _backends(study: Study) -> list[str]:
    """Return each back end with its options as text, once for every point of their sweep."""
    with _at(f"{study.where}: backends"):
        sweeps = [
            (str(item.name), backend_sweep(str(item.name), item.values)) for item in study.backends
        ]
        if (count := sum(len(sweep) for _, sweep in sweeps)) > MAX_CASES:
            raise InputError(
                f"found {count:,}, above the limit of {MAX_CASES:,}; shorten the sweeps"
            )
        found = (str(Choice.of(name, options)) for name, sweep in sweeps for options in sweep)
        return list(dict.fromkeys(found))


def _choices(study: Study, strategy: Strategy) -> tuple[Sequence[str], Sequence[int]]:
    return (
        _backends(study) if strategy.uses_backend else [AUTO],
        study.seeds if strategy.uses_seed else [0],
    )


def _count(study: Study, methods: Methods) -> int:
    choices = ((sweep, *_choices(study, strategy)) for strategy, sweep in methods)
    return sum(len(sweep) * len(backends) * len(seeds) for sweep, backends, seeds in choices)


def _files_named(options: Mapping[str, Any], folder: Path) -> dict[str, Path]:
    """Find the options that name a file, which lies relative to the suite and keys its case."""
    paths = {
        key: beside(folder, str(value))
        for key, value in options.items()
        if isinstance(value, str | Path)
    }
    return {key: path.resolve() for key, path in paths.items() if path.suffix and isfile(path)}  # noqa: PTH113


class _Planner:
    def __init__(self, versions: str, repeats: int) -> None:
        self._versions, self._repeats = versions, repeats
        self._code = cache(code_digest)
        self._cases: list[Case] = []
        self._alike: dict[str, list[int]] = defaultdict(list)
        self.simulations: dict[str, Simulation] = {}

    def add(self, study: Study, instance: Instance, methods: Methods) -> None:
        cases = []
        for strategy, sweep in methods:
            choices = _choices(study, strategy)
            for given in sweep:
                with _at(f"{study.where}: strategies"):
                    options = strategy.bind(given)
                for backend, seed in product(*choices):
                    cases.append(self._case(study, instance, strategy, backend, seed, options))
                    self._keep(cases[-1])
        if study.simulate is not None:
            with _at(f"{study.where}: simulate"):
                self._simulate(study, instance, cases)

    def cases(self) -> list[Case]:
        """Return the cases, each option in a column that means nothing else in this suite."""
        taken = COLUMNS.union(*({*case.row.sizes, *case.row.parameters} for case in self._cases))

        kinds = {case.row.problem_id: case.row.plants for case in self._cases if case.row.plants}

        def with_options(case: Case) -> Case:
            options = case.options.items()
            columns = {f"option_{key}" if key in taken else key: cell(v) for key, v in options}
            row = replace(case.row, plants=kinds.get(case.row.problem_id, ""))
            return replace(case, row=replace(row, parameters=row.parameters | columns))

        return [with_options(case) for case in self._cases]

    def papers(self, fragment: Fragment) -> Iterator[Task]:
        # A short time-out is meant for cases, and would only lose the claims.
        limits = replace(fragment.limits, timeout=max(fragment.limits.timeout, TIMEOUT))
        with _at(f"{fragment.where}: claims"):
            for family in fragment.claims:
                key = digest(self._versions, "claims", family, self._code(CLAIMS.named(family)))
                yield Task(key, f"{family} claims", ClaimsJob(family), limits)
        with _at(f"{fragment.where}: exhibits"):
            for name in fragment.exhibits:
                key = digest(self._versions, "exhibit", name, self._code(EXHIBITS.named(name)))
                yield Task(key, name, ExhibitJob(name), limits)

    def _case(
        self,
        study: Study,
        instance: Instance,
        strategy: Strategy,
        backend: str,
        seed: int,
        options: dict[str, Any],
    ) -> Case:
        problem = instance.problem
        row = blank_row(problem, strategy, backend, seed, options)
        named = [ENGINES[Choice.of(backend).name]] if backend != AUTO else []
        code = [strategy.propose, type(problem), *named]
        files = _files_named(options, study.folder)
        contents = [sha256(path.read_bytes()).hexdigest() for path in files.values()]
        method = json.dumps([strategy.name, backend, seed, row.options, self._repeats, *contents])
        located = options | {key: str(path) for key, path in files.items()}
        # Repeats must not run a case into its time-out.
        repeats = Repeats(self._repeats, min(SHORT, study.limits.timeout / 10))
        return Case(
            digest(self._versions, problem.name, row.problem_id, method, *map(self._code, code)),
            f"{instance.label} {strategy.name}" + (f" on {backend}" if named else ""),
            CaseJob(problem, strategy.name, backend, seed, located, repeats),
            study.limits,
            replace(row, parameters=instance.columns, settings=instance.settings, **study.labels),
            instance.series + method,
            options,
        )

    def _keep(self, case: Case) -> None:
        """Add a case, unless another study has it. A sweep keeps all its rows, even equal ones."""
        columns = case.row.parameters
        for index in self._alike[case.key]:
            kept = self._cases[index]
            if all(columns.get(key, value) == value for key, value in kept.row.parameters.items()):
                labels = {name: text or case.labels[name] for name, text in kept.labels.items()}
                row = replace(kept.row, parameters=kept.row.parameters | columns, **labels)
                limits = max(kept.limits, case.limits, key=lambda limits: limits.timeout)
                self._cases[index] = replace(kept, row=row, limits=limits)
                return
        self._alike[case.key].append(len(self._cases))
        self._cases.append(case)

    def _simulate(self, study: Study, instance: Instance, cases: list[Case]) -> None:
        problem, name = instance.problem, f"{instance.problem.family}.{instance.label}"
        if problem.family not in SCENARIOS:
            raise InputError(f"the {problem.family} family has no simulation")
        options = bind(SCENARIOS[problem.family].run, study.simulate or {}, problem.family)
        while name in self.simulations:
            name += "'"
        limits = replace(study.limits, timeout=max(study.limits.timeout, TIMEOUT))
        keys = [case.key for case in cases]
        self.simulations[name] = Simulation(name, instance, options, keys, limits)
