"""The paper's claims, measured."""

from typing import Any

import numpy as np

from fdibench.errors import Failed
from fdibench.problems.design import Design
from fdibench.problems.lpv.model import augmented
from fdibench.problems.lpv.quadrotor import mission
from fdibench.problems.lpv.ranks import hidden_poles, rank
from fdibench.problems.lpv.scenario import rms, settled_rms
from fdibench.results.claim import (
    Claim,
    ClaimVerdict,
    Places,
    placed,
    verdict_at_our_settings,
    verdict_of,
)
from fdibench.solvers.lpv.conditioning import Conditioning
from fdibench.solvers.lpv.shared.attempts import MARGIN
from fdibench.solvers.lpv.shared.inequalities import Inequalities
from fdibench.solvers.lpv.shared.unknowns import constant_gains
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import variable
from fdibench.studies.catalogue import claims_of
from fdibench.studies.papers.lpv.cases import (
    ANGLES,
    FAULT_FREE,
    GYROS,
    IDEAL,
    NOISY,
    RATES,
    flown,
    gyro_ratio,
    problem_named,
    solved,
)

BETA_SQUARED, GAMMA_SQUARED = 1.24, 1.0924
OURS = "the airframe, the pole radius 20 and the objective beta^2 + gamma^2 are ours"
CLIMB = 3
CAP = 1000.0
WIDE_RADIUS = 100

PLACES: Places = {
    "no-exact-decoupling-rates": ("statement", "Section V"),
    "no-exact-decoupling-angles": ("statement", "Section V"),
    "asymptotic-ranks-rates": ("statement", "Section V"),
    "asymptotic-ranks-angles": ("statement", "Section V"),
    "unobservable-rates": ("statement", "Section V"),
    "unobservable-angles": ("statement", "Section V"),
    "regularity": ("statement", "Section III.A"),
    "pair-feasible": ("number", "Section V"),
    "beta-squared": ("number", "Section V"),
    "gamma-squared": ("number", "Section V"),
    "printed-objective": ("statement", "Section IV.C"),
    "fault-free-wind": ("statement", "Figure 3"),
    "fault-free-noise": ("statement", "Figure 3"),
    "constant-angle-faults": ("statement", "Figure 4"),
    "rate-faults-without-noise": ("statement", "Figure 5"),
    "rate-faults-with-noise": ("statement", "Figure 5"),
    "gravity": ("statement", "Section V"),
}


@claims_of("lpv")
def claims() -> list[Claim]:
    return placed([*_structure(), *_optimum(), *_fault_free(), *_estimation(), _gravity()], PLACES)


def _statement(
    name: str, published: str, measured: str, holds: bool, note: str, recorded: ClaimVerdict
) -> Claim:
    return Claim(f"lpv.{name}", published, measured, verdict_of(holds), note, (recorded, None))


