"""The models of the zoo. Each file in ``data`` says where its values come from."""

import tomllib
from importlib.resources import files
from typing import Annotated, Any

import numpy as np

from fdibench.options import Range
from fdibench.problems.detector.problem import DETECTOR
from fdibench.problems.zoo import generator

Thermometers = Annotated[int, Range(1, 256)]
Cells = Annotated[int, Range(2, 100)]
IN_FILES = {
    "bicycle": "A steered car in side wind, with uncertain tyres, a gyro and an accelerometer.",
    "drive-train": "A wind turbine's lightly damped drive train, with two sensors a shaft.",
    "quadruple-tank": "Four coupled tanks with two pumps and two level sensors.",
    "servo": "A DC motor under position control: an integrator, and a pole faster than sampling.",
    "three-tank": "Three tanks in a row with uncertain pipes, where pumps or a sensor may fail.",
    "vtol": "An unstable helicopter under LQG control, with faults in both controls and a gyro.",
    "jet-lateral": "An airliner's lateral axis with a yaw damper; faults in rudder, vane and gyro.",
    "reactor": "An exothermic reactor that a PI loop holds at its unstable steady state.",
    "battery": "A lithium-ion cell's voltage and temperature, scheduled by its mean current.",
    "tclab": "A desktop rig of two heaters and two thermometers, fitted to two recorded runs.",
}


def _packaged(stem: str) -> dict[str, Any]:
    path = files("fdibench.problems.detector") / "data" / f"{stem}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


for _name, _summary in IN_FILES.items():
    _build = generator(_name, DETECTOR)(lambda stem=_name: _packaged(stem))
    _build.__doc__ = _summary


@generator("quadruple-tank-pi", DETECTOR)
def quadruple_tank_pi() -> dict[str, Any]:
    """The four tanks under two PI loops, so that a settled bias shows only in the pumps."""
    controller = {
        "A": [[0, 0], [0, 0]],
        "B": [[1, 0], [0, 1]],
        "C": [[-0.1, 0], [0, -0.0675]],
        "D": [[-3.0, 0], [0, -2.7]],
    }
    return _packaged("quadruple-tank") | {"controller": controller}


@generator("heated-rod", DETECTOR)
def heated_rod(*, ny: Thermometers = 4, n: Cells = 4) -> dict[str, Any]:
    """A rod in n cells, heated at one end, with ny thermometers that may each be biased."""
    # Ours: 0.2 m of aluminium, 1 cm^2 in section, in still air. SI units.
    flow, loss = f"conductivity*section*{n}/length", f"cooling*length/{n}"
    capacity = f"(heat_capacity*section*length/{n})"
    A: list[list[Any]] = [[0] * n for _ in range(n)]
    for cell in range(n):
        neighbours = [other for other in (cell - 1, cell + 1) if 0 <= other < n]
        A[cell][cell] = f"-({len(neighbours)}*{flow} + {loss}) / {capacity}"
        for other in neighbours:
            A[cell][other] = f"{flow} / {capacity}"
    # Each thermometer reads a blend of the two cells whose centres it lies between.
    places = np.linspace(0, n - 1, ny)
    names = [f"thermometer{number}" for number in range(1, ny + 1)]
    return {
        "sample_time": 5.0,
        "A": A,
        "B": [[f"1 / {capacity}" if cell == 0 else 0] for cell in range(n)],
        "Bd": [[f"{loss} / {capacity}"] for _ in range(n)],
        "C": np.maximum(1 - np.abs(places[:, None] - np.arange(n)), 0),
        "parameters": {
            "length": 0.2,
            "section": 1e-4,
            "heat_capacity": 2.4e6,
            "conductivity": {"value": 200, "tolerance": 0.05},
            "cooling": {"value": 0.6, "tolerance": 0.1},
        },
        "inputs": {"heater": 0.5},
        "disturbances": {"air_temperature": 0.3},
        "sensors": dict.fromkeys(names, 0.05),
        "faults": {f"{name}_bias": {"sensor": name, "size": 3.0} for name in names},
    }
