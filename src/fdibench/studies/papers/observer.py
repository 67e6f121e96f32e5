"""The claims of the paper on fault-tolerant observers, and its sensor-loss simulation."""

import numpy as np

from fdibench.problems.base import SCENARIOS
from fdibench.problems.exhibit import Exhibit
from fdibench.problems.loading import load_problem
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.problems.zoo import packaged
from fdibench.results.claim import Claim, ClaimVerdict, verdict_of
from fdibench.studies.catalogue import claims_of, exhibit
from fdibench.studies.evaluation import verified_design
from fdibench.systems.arrays import Array

PUBLISHED = packaged("observer", "published")
HALF_A_DIGIT = 5e-4
ROUNDING_DRAWS = 12


@exhibit("observer.sensor-loss")
def sensor_loss() -> Exhibit:
    problem, scenario = _nordic(), SCENARIOS["observer"]
    return scenario.run(problem, {s: verified_design(problem, s)[0] for s in scenario.strategies})


@claims_of("observer")
def claims() -> list[Claim]:
    problem = _nordic()
    return _optima(problem)


def _nordic(**settings: Array) -> ObserverProblem:
    problem = load_problem("nordic", settings)
    assert isinstance(problem, ObserverProblem)
    return problem


def _both_optima(problem: ObserverProblem) -> list[float]:
    relaxed, exact = (verified_design(problem, s)[1] for s in ("relaxation", "enumeration"))
    return [relaxed, exact, relaxed - exact]


def _optima(problem: ObserverProblem) -> list[Claim]:
    """Compare the two optima and their difference, with the data as printed and as rounded."""
    rng = np.random.default_rng(0)
    printed = {key: getattr(problem, key) for key in ("A", "Bd", "C", "Dd")}
    draws = [
        _nordic(
            **{k: m + rng.uniform(-HALF_A_DIGIT, HALF_A_DIGIT, m.shape) for k, m in printed.items()}
        )
        for _ in range(ROUNDING_DRAWS)
    ]
    moved = np.array([_both_optima(draw) for draw in draws])
    relaxed, exact = PUBLISHED["gamma_relaxation"], PUBLISHED["gamma_enumeration"]
    cases: list[tuple[str, float, tuple[ClaimVerdict, float]]] = [
        ("relaxation", relaxed, ("within_rounding", 1.203510)),
        ("enumeration", exact, ("within_rounding", 1.202983)),
        ("difference", round(relaxed - exact, 4), ("not_reproduced", 0.000527)),
    ]
    found = []
    for (name, published, recorded), measured, spread in zip(
        cases, _both_optima(problem), moved.T, strict=True
    ):
        low, high = spread.min(), spread.max()
        verdict = verdict_of(
            abs(measured - published) <= 5e-5, low - 1e-4 <= published <= high + 1e-4
        )
        note = (
            f"{ROUNDING_DRAWS} re-solves with A, Bd, C and Dd moved within their last printed "
            f"digit give {low:.4f} to {high:.4f}"
        )
        found.append(Claim(f"observer.{name}", published, measured, verdict, note, recorded, 2e-5))
    return found
