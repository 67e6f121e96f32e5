"""The text of ``fdibench list``."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from fdibench.cli.display import aligned
from fdibench.errors import NoDesign
from fdibench.options import describe
from fdibench.problems.base import FAMILIES, SCENARIOS
from fdibench.problems.zoo import ZOO
from fdibench.solvers.sdp.backend import AUTO, AUTO_ORDER, Backend
from fdibench.solvers.sdp.choice import Choice, options_of, worded
from fdibench.solvers.sdp.engines import ENGINES
from fdibench.solvers.sdp.lmi import symmetric_variable
from fdibench.solvers.strategy import EVERY_FAMILY, STRATEGIES
from fdibench.studies.suite import built_in_suites


def _problems() -> str:
    groups = {
        family: {g.name: _entry(g.build, "--set") for g in ZOO.values() if g.family == family}
        | {"(fields)": ", ".join(problem_type.keys)}
        for family, problem_type in FAMILIES.items()
    }
    return _grouped("Problems; --set takes their parameters and their family's fields", groups)


def _strategies() -> str:
    groups = {
        "any family with a search space" if family == EVERY_FAMILY else family: {
            s.name: f"({s.kind}{', default' * s.default}) {_entry(s.propose, '--option')}"
            for s in STRATEGIES.values()
            if s.family == family
        }
        for family in (*FAMILIES, EVERY_FAMILY)
    }
    return _grouped("Strategies", groups)


def _scenarios() -> str:
    lines = {family: _entry(scenario.run, "--option") for family, scenario in SCENARIOS.items()}
    return f"Scenarios, for simulate\n{aligned(lines)}"


def _backends() -> str:
    lines = {AUTO: f"(default) The first good answer of {', '.join(AUTO_ORDER)}."}
    for name, solve in ENGINES.items():
        obstacle = _obstacle(name)
        state = "(not at hand)" if obstacle else "(at hand)"
        usual = worded(Choice.of(name).settings)
        parts = [f"{state} {_summary(solve)}", obstacle, usual and f"Runs with {usual}"]
        parts.append(f"--backend-option {', '.join(options_of(name))}")
        lines[name] = "\n".join(filter(None, parts))
    return f"Back ends\n{aligned(lines)}"


def _suites() -> str:
    return f"Suites, for run\n  {', '.join(built_in_suites())}"


def _obstacle(backend: str) -> str:
    """Give a back end the smallest of SDPs, and return why it did not solve it, if so."""
    X = symmetric_variable(2)
    try:
        Backend(backend).minimize(X[0, 0] + X[1, 1], positive=[X])
    except NoDesign as refusal:
        return str(refusal)
    return ""


def _summary(function: Callable[..., Any]) -> str:
    return (inspect.getdoc(function) or "").partition("\n")[0]


def _entry(function: Callable[..., Any], flag: str) -> str:
    options = describe(function)
    return _summary(function) + (f"\n{flag} {', '.join(options)}" if options else "")


def _grouped(title: str, groups: Mapping[str, Mapping[str, str]]) -> str:
    blocks = (f"  {name}\n{aligned(lines, '    ')}" for name, lines in groups.items() if lines)
    return "\n".join([title, *blocks])


SECTIONS: dict[str, Callable[[], str]] = {
    "problems": _problems,
    "strategies": _strategies,
    "scenarios": _scenarios,
    "backends": _backends,
    "suites": _suites,
}