def _structure() -> list[Claim]:
    """The rank conditions, in the paper's integral-augmented form, at every vertex."""
    found = []
    for name, faults, recorded in ((RATES, "rates", 16), (ANGLES, "angles", 12)):
        model = augmented(problem_named(name).plant)
        (Fa, R, Q), order, ny = model.channels["fault"], model.A.shape[1], len(mission.SENSORS)
        readings = np.concatenate([model.H, R], 2)
        wanted = np.concatenate([readings, np.concatenate([model.Z, Q], 2)], 1)
        need, have = max(map(rank, wanted)), max(map(rank, readings))
        rest = model.A - Fa @ np.linalg.pinv(R) @ model.H
        seen = order - max(len(hidden_poles(A, model.H[0, :ny])) for A in rest)
        ranks = [min(map(rank, stack)) for stack in (R, Fa, np.concatenate([Fa, R], 1))]
        found += [
            _statement(
                f"no-exact-decoupling-{faults}",
                "condition (30) fails",
                f"rank {need} against {have}",
                need != have,
                f"{name} has no redundant sensor",
                "reproduced",
            ),
            _statement(
                f"asymptotic-ranks-{faults}",
                "conditions (32) hold",
                "ranks " + ", ".join(map(str, ranks)),
                ranks == [R.shape[2]] * 3,
                "the ranks of R, Fa and [Fa; R], against 4 faults",
                "reproduced",
            ),
            Claim(
                f"lpv.unobservable-{faults}",
                "(Aa - L2 H, Ca) is unobservable",
                seen,
                verdict_at_our_settings(seen < order),
                f"observability rank of {order}, so asymptotic decoupling "
                f"{'is ruled out' if seen < order else 'does apply'} on {name}; the paper does "
                "not say which of its two fault matrices it means",
                (verdict_at_our_settings(recorded < order), recorded),
            ),
        ]
    direct = float(np.abs(model.H[:, :ny] @ model.channels["disturbance"].B).max())
    note = (
        "the largest entry of Ca Ea: d does appear in the first derivative of y, but (25) holds "
        "only y and its integral"
    )
    published = "d appears in the auxiliary output (25)"
    regular = verdict_of(direct > 0)
    return [
        *found,
        Claim("lpv.regularity", published, direct, regular, note, ("not_reproduced", 0)),
    ]


def _optimum() -> list[Claim]:
    details, silent = solved(RATES)[1].details, [_silent(name) for name in (RATES, ANGLES)]
    beta, gamma = (max(d[key] for d in silent) for key in ("beta_squared", "gamma_squared"))
    found = [
        _statement(
            "pair-feasible",
            f"the LMIs hold at {BETA_SQUARED}, {GAMMA_SQUARED}",
            f"they hold at {beta:.3f}, {gamma:.3f}",
            beta <= BETA_SQUARED and gamma <= GAMMA_SQUARED,
            "for both fault matrices, and with M = 0: the pair admits an estimate that is always 0",
            "reproduced",
        )
    ]
    for key, published, recorded in (
        ("beta_squared", BETA_SQUARED, 6.2e-6),
        ("gamma_squared", GAMMA_SQUARED, 2.4876e-3),
    ):
        verdict = verdict_at_our_settings(abs(details[key] - published) <= 5e-3)
        note = f"for rate faults, both are lower at once than the published pair; {OURS}"
        name = f"lpv.{key.replace('_', '-')}"
        found.append(
            Claim(name, published, details[key], verdict, note, ("undetermined", recorded), 2e-6)
        )
    reached = min(_printed_objective(name) for name in (RATES, ANGLES))
    is_unbounded = reached > 0.99 * CAP
    objective = _statement(
        "printed-objective",
        "the gains maximise beta^2 - gamma^2",
        "unbounded" if is_unbounded else f"{reached:.4g}",
        not is_unbounded,
        f"for both fault matrices: with beta^2 capped at {CAP:g} it reaches {reached:.1f}, as a "
        "larger beta only loosens (36)",
        "not_reproduced",
    )
    return [*found, objective]


def _silent(name: str) -> Any:
    """Return the proven levels of the scheduled observer with its residual switched off."""
    design = solved(name)[0]
    return (
        problem_named(name)
        .verify(Design({"L": design["L"], "M": 0 * design["M"], "P": 1e-6 * design["P"]}))
        .details
    )


def _printed_objective(name: str) -> float:
    """Maximise beta^2 - gamma^2, as printed, under a cap. Constant gains already reach it."""
    problem = problem_named(name)
    conditioning = Conditioning.of(problem)
    lmis = Inequalities(conditioning, constant_gains(conditioning))
    P, units = lmis.unknowns.P, conditioning.units
    levels = {"fault": variable(), "disturbance": variable()}
    negative = [
        lmis.bounded_real((i, i), channel, level * (units.inputs[channel] / units.residual) ** 2)
        for channel, level in levels.items()
        for i in range(len(P))
    ]
    solution = Backend().minimize(
        levels["disturbance"] - levels["fault"],
        positive=[P[0], CAP - levels["fault"]],
        negative=negative + lmis.within(problem.limits),
        margin=MARGIN,
        insist=False,
    )
    if not solution.feasible:
        raise Failed(f"no solver's answer meets the LMIs of the printed objective on {name}")
    return -solution.value


