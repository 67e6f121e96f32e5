"""Which methods a plant of many states leaves: the memory of an SDP, and the way without one."""

from fdibench.errors import Skipped
from fdibench.problems.observer.plant import Plant
from fdibench.problems.observer.poles import limits
from fdibench.solvers.sdp.batched.layout import BYTES_A_COEFFICIENT, BYTES_A_PAIR
from fdibench.systems.memory import shortage

MOST_STATES = 100
"""The relaxation's SDP takes about a minute here, and grows with the sixth power of n."""
BYTES_A_NONZERO, BYTES_A_FACTOR_PAIR = 250, 40
"""While CVXPY compiles the coefficients, and for a block's factors in `batched`."""


def sdp_variables(plant: Plant, sensors: int | None = None) -> int:
    return plant.n * (plant.n + 1) // 2 + plant.n * (plant.ny if sensors is None else sensors)


def check_patterns(plant: Plant, most: int, advice: str = "raise it, or set max_faults") -> None:
    if (count := plant.faults.count) > most:
        patterns = f"{count:,}" if count < 10**12 else f"about 2^{count.bit_length() - 1}"
        raise Skipped(f"{patterns} patterns are more than max_patterns = {most:,}; {advice}")


def sdp_shortage(plant: Plant, patterns: int, sensors: int | None = None, copies: int = 1) -> str:
    """Word why an SDP over so many patterns, and a gain on so many sensors, will not fit.

    It has so many ``copies`` of the variables. This is the least need, which is `batched`'s.
    """
    n, requirements = plant.n, 1 + len(limits(plant))
    variables, order = copies * sdp_variables(plant, sensors), (2 if plant.dt else 1) * n + plant.nd
    nonzeros = 4 * order * variables * (1 + requirements)
    factors = 3 * order + min(plant.ny, plant.ny if sensors is None else sensors)
    block = min(BYTES_A_FACTOR_PAIR * factors**2, BYTES_A_COEFFICIENT * variables * order**2)
    blocks = patterns * requirements * block
    return shortage(max(BYTES_A_NONZERO * nonzeros, BYTES_A_PAIR * variables**2 + blocks))


def check_sdp_fits(
    plant: Plant, patterns: int, sensors: int | None = None, copies: int = 1
) -> None:
    """Raise `Skipped`, with a strategy that fits, unless such an SDP does."""
    if not (lack := sdp_shortage(plant, patterns, sensors, copies)):
        return
    reason = unsuited_to_small_gain(plant)
    is_wanted = bool(reason) or plant.n <= MOST_STATES
    if is_wanted and not (plant.faults.is_limited or sdp_shortage(plant, 1)):
        advice = "use relaxation, which fits"
    elif reason:
        advice = f"reduce the plant's order, since {reason}"
    else:
        advice = "use small-gain, which solves no SDP"
    raise Skipped(f"at {plant.n} states the SDP needs {lack}; {advice}")


def unsuited_to_small_gain(plant: Plant) -> str:
    if keys := limits(plant):
        return f"small-gain cannot impose {' or '.join(keys)}"
    if not 0 < plant.rough_norm < plant.gamma_fault:
        return "small-gain needs a stable plant whose open-loop norm is under gamma_fault"
    return ""
