"""What rules out every estimator."""

from fdibench.errors import Infeasible, NoDesign
from fdibench.problems.lpv.statement import Statement


def find_obstacle(problem: Statement) -> NoDesign | None:
    observer = problem.diagnosis.observer
    return None if observer.holds else Infeasible(f"no design exists: {observer.reason}")
