"""Run by tox after `fdibench run wheel.toml`, where only the wheel is installed."""

from importlib.resources import files
from pathlib import Path

import pandas as pd

if __name__ == "__main__":
    table = pd.read_csv("results/wheel/results.csv")
    assert set(table.status[~table.backend.isin(["mosek", "scs"])]) == {"verified"}
    # SCS's last digits differ from run to run, and decide whether its design passes.
    assert set(table.solver_status[table.backend == "scs"]) <= {"optimal", "optimal_inaccurate"}
    assert set(table.status[table.backend == "mosek"]) == {"skipped"}
    assert "Sensor loss on nordic" in Path("reports/wheel/index.html").read_text(encoding="utf-8")
    assert (files("fdibench") / "py.typed").is_file()
