"""A random model, to try a method on many. Real plants are in `physical`."""

from typing import Annotated, Any

import numpy as np

from fdibench.options import Natural, Range
from fdibench.problems.detector.problem import DETECTOR
from fdibench.problems.zoo import Channels, States, generator


@generator("random-model", DETECTOR)
def random_model(
    *,
    n: States = 3,
    ny: Channels = 2,
    m: Annotated[int, Range(0, 64)] = 2,
    tolerance: Annotated[float, Range(0, 0.5)] = 0.1,
    seed: Natural = 0,
) -> dict[str, Any]:
    """A stable Gaussian plant with m uncertain decay rates, and a fault on each sensor."""
    rng = np.random.default_rng(seed)
    coupling = rng.standard_normal((n, n))
    # With a skew coupling, any positive rates keep the plant stable.
    A: list[list[Any]] = ((coupling - coupling.T) / np.sqrt(2 * n)).round(3).tolist()
    for state, rate in enumerate(rng.uniform(0.5, 2, n).round(3)):
        A[state][state] = "*".join([f"-{rate}", *(f"p{k + 1}" for k in range(state, m, n))])
    sensors = [f"y{k + 1}" for k in range(ny)]
    return {
        "sample_time": 0.1,
        "A": A,
        "B": rng.standard_normal((n, 1)).round(3),
        "Bd": rng.standard_normal((n, 1)).round(3),
        "C": rng.standard_normal((ny, n)).round(3),
        "parameters": {f"p{k + 1}": {"value": 1, "tolerance": tolerance} for k in range(m)},
        "inputs": {"u": 1.0},
        "disturbances": {"d": 0.1},
        "sensors": dict.fromkeys(sensors, 0.01),
        "faults": {f"{name}_bias": {"sensor": name, "size": 1.0} for name in sensors},
    }
