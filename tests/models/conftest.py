import pytest


@pytest.fixture
def spring():
    """A mass on a spring, with every kind of parameter, fault and feedthrough."""
    return {
        "sample_time": 0.05,
        "states": ["position", "speed"],
        "A": [[0, 1], ["-k / m", "-b / m"]],
        "B": [[0], ["1 / m"]],
        "Bd": [[0], ["cos(pi/3) / m"]],
        "C": [[1, 0], ["-k / m", "-b / m"]],
        "D": [[0], ["1 / m"]],
        "Dd": [[0], ["0.5 / m"]],
        "parameters": {
            "m": {"value": 2, "tolerance": 0.1},
            "k": {"min": 8, "max": 12, "measured": True},
            "b": 1.5,
        },
        "inputs": {"force": 1},
        "disturbances": {"gust": 0.1},
        "sensors": {"ruler": 0.01, "accelerometer": 0.02},
        "faults": {
            "slip": {"sensor": "ruler", "size": 0.5},
            "push": {"input": "force", "size": 2},
        },
        "controller": {"A": [[-1]], "B": [[1, 0]], "C": [[-0.5]], "D": [[-1, "-b / 10"]]},
        "operating_point": {"ruler": 0.3},
    }
