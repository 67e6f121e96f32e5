"""The published numbers and statements, each measured."""

import numpy as np

from fdibench.evaluation import verified_design
from fdibench.loading.problems import load_problem
from fdibench.problems.design import Design
from fdibench.problems.filter.admissibility import minimum_gain
from fdibench.problems.filter.problem import FilterProblem
from fdibench.problems.filter.worst_case import worst_case
from fdibench.problems.zoo import packaged
from fdibench.results.claim import Claim, Places, placed, verdict_at_our_settings, verdict_of
from fdibench.solvers.filter.conditioning import Conditioning
from fdibench.solvers.filter.shared.minimum_gain import gain_form
from fdibench.solvers.filter.shared.synthesis import Synthesis, Synthesiser
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import he
from fdibench.studies.catalogue import claims_of
from fdibench.studies.papers.filter.cases import (
    PUBLISHED,
    descent_from,
    engine_floor,
    fixed_design,
    jet_engine,
)

TOLERANCE = 2e-5
HALF_A_DIGIT = 5e-3

# The signs of gamma's derivative by each entry of (73), whose last printed digit is the third.
RAISES_GAMMA = {
    "H": [[-1, -1, 1], [-1, 1, 1], [-1, 1, 1]],
    "EB": [[1, 1, 1], [1, 1, 1], [1, 1, 1]],
    "FA": [[1, 1, -1], [1, 1, -1], [1, 1, -1]],
    "FC": [[1, 1, -1], [1, 1, -1], [-1, -1, 1]],
}

PLACES: Places = {
    "initial": ("number", "equation (76)"),
    "final": ("number", "Table 1 and equation (78)"),
    "reduction": ("misprint", "Section 5"),
    "limit": ("number", "Table 1"),
    "same-limit": ("statement", "Remark 9"),
    "reference-matters": ("statement", "Section 5"),
    "initial-gain": ("misprint", "equation (75) and Remark 6"),
    "initial-certificate": ("misprint", "equation (77)"),
    "structured-bound": ("misprint", "inequality (44)"),
}


@claims_of("filter")
def claims() -> list[Claim]:
    return placed([*_printed_references(), *_algorithm(), *_printed_matrices()], PLACES)


def printed_structured_design(problem: FilterProblem, reference: str) -> Design:
    """Solve inequality (44) as printed: without the product of G and the inputs' part of q."""
    synthesiser = Synthesiser(Conditioning.of(problem), Backend())
    model, (scaled, sizes) = (
        synthesiser.conditioning.model,
        synthesiser.conditioning.inward(problem.reference(reference)),
    )
    unknowns = Synthesis(synthesiser, len(scaled.A))
    direct = model.vertices[0].D[model.outputs :, : model.inputs] @ unknowns.w
    dropped = he(direct.T @ unknowns.multipliers.matrices[2] @ unknowns.p)
    forms = [form - dropped for form in unknowns.forms(scaled)]
    solution = synthesiser.backend.minimize(
        unknowns.gamma, positive=unknowns.positive, negative=forms
    )
    return unknowns.iterate(solution, scaled, sizes).design(synthesiser.conditioning)


def _initial_with_rounding(direction: int) -> float:
    """Return gamma for data that print as (73) and (75), and lie at one end of that range."""
    shift = 0.99 * direction * HALF_A_DIGIT
    plant, reference = packaged("filter", "jet-engine"), packaged("filter", "paper-initial")
    moved = {key: plant[key] + shift / 10 * np.array(signs) for key, signs in RAISES_GAMMA.items()}
    nudged = {key: reference[key] + shift * np.eye(3) for key in ("Ar", "Cr", "Dr")}
    problem = load_problem({"family": "filter", **plant, **moved})
    return verified_design(problem, "fixed-reference", reference=reference | nudged)[1]


