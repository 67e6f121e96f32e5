"""Solving another family's problem for a model, and carrying its design over to the log."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import expm

from fdibench.errors import Failed, InputError, NoDesign, Skipped
from fdibench.models.approximations.derivation import Derivation
from fdibench.options import Count
from fdibench.problems.derived import derived_problem
from fdibench.problems.design import Design
from fdibench.problems.detector.problem import DetectorProblem
from fdibench.solvers.detector.conditioning import Conditioning
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import described_by, find_strategy, strategy
from fdibench.systems.statespace import System, steady_gain


class Borrowed(NamedTuple):
    """The derived problem with its design, which is not judged there: the model judges it."""

    problem: Any
    design: Design
    derivation: Derivation
    conditioning: Conditioning
    note: str

    def on_log(self, system: System) -> System:
        """Return a system of the derived problem's signals as a sampled one of the scaled log."""
        reads, model = self.derivation.reads * self.conditioning.logged, self.conditioning.model
        system = system._replace(B=system.B @ reads, D=system.D @ reads)
        if system.dt:
            return system
        if model.dt:
            return _bilinear(system, model.sample_time)
        return _sampled(system, model.sample_time, len(model.signals.inputs))

    def one_for_each_fault(self, residuals: list[System]) -> Design:
        """Return the family's own residuals as a design, each in the units of its fault."""
        faults, traces = self.conditioning.model.signals.faults, self.conditioning.traces.T
        filters = []
        for residual, fault, trace in zip(residuals, faults, traces, strict=True):
            gain = float(steady_gain(residual)[0] @ trace) / fault.size or 1.0
            filters.append(residual._replace(C=residual.C / gain, D=residual.D / gain))
        return self.conditioning.design(filters, self.note)


Conversion = Callable[[Borrowed], Design]


def borrowing(family: str, default_method: str | None = None) -> Callable[[Conversion], Conversion]:
    """Register the way from a family's design to a detector as the strategy ``via-FAMILY``."""

    def register(convert: Conversion) -> Conversion:
        @described_by(convert)
        def propose(
            problem: DetectorProblem,
            backend: Backend,
            seed: int,
            *,
            method: str | None = default_method,
            evaluations: Count | None = None,
        ) -> Design:
            return convert(_borrow(problem, family, backend, seed, method, evaluations))

        strategy(f"via-{family}", kind="heuristic")(propose)
        return convert

    return register


def _borrow(
    problem: DetectorProblem,
    family: str,
    backend: Backend,
    seed: int,
    method: str | None,
    evaluations: int | None,
) -> Borrowed:
    chosen = find_strategy(family, method)
    options = chosen.bind({} if evaluations is None else {"evaluations": evaluations})
    try:
        derived, derivation = derived_problem(problem.model, family)
    except InputError as error:
        raise Skipped(f"the model has no {family} problem: {error}") from None
    try:
        if not chosen.nominal:
            derived.check_feasible()
        design = chosen.run(derived, backend, seed, options)
    except NoDesign as outcome:
        # What holds for the derived problem proves nothing about the model.
        ending = Skipped if isinstance(outcome, Skipped) else Failed
        raise ending(f"{chosen.name} has no design for the {family} problem: {outcome}") from None
    note = f"made by {chosen.name} for the derived {family} problem"
    return Borrowed(derived, design, derivation, Conditioning.of(problem), note)


def _sampled(system: System, step: float, held: int) -> System:
    """Be exact where the first ``held`` inputs are held, and the others move in straight lines."""
    (n, width), (A, B, C, D, _) = system.B.shape, system
    joint = np.eye(n + 2 * width, k=width)
    joint[:n] = step * np.hstack([A, B, np.zeros(B.shape)])
    flow, by_level, by_slope = np.hsplit(expm(joint)[:n], [n, n + width])
    by_slope[:, :held] = 0
    return System(flow, by_level + flow @ by_slope - by_slope, C, D + C @ by_slope, step)


def _bilinear(system: System, step: float) -> System:
    """Apply Tustin's rule, which a discrete-time model's derivation had undone."""
    A, B, C, D, _ = system
    P = np.linalg.inv(np.eye(len(A)) - A * step / 2)
    return System(2 * P - np.eye(len(A)), step * P @ B, C @ P, D + C @ P @ B * step / 2, step)
