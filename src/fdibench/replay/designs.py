"""Taking a design that is to run, and refusing one that was made for another model."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fdibench.errors import InputError
from fdibench.formats.files import read_values
from fdibench.loading.designs import load_design
from fdibench.problems.base import Problem
from fdibench.problems.design import Design
from fdibench.results.result import Result


class Given:
    """A design, and the problem that its file says it was made for."""

    def __init__(self, problem: Problem, source: Any) -> None:
        self.problem, is_file = problem, isinstance(source, str | os.PathLike)
        self.source = str(source) if is_file else "design"
        source = source.to_dict() if isinstance(source, Result) else source
        labels = read_values(Path(source)) if is_file else source
        labels = labels if isinstance(labels, Mapping) else {}
        self._made_for = str(labels.get("problem", problem.name))
        self.is_foreign = str(labels.get("problem_id", problem.fingerprint)) != problem.fingerprint
        if self.is_foreign and self._made_for != problem.name:
            raise self.refusal("")
        try:
            self.design: Design = load_design(problem, source)
        except InputError as error:
            if not self.is_foreign:
                raise
            raise self.refusal(str(error).removeprefix(f"{self.source}: ")) from None

    @property
    def notes(self) -> list[str]:
        """What to say of a design that has passed its check."""
        if not self.is_foreign:
            return []
        return [f"the design was made for other values of {self.problem.name}, but holds for these"]

    def refusal(self, cause: str) -> InputError:
        if not self.is_foreign:
            return InputError(f"{self.source}: {cause}")
        other = f"{self._made_for}, and not for {self.problem.name}"
        if self._made_for == self.problem.name:
            other = f"{self._made_for} with other values ({cause})"
        return InputError(
            f"{self.source}: the design was made for another model, {other}; give the model and "
            "the --set that it was solved with, or solve again"
        )
