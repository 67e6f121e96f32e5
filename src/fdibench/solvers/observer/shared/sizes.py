"""Which methods a plant of many states leaves: the memory of an SDP, and the way without one."""

from fdibench.errors import Skipped
from fdibench.problems.observer.plant import Plant
from fdibench.problems.observer.poles import limits
from fdibench.systems.memory import shortage

MOST_STATES = 45
"""The relaxation's SDP takes about half a minute here, and grows with the sixth power of n."""
BYTES_A_COEFFICIENT = 32
"""Measured for `batched`. A sparse solver takes as much for its Hessians and their factor."""


def sdp_shortage(plant: Plant, patterns: int, sensors: int | None = None) -> str:
    """Word why an SDP over so many patterns, and a gain on so many sensors, will not fit."""
    n, limited = plant.n, len(limits(plant))
    variables = n * (n + 1) // 2 + n * (plant.ny if sensors is None else sensors)
    order = (2 * n if plant.dt else n) + plant.nd
    entries = n**2 + (order + len(plant.Cz)) ** 2 + patterns * (order**2 + limited * (2 * n) ** 2)
    return shortage(BYTES_A_COEFFICIENT * variables * entries)


def check_patterns(plant: Plant, most: int, advice: str = "raise it, or set max_faults") -> None:
    if (count := plant.faults.count) > most:
        patterns = f"{count:,}" if count < 10**12 else f"about 2^{count.bit_length() - 1}"
        raise Skipped(f"{patterns} patterns are more than max_patterns = {most:,}; {advice}")


def check_sdp_fits(plant: Plant, patterns: int, sensors: int | None = None) -> None:
    """Raise `Skipped`, with a strategy that fits, unless such an SDP does."""
    if not (lack := sdp_shortage(plant, patterns, sensors)):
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