def _printed_references() -> list[Claim]:
    (_, initial), (_, final) = fixed_design("paper-initial"), fixed_design("paper-final")
    first, last = PUBLISHED["gamma_initial"], PUBLISHED["gamma_final"]
    low, high = _initial_with_rounding(-1), _initial_with_rounding(1)
    percent, drop = PUBLISHED["reduction_percent"], 100 * (1 - final / initial)
    return [
        Claim(
            "filter.initial",
            first,
            initial,
            verdict_of(abs(initial - first) <= 5e-5, low <= first <= high),
            f"no filter reaches less than {engine_floor('paper-initial'):.6f} with reference (75); "
            f"moving (73) and (75) within their last printed digits gives {low:.4f} to {high:.4f}",
            ("within_rounding", 0.634459),
            TOLERANCE,
        ),
        Claim(
            "filter.final",
            last,
            final,
            verdict_of(0.998 * last <= final <= last + 5e-5),
            f"the best filter for reference (78) lies {1 - final / last:.1%} under the published "
            "bound, which is that of an iterate",
            ("reproduced", 0.463624),
            TOLERANCE,
        ),
        Claim(
            "filter.reduction",
            percent,
            drop,
            verdict_of(abs(drop - percent) <= 0.5),
            f"per cent, from (75) to (78); the paper's own figures give {1 - last / first:.1%}",
            ("not_reproduced", 26.926),
            0.01,
        ),
    ]


def _algorithm() -> list[Claim]:
    (design, limit), (_, again) = descent_from("paper-initial"), descent_from("paper-final")
    last, identity, floor = PUBLISHED["gamma_final"], fixed_design("identity")[1], engine_floor()
    initial = fixed_design("paper-initial")[1]
    return [
        Claim(
            "filter.limit",
            last,
            limit,
            verdict_at_our_settings(abs(limit - last) <= 5e-5),
            f"from (75) Algorithm 1 passes the published limit, and comes to the floor {floor:.6f} "
            f"in {design.iterations} steps; their length rests on the solver's first Z and Y, and "
            "the paper claims no optimum",
            ("undetermined", 0.333999),
            1e-4,
        ),
        Claim(
            "filter.same-limit",
            "every start ends alike",
            abs(limit - again),
            verdict_of(abs(limit - again) <= 1e-4),
            "the difference in gamma between starts at (75) and at (78), which is therefore no "
            "local optimum",
            ("reproduced", 0.0),
            1e-4,
        ),
        Claim(
            "filter.reference-matters",
            "the choice of the reference matters",
            limit,
            verdict_of(limit < 0.9 * initial),
            f"gamma with a designed reference, against {initial:.6f} with (75); but on this plant "
            f"the identity, the start of (69), already lies within {identity - floor:.0e} of the "
            "floor",
            ("reproduced", 0.333999),
            1e-4,
        ),
    ]


def _printed_matrices() -> list[Claim]:
    reference, repeated = jet_engine().reference("paper-initial"), jet_engine("repeated")
    gain = minimum_gain(reference)
    least = float(np.linalg.eigvalsh(gain_form(reference, np.array(PUBLISHED["P_initial"])))[0])
    design = printed_structured_design(repeated, "paper-initial")
    excess = worst_case(repeated.error(design)).norm - (design.claimed or 0.0)
    return [
        Claim(
            "filter.initial-gain",
            1.0,
            gain,
            verdict_of(abs(gain - 1) <= HALF_A_DIGIT),
            "the minimum gain of (75), which is said to be normalised by Remark 6",
            ("not_reproduced", 1.4),
            TOLERANCE,
        ),
        Claim(
            "filter.initial-certificate",
            "0 or more",
            least,
            verdict_of(least >= -1e-2),
            "the least eigenvalue of (39) with reference (75) and the matrix printed in (77)",
            ("not_reproduced", -17.5),
            0.1,
        ),
        Claim(
            "filter.structured-bound",
            "0 or less",
            excess,
            verdict_of(excess <= TOLERANCE),
            f"a filter's norm less its bound {design.claimed:.6f} from (44) as printed, for one "
            "repeated scalar; block (2,4) lacks its term in G",
            ("not_reproduced", None),
        ),
    ]
