"""The published numbers and statements, each measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fdibench.evaluation import verified_design
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.results.claim import (
    Claim,
    ClaimVerdict,
    Places,
    placed,
    verdict_at_our_settings,
    verdict_of,
)
from fdibench.solvers.sdp.backend import Backend
from fdibench.studies.catalogue import claims_of
from fdibench.studies.papers.observer import remarks
from fdibench.studies.papers.observer.cases import L_FTMS, L_N, PUBLISHED, nordic
from fdibench.studies.papers.observer.comparisons import interval_bound, switching_level
from fdibench.systems.arrays import Array, binary_rows, spectral_abscissa

# Half a unit in the last printed digit.
DATA_ROUNDING, GAIN_ROUNDING, VALUE_ROUNDING = 5e-4, 5e-3, 5e-5
RANDOM_ROUNDINGS = 6

PLACES: Places = {
    "relaxation": ("number", "Section V"),
    "enumeration": ("number", "Section V"),
    "accurate": ("statement", "Section V"),
    "tight": ("statement", "Remark 4"),
    "nominal": ("number", "Section V"),
    "fault-level": ("number", "Section V"),
    "gain": ("number", "Section V"),
    "unused-sensors": ("statement", "Section V"),
    "observability": ("statement", "Section V"),
    "table-L_N": ("statement", "Table I"),
    "table-L_FTMS": ("statement", "Table I"),
    "modes": ("number", "Section V"),
    "passive": ("statement", "Remark 2"),
    "sensor-loss": ("statement", "Figure 2"),
    "interval": ("statement", "Section III"),
}


@dataclass(frozen=True, eq=False)
class Solved:
    """One reading of the printed data, with both optima and the relaxation's gain."""

    problem: ObserverProblem
    L: Array
    relaxation: float
    enumeration: float

    @classmethod
    def of(cls, problem: ObserverProblem) -> Self:
        design, relaxed = verified_design(problem, "theorem-2")
        return cls(problem, design["L"], relaxed, verified_design(problem, "enumeration")[1])

    @property
    def gap(self) -> float:
        return self.relaxation / self.enumeration - 1


@claims_of("observer")
def claims() -> list[Claim]:
    problem = nordic()
    printed, moved = Solved.of(problem), [Solved.of(p) for p in _roundings(problem)]
    found = [
        *_optima(printed, moved),
        remarks.tightness(),
        _nominal(problem),
        _fault_level(problem, moved[0].problem),
        _tolerant_gain(printed, moved),
        _unused_sensors(printed.L),
        remarks.observability(problem),
        _stability_table(problem, "L_N", L_N),
        _stability_table(problem, "L_FTMS", L_FTMS),
        _modes(printed, moved),
        remarks.passive_input(problem),
        remarks.figure(),
        _interval(printed),
    ]
    return placed(found, PLACES)


def _optima(printed: Solved, moved: Sequence[Solved]) -> list[Claim]:
    relaxed, exact = PUBLISHED["gamma_relaxation"], PUBLISHED["gamma_enumeration"]
    first = _optimum("relaxation", relaxed, printed, moved, ("within_rounding", 1.203510))
    second = _optimum("enumeration", exact, printed, moved, ("within_rounding", 1.202983))
    apart, widest = relaxed / exact - 1, max(solved.gap for solved in (printed, *moved))
    headline = (
        f"On the Nordic plant, the paper's relaxation gives {relaxed} against the exact {exact}. "
        f"From the printed data we measure {printed.relaxation:.4f} against "
        f"{printed.enumeration:.4f}: a gap of {printed.gap:.2%}, where the paper's two values are "
        f"{apart:.2%} apart."
    )
    if first.verdict == second.verdict == "within_rounding":
        headline += " Rounding of those data explains either value."
    accurate = Claim(
        "observer.accurate",
        "the approximation is quite accurate",
        printed.gap,
        verdict_of(printed.gap <= apart),
        f"the relaxation's gap, held against the {apart:.2%} between the paper's two values; no "
        f"re-solve gives over {widest:.2%}, so the method is tighter than those two show",
        ("reproduced", 0.000438),
        2e-5,
        headline=headline,
    )
    return [first, second, accurate]


def _roundings(problem: ObserverProblem) -> list[ObserverProblem]:
    """Return plants that print as the paper's: the best damped one, then random ones."""
    rng = np.random.default_rng(0)

    def drawn(matrix: Array) -> Array:
        return matrix + rng.uniform(-DATA_ROUNDING, DATA_ROUNDING, matrix.shape)

    def pushed(matrix: Array) -> Array:
        return np.asarray(matrix + 0.99 * DATA_ROUNDING * rng.choice([-1, 1], matrix.shape))

    A, Bd, C, Dd = problem.A, problem.Bd, problem.C, problem.Dd
    return [
        replace(problem, A=A - 0.99 * DATA_ROUNDING * np.eye(problem.n)),
        *(
            replace(problem, A=drawn(A), Bd=pushed(Bd), C=pushed(C), Dd=pushed(Dd))
            for _ in range(RANDOM_ROUNDINGS)
        ),
    ]


