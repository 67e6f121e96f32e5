"""The README's figures are those of the reference run.

Each function under `@finding` words one from `results/reference`, or gives "" if the run did not
measure it. After a new run, a failure prints the words to put in the README.
"""

import math
import re
from pathlib import Path

import pytest

import fdibench
from fdibench.results.store import read_record

ROOT = Path(__file__).parents[1]
FINDINGS = []
NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d+)?")


def finding(function):
    FINDINGS.append(function)
    return function


@pytest.fixture(scope="module")
def run():
    return read_record(ROOT / "results" / "reference")


@pytest.fixture(scope="module")
def section():
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    [found] = re.findall(r"^## What we found\n(.*?)^## ", text, re.MULTILINE | re.DOTALL)
    return " ".join(found.split())


def verified(run, query):
    usual = "status == 'verified' and backend_requested in ['auto', 'none']"
    return run.table.query(f"{usual} and {query}")


def best(run, problem, query):
    """Return the row with the lowest bound on a zoo problem that no setting has changed."""
    rows = verified(run, f"problem_id == '{fdibench.load(problem).fingerprint}' and {query}")
    assert len(rows), f"the reference run has no verified row of {problem} with {query}"
    return rows.loc[rows.bound.idxmin()]


def published(run, name):
    [claim] = [claim for claim in run.claims if claim.id == name]
    return claim.published


@finding
def nordic(run):
    relaxed, exact, local = (
        best(run, "nordic", f"strategy == '{name}' and guarantee == 'switching'").bound
        for name in ("relaxation", "enumeration", "two-lyapunov")
    )
    return (
        f"The paper's relaxation gives {published(run, 'observer.relaxation')} against the exact "
        f"{published(run, 'observer.enumeration')}. From its printed data we get {relaxed:.4f} "
        f"against {exact:.4f}, and {local:.2f} with a second Lyapunov matrix."
    )


@finding
def relaxation_gap(run):
    plants = "problem == 'random-observer' and n == 4 and ny >= 6"
    rows = verified(run, f"{plants} and strategy == 'relaxation' and gap_to == 'exact'")
    return (
        f"On random plants with four states and {rows.ny.min():.0f} to {rows.ny.max():.0f} "
        f"sensors, the relaxation lies {rows.gap.min():.0%} to {rows.gap.max():.0%} above the "
        "exact optimum."
    )


@finding
def filter_limit(run):
    row = best(run, "jet-engine", "strategy == 'qmi'")
    return (
        f"The paper's iteration ends at {published(run, 'filter.final')}. Ours goes on to "
        f"{row.bound:.4f}, and no filter gets under {math.floor(1e4 * row.floor) / 1e4:.4f}."
    )


@finding
def detectors(run):
    rows = verified(run, "family == 'detector' and strategy == 'laguerre'")
    if rows.empty:
        return ""
    return (
        f"On {rows.problem.nunique()} physical plants, the default detector's proven fault size "
        f"lies within {(rows.bound / rows.floor).max() - 1:.0%} of the least that any linear "
        "detector can have."
    )


@pytest.mark.parametrize("words", FINDINGS, ids=lambda words: words.__name__)
def test_a_finding_is_given_as_the_run_has_it(words, run, section):
    if not (sentence := words(run)):
        pytest.skip("the reference run did not measure this")
    if sentence not in section:
        pytest.fail(f"Under 'What we found', README.md should say:\n\n{sentence}", pytrace=False)


def test_there_is_no_other_figure(run, section):
    prose = re.sub(r"\]\([^)]*\)", "]", section)
    # tests/studies/test_quick.py holds the papers' verdicts against a fresh run.
    prose = re.sub(r"We test [^.]*\.", "", prose)
    for words in FINDINGS:
        prose = prose.replace(words(run), "")
    assert NUMBER.findall(prose) == [], "these are outdated, or need a @finding in this file"
