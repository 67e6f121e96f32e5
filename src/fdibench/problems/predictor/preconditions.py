"""Reasons why no predictor can exist, found without solving anything."""

import numpy as np

from fdibench.errors import Failed, Infeasible, NoDesign
from fdibench.problems.predictor.statement import Statement
from fdibench.proofs.rationals import LARGEST_ORDER, is_schur, rationals
from fdibench.systems.arrays import Array, spectral_radius

SUSPECT_RADIUS = 0.99
# It would be false to say that the error is unbounded: w may not reach the mode, or Ep not see it.
NO_DESIGN = "no design meets the guarantee, which includes the stability of xp"
NOMINAL_MEND = (
    "give a stable discrete-time Ap: discretise a continuous-time plant, close the loop around an "
    "unstable one, and remove an unstable mode that w does not reach or that Ep and Cp do not see"
)


def find_obstacle(problem: Statement) -> NoDesign | None:
    """Floats look for an unstable plant in the box, and an exact test decides."""
    plant = problem.steady_plant
    for point in (plant.nominal, plant.least_stable.point):
        radius = float(spectral_radius(plant.sensed.at(point).A))
        if radius < SUSPECT_RADIUS:
            continue
        pole = f"a pole has modulus {max(radius, 1):.6g}"
        if point is plant.nominal:
            finding = f"the nominal plant is unstable ({pole}, expected below 1)"
            mend = NOMINAL_MEND
        else:
            finding = f"the box holds an unstable plant: at {plant.describe(point)} {pole}"
            mend = "narrow delta_lower and delta_upper"
        if plant.n > LARGEST_ORDER:
            if radius >= 1:
                doubt = f"that is by floating point, and unproven above {LARGEST_ORDER} states"
                return Failed(f"{finding}; {doubt}; {mend}")
        elif not _is_stable_at(problem, point):
            return Infeasible(f"{finding}, so {NO_DESIGN}; {mend}")
    return None


def _is_stable_at(problem: Statement, point: Array) -> bool:
    plant = problem.plant
    # The nominal plant is the user's own Ap wherever the box allows, with no rounding in between.
    is_nominal = np.array_equal(point, plant.nominal)
    delta = np.zeros(plant.box.dimension) if is_nominal else plant.delta(point)
    admitted = np.clip(delta, problem.delta_lower, problem.delta_upper)[: len(problem.CA)]
    Ap, BA, CA, FA = map(rationals, (problem.Ap, problem.BA, problem.CA, admitted))
    return is_schur(Ap - (BA * FA) @ CA)