def _optimum(
    name: str,
    published: float,
    printed: Solved,
    moved: Sequence[Solved],
    recorded: tuple[ClaimVerdict, float],
) -> Claim:
    measured = getattr(printed, name)
    low, *_, high = sorted(getattr(solved, name) for solved in (printed, *moved))
    verdict = verdict_of(
        abs(measured - published) <= VALUE_ROUNDING,
        low - 2 * VALUE_ROUNDING <= published <= high + 2 * VALUE_ROUNDING,
    )
    note = (
        f"{len(moved)} re-solves with A, Bd, C and Dd moved within their last printed digit "
        f"give {low:.4f} to {high:.4f}"
    )
    return Claim(f"observer.{name}", published, measured, verdict, note, recorded, 2e-5)


def _nominal(problem: ObserverProblem) -> Claim:
    bound = verified_design(problem, "nominal")[1]
    verdict = verdict_of(bound < 1e-6 * problem.open_loop_norm)
    note = "the infimum is 0, since L can cancel the one disturbance; both figures are solver noise"
    return Claim(
        "observer.nominal", PUBLISHED["gamma_nominal"], bound, verdict, note, ("reproduced", None)
    )


def _fault_level(problem: ObserverProblem, moved: ObserverProblem) -> Claim:
    level, least = (switching_level(plant, L_FTMS, Backend()) for plant in (problem, moved))
    verdict = verdict_of(
        level <= problem.gamma_fault + VALUE_ROUNDING, least <= problem.gamma_fault
    )
    note = (
        f"the level that the printed L_FTMS keeps under switching; {least:.4f} with A moved "
        "within its last printed digit"
    )
    recorded: tuple[ClaimVerdict, float] = ("within_rounding", 2.8579)
    return Claim("observer.fault-level", problem.gamma_fault, level, verdict, note, recorded, 1e-4)


def _tolerant_gain(printed: Solved, moved: Sequence[Solved]) -> Claim:
    gains = np.array([solved.L for solved in (printed, *moved)])
    outside = np.maximum(gains.min(axis=0) - L_FTMS, L_FTMS - gains.max(axis=0)).max()
    distance = np.abs(printed.L - L_FTMS).max()
    verdict = verdict_of(distance <= GAIN_ROUNDING, outside <= GAIN_ROUNDING)
    spread = np.ptp(gains, axis=0).max()
    if verdict == "not_reproduced" and outside < spread:
        verdict = "undetermined"  # Other roundings than our few may well reach it.
    note = (
        f"the largest entry of L_FTMS, which is close: no entry differs by more than "
        f"{distance:.2f}, or lies more than {max(outside, 0):.3f} outside the range of "
        f"our {len(moved)} re-solves, which themselves differ by up to {spread:.2f}"
    )
    largest = float(np.abs(L_FTMS).max()), float(np.abs(printed.L).max())
    return Claim("observer.gain", *largest, verdict, note, ("undetermined", None))


def _unused_sensors(L: Array) -> Claim:
    def unused(gain: Array) -> str:
        return ", ".join(map(str, np.flatnonzero(np.abs(gain).max(axis=0) < GAIN_ROUNDING) + 1))

    note = "the sensors whose column of the relaxation's gain prints as zero"
    verdict = verdict_of(unused(L) == unused(L_FTMS))
    return Claim(
        "observer.unused-sensors", unused(L_FTMS), unused(L), verdict, note, ("reproduced", "3, 5")
    )


def _stability_table(problem: ObserverProblem, name: str, L: Array) -> Claim:
    stable = spectral_abscissa(problem.error_system(L, binary_rows(problem.ny)[:, None, :]).A) < 0
    published = PUBLISHED[f"table1_{name}"]
    measured = "".join("s" if flag else "u" for flag in stable[: len(published)])
    note = (
        f"stable or unstable with the printed {name}; {(~stable).sum()} of all "
        f"{len(stable)} patterns are unstable"
    )
    verdict = verdict_of(measured == published)
    return Claim(
        f"observer.table-{name}", published, measured, verdict, note, ("reproduced", published)
    )


def _modes(printed: Solved, moved: Sequence[Solved]) -> Claim:
    def modes(solved: Solved) -> Array:
        poles = sorted(np.linalg.eigvals(solved.problem.A), key=np.imag)[-2:]
        return np.array([[pole.real, pole.imag] for pole in poles])

    def written(parts: Array, digits: int) -> str:
        return ", ".join(f"{real:.{digits}f}+{imaginary:.{digits}f}j" for real, imaginary in parts)

    published, measured = np.array(PUBLISHED["modes"]), modes(printed)
    near = [np.abs(modes(s) - published).max() <= GAIN_ROUNDING for s in (printed, *moved)]
    cut = np.allclose(np.trunc(100 * measured) / 100, published)
    note = "the eigenvalues of A"
    if cut:
        note += "; the published ones are these, cut off and not rounded"
    texts = written(published, 2), written(measured, 3)
    verdict = verdict_of(near[0], cut or any(near))
    return Claim("observer.modes", *texts, verdict, note, ("within_rounding", None))


def _interval(printed: Solved) -> Claim:
    bound = interval_bound(printed.problem, Backend())
    verdict = verdict_at_our_settings(bound > printed.relaxation * (1 + 1e-4))
    note = (
        "letting each sensor's weight range over [0, 1] is said to be more conservative; our LMI "
        f"for that gives {bound:.5f} against the relaxation's {printed.relaxation:.5f}, but the "
        "paper prints no such LMI and makes no such comparison"
    )
    published = "above the relaxation"
    return Claim(
        "observer.interval", published, bound, verdict, note, ("undetermined", 1.203510), 2e-5
    )
