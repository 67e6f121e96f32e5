"""What the structure of a plant allows, found without solving anything."""

from collections.abc import Callable
from dataclasses import dataclass

from fdibench.problems.lpv.decoupling import asymptotic_decoupling, exact_decoupling
from fdibench.problems.lpv.limits import Limits
from fdibench.problems.lpv.model import Model
from fdibench.problems.lpv.plant import Plant
from fdibench.problems.lpv.scales import Scales
from fdibench.problems.lpv.structure import Finding, constant_faults, observability
from fdibench.proofs.balls import precise
from fdibench.proofs.rationals import EXACT_BITS, rationals
from fdibench.systems.arrays import Array


@dataclass(frozen=True)
class Diagnosis:
    """Which method applies, and why the others do not; ``print`` it for the whole account.

    Attributes
    ----------
    least_error
        A proven lower bound on beta^2 from the constant faults that no estimator can see.
    """

    observer: Finding
    constant_faults: Finding
    exact_decoupling: Finding
    asymptotic_decoupling: Finding
    least_error: float

    @property
    def exact_everywhere(self) -> bool:
        """Whether exact decoupling is proven on the whole box."""
        return self.exact_decoupling.holds

    @property
    def advice(self) -> str:
        """The strategies to turn to when one does not apply."""
        decoupling = {
            "exact-decoupling": self.exact_decoupling,
            "asymptotic-decoupling": self.asymptotic_decoupling,
        }
        return " or ".join([*(name for name, f in decoupling.items() if f.holds), "scheduled"])

    def answers(self) -> dict[str, str]:
        return {
            "poles_placeable": str(self.observer),
            "constant_faults_visible": str(self.constant_faults),
            "exact_decoupling": str(self.exact_decoupling),
            "asymptotic_decoupling": str(self.asymptotic_decoupling),
        }

    def __str__(self) -> str:
        return "\n".join(f"{k.replace('_', ' ')}? {answer}" for k, answer in self.answers().items())


@precise(EXACT_BITS)
def diagnose(plant: Plant, limits: Limits, model_of: Callable[[Plant], Model]) -> Diagnosis:
    model = model_of(plant)
    visible, least_error = constant_faults(plant, limits)
    if model.by_variance:
        exact = asymptotic = Finding(
            False,
            "decoupling passes white sensor noise straight to the estimate, so its variance is "
            "infinite; set objective=gains",
        )
    else:
        exact, asymptotic = exact_decoupling(plant, limits), asymptotic_decoupling(plant, limits)
    return Diagnosis(_observer(plant, limits, model_of), visible, exact, asymptotic, least_error)


def _observer(plant: Plant, limits: Limits, model_of: Callable[[Plant], Model]) -> Finding:
    def exact_pair(frozen: Plant) -> tuple[Array, Array]:
        model = model_of(frozen)
        return rationals(model.A[0]), rationals(model.H[0])

    model = model_of(plant)
    scaled = Scales.of(model, limits).scaled(model)
    found = observability(plant, (scaled.A, scaled.H), exact_pair, limits)
    if found.holds:
        return found
    mend = "add a sensor that sees it, or ease decay_rate or pole_radius"
    if model.by_variance:
        mend += "; give faults and disturbances that the sensors confuse different bandwidths"
    return Finding(False, f"{found.reason}; {mend}")