def _steady_gain(name: str, channel: str, **settings: Any) -> Any:
    """Return the gain from a constant input to r - Q f, in hover."""
    problem, design = problem_named(name, **settings), solved(name, **settings)[0]
    model, L, M = problem.frozen(problem.gains(design), problem.plant.box.centre)
    return model.error_system(L, M, model.channels[channel]).response(np.zeros(1))[0].real


def _fault_free() -> list[Claim]:
    quiet, noisy = flown(RATES, IDEAL._replace(faults=False)), flown(RATES, FAULT_FREE)
    share = float((rms(quiet)[1] / rms(flown(RATES, IDEAL))[0])[GYROS].max())
    assert noisy.tracking is not None
    _, true, measured, estimated = noisy.tracking
    passed = float((settled_rms(estimated - true) / settled_rms(measured - true)).max())
    louder = (rms(noisy)[1] / mission.NOISE_DEVIATION[4:])[GYROS].max()
    return [
        Claim(
            "lpv.fault-free-wind",
            "the start and the wind are negligible beside a fault",
            share,
            verdict_at_our_settings(share < 0.1),
            "RMS residual without faults over the RMS fault of (41), for the worst gyro, held "
            f"against 0.1 (our threshold), without noise and with gravity known; {OURS}",
            ("reproduced", None),
        ),
        Claim(
            "lpv.fault-free-noise",
            "the estimated states attenuate the noise",
            passed,
            verdict_at_our_settings(passed < 1),
            "RMS error of the estimate over that of the reading, for the worst of the angles and "
            f"the altitude, with gravity known; but a gyro's residual has up to {louder:.1f} times "
            f"its noise. The noise variance, {OURS}",
            ("reproduced", None),
        ),
    ]


def _estimation() -> list[Claim]:
    angles = problem_named(ANGLES)
    followed = float(np.linalg.norm(_steady_gain(ANGLES, "fault") + angles.plant.Q, 2))
    ideal, noisy = (gyro_ratio(flown(RATES, conditions)) for conditions in (IDEAL, NOISY))
    ratio = "RMS error over RMS fault of the worst gyro, held against 0.5 (our threshold)"
    return [
        Claim(
            "lpv.constant-angle-faults",
            "bias and drift of the angles are estimated",
            round(followed, 6),
            verdict_of(followed > 0.5),
            f"the steady gain from fault to estimate, which should be 1; {angles.warnings[0]}",
            ("not_reproduced", 0.0),
            1e-6,
        ),
        Claim(
            "lpv.rate-faults-without-noise",
            "rate faults are estimated",
            ideal,
            verdict_at_our_settings(ideal < 0.5),
            f"{ratio}, without noise and with gravity known; {OURS}",
            ("reproduced", None),
        ),
        Claim(
            "lpv.rate-faults-with-noise",
            "rate faults are estimated in noise",
            noisy,
            verdict_at_our_settings(noisy < 0.5),
            f"{ratio}; the LMIs have no noise channel, and objective=variance adds one. The noise "
            f"variance, {OURS}",
            ("undetermined", None),
        ),
    ]


def _gravity() -> Claim:
    def bias(**settings: Any) -> float:
        gain = _steady_gain(RATES, "disturbance", **settings)
        return mission.GRAVITY * abs(float(gain[CLIMB, -1]))

    return Claim(
        "lpv.gravity",
        "gravity does not keep the estimate from the fault",
        bias(),
        verdict_at_our_settings(bias() < 0.1),
        "the bias it leaves in the climb-rate estimate, in m/s, held against half the fault of "
        f"0.2; it is {bias(pole_radius=WIDE_RADIUS):.3f} at the pole radius {WIDE_RADIUS}; {OURS}",
        ("undetermined", 0.489),
        2e-3,
    )
