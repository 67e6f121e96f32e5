from typing import NamedTuple

import pytest
from fixtures.filter_norm import error_norm  # noqa: F401
from fixtures.tables import record, row  # noqa: F401

from fdibench.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capfd):
    """Run the command line in this process, and return its status and all that it wrote."""

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture
def plant():
    """An observer problem in whole numbers."""
    return {
        "family": "observer",
        "A": [[-1, 2, 0], [0, -3, 1], [1, 0, -4]],
        "Bd": [[1], [0], [2]],
        "C": [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0]],
        "Dd": [[1], [2], [1], [3]],
        "Cz": [[0, 1, 1]],
        "gamma_fault": 3,
    }
