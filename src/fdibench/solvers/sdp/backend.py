"""What a strategy solves its SDPs with: choice of solver, checks, fall-back and timing."""

import math
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from fdibench.errors import Failed, Infeasible, InfeasibleLmis, Skipped
from fdibench.solvers.sdp.choice import AUTO as AUTO
from fdibench.solvers.sdp.choice import Choice
from fdibench.solvers.sdp.engines import ENGINES
from fdibench.solvers.sdp.lmi import Batch, Matrix
from fdibench.solvers.sdp.measurement import Call
from fdibench.solvers.sdp.model import Model, expressions_of
from fdibench.solvers.sdp.program import Answer, Blocks, Program
from fdibench.systems.arrays import Array
from fdibench.systems.memory import peak_mb, reset_peak

AUTO_ORDER = ("batched", "clarabel", "cvxopt", "mosek")
MARGIN = 1e-7


@dataclass(frozen=True, eq=False)
class Solution:
    """An answer with its checks.

    Attributes
    ----------
    value, lower_bound
        The objective at the answer, and the duals' estimate of the optimum (-inf without duals).
        The estimate proves nothing; `necessary.py` proves floors.
    violation
        At most 0 if the answer meets every inequality.
    gap
        The duality gap, less the part that the margins cost.
    duals
        One (count, size, size) array an inequality: positive, negative, then semidefinite.
    """

    engine: str
    status: str
    x: Array
    value: float
    lower_bound: float
    violation: float
    gap: float
    duals: Sequence[Array] | None

    @property
    def feasible(self) -> bool:
        return self.violation <= 0

    @property
    def optimal(self) -> bool:
        return self.feasible and self.gap <= 1e-4 * abs(self.value) + 1e-7


class Backend:
    """One case's access to an SDP solver, with a record of what it did.

    A strategy with a parameter ``backend`` gets one, for the solver that the user chose.

    Parameters
    ----------
    name
        A named back end's answer is returned as it is. ``auto`` tries the solvers in turn, until
        one answer is feasible with a narrow duality gap. Options follow a name in brackets, as
        in ``scs[tolerance=1e-6 max_iterations=20000]``.
    avoid
        The solvers that ``auto`` leaves out.
    caution
        A factor on every margin.

    Attributes
    ----------
    deadline : float
        A reading of `time.perf_counter`, much past which no solve goes on.
    may_repeat : bool
        If false, a strategy leaves out the solves that only polish.

    Examples
    --------
    The largest eigenvalue of a symmetric matrix:

    >>> import numpy as np
    >>> from fdibench.extend import Backend, variable
    >>> M, top = np.array([[2.0, 1.0], [1.0, 2.0]]), variable()
    >>> solution = Backend().minimize(top, negative=[M - top * np.eye(2)])
    >>> solution.optimal, round(float(top.value), 3)
    (True, 3.0)
    """

    def __init__(self, name: str = AUTO, avoid: Collection[str] = (), caution: float = 1.0) -> None:
        self.choice = Choice.of(name)
        self.name = name = self.choice.name
        self.candidates = [e for e in AUTO_ORDER if e not in avoid] if name == AUTO else [name]
        self.caution = caution
        self.started = time.perf_counter()
        self.deadline = math.inf
        self.may_repeat = True
        self.first_call: Call | None = None
        self.stop = ""
        self.last: Solution | None = None
        self.answered_by = ""
        self.feasible = False
        self.status = ""
        self.solves = 0
        self.iterations = 0
        self.solve_seconds = 0.0
        self._model: Model | None = None

    def minimize(
        self,
        objective: Matrix,
        *,
        positive: Sequence[Matrix | Batch] = (),
        negative: Sequence[Matrix | Batch] = (),
        semidefinite: Sequence[Matrix | Batch] = (),
        margin: float = MARGIN,
        insist: bool = True,
        roughness: float = 0.0,
        warm: bool = False,
    ) -> Solution:
        """Solve an SDP and leave the answer in the ``value`` of its variables.

        Parameters
        ----------
        objective
            The scalar to minimise, affine in the variables.
        positive, negative
            Symmetric matrices that must be definite, by ``margin``. A scalar or a vector is
            taken entry by entry.
        semidefinite
            Likewise, but positive semidefinite, with no margin.
        margin
            How far the eigenvalues of a definite matrix must stay from 0.
        insist
            Whether a wide duality gap makes ``auto`` move on. A step of an iteration that
            needs only a feasible point can do without.
        roughness
            The share of the value by which the answer may miss the optimum and the inequalities.
        warm
            Whether the variables' values solve a similar SDP, so that a solver may start there.

        Returns
        -------
        Solution
            The objective's ``value``, and whether the answer is ``feasible`` and ``optimal``.

        Raises
        ------
        Infeasible, Failed, Skipped
            If there is no answer: with a checked dual ray, without one, or without a solver.
        """
        margin *= self.caution
        inequalities = [
            *((item, 1.0, margin) for item in positive),
            *((item, -1.0, margin) for item in negative),
            *((item, 1.0, 0.0) for item in semidefinite),
        ]
        expressions = expressions_of(objective, inequalities)
        if self._model is None or not self._model.holds(expressions):
            self._model = Model(expressions)
        start = self._model.current() if warm else None
        program = replace(self._model.program(inequalities), roughness=roughness, start=start)
        solution = self.solve(program, insist)
        self._model.assign(solution.x)
        return solution

    def solve(self, program: Program, insist: bool = True) -> Solution:
        """Solve a program in standard form."""
        self.solves += 1
        solutions: list[Solution] = []
        refusals: list[Failed | Skipped] = []
        for name in self.candidates:
            try:
                solutions.append(self._attempt(name, program))
            except (Failed, Skipped) as refusal:
                refusals.append(refusal)
            except Infeasible:
                if not any(solution.feasible for solution in solutions):
                    raise
            else:
                will_do = program.roughness or (solutions[-1].feasible and not insist)
                if will_do or solutions[-1].optimal:
                    break
        if not solutions:
            failures = [refusal for refusal in refusals if isinstance(refusal, Failed)]
            raise (Failed if failures else Skipped)("; ".join(map(str, failures or refusals)))
        best = min(solutions, key=lambda solution: (max(solution.violation, 0), solution.value))
        self.answered_by, self.status, self.feasible = best.engine, best.status, best.feasible
        self.last = best
        return best

    def measure(self, program: Program) -> None:
        """Give the named solver a program without hints, only to record how it does."""
        self.solves += 1
        self._heard(self.name, replace(program, roughness=0.0, start=None))

    def _heard(self, name: str, program: Program) -> Answer:
        answer = self._call(name, program)
        self.answered_by, self.status = name, answer.status
        self.stop = _stop(name, answer) if self.name != AUTO else ""
        return answer

    def _attempt(self, name: str, program: Program) -> Solution:
        answer = self._heard(name, program)
        if answer.x is not None and np.isfinite(answer.x).all():
            return _checked(name, program, answer, answer.x)
        if "infeasible" not in answer.status:
            raise Failed(_stop(name, answer) or f"{name} gave up with the status {answer.status}")
        ray = answer.duals or (self._call(name, _least_violation(program)).duals or [])[:-1]
        if ray and program.is_ray(ray):
            raise InfeasibleLmis(f"the LMIs have no solution, by a checked dual ray from {name}")
        unproven = f"{name} calls the LMIs infeasible, but gives no dual ray that proves it"
        raise Failed(_stop(name, answer) or unproven)

    def _call(self, name: str, program: Program) -> Answer:
        options = self.choice.options
        # A strategy's later SDPs depend on the answers, and hints favour whoever can use them.
        is_first = self.name != AUTO and self.solves == 1 and self.first_call is None
        is_compared = is_first and not program.roughness and program.start is None
        settings = (self.choice if name == self.name else Choice(name, {})).settings
        held = reset_peak() if options.get("sdp_only") else 0.0
        started = time.perf_counter()
        if started > self.deadline:
            raise Failed(f"no time was left for {name}")
        left = min(self.deadline - started, options.get("time_limit", math.inf))
        try:
            answer = ENGINES[name](replace(program, seconds=left), **settings)
        finally:
            seconds = time.perf_counter() - started
            self.solve_seconds += seconds
        if is_compared:
            self.first_call = Call(program, answer, seconds, peak_mb() - held if held else None)
        self.iterations += answer.iterations
        return answer


def _stop(name: str, answer: Answer) -> str:
    """Word the limit at which a solver stopped, if it did."""
    if answer.status.endswith("iteration_limit"):
        return (
            f"{name} stopped at its limit of {answer.iterations:,} iterations, which its option "
            "max_iterations raises"
        )
    return f"{name} stopped at the time limit" if answer.status.endswith("time_limit") else ""


def _checked(name: str, program: Program, answer: Answer, x: Array) -> Solution:
    value = program.value(x)
    bound, margins = (
        (-math.inf, 0.0) if answer.duals is None else program.dual_bound(x, answer.duals)
    )
    gap = value - bound - margins
    return Solution(name, answer.status, x, value, bound, program.violation(x), gap, answer.duals)


def _least_violation(program: Program) -> Program:
    """Minimise t >= -1 with t I added to each block: its duals are a ray, if there is one."""
    width = len(program.cost) + 2
    widened = []
    for blocks in program.blocks:
        identity = np.eye(blocks.size).reshape(-1, 1)
        terms = sparse.csr_array(sparse.block_diag([blocks.terms, identity]))
        weights = np.c_[blocks.weights, np.ones(blocks.count)]
        widened.append(replace(blocks, terms=terms, weights=weights))
    limit = sparse.csr_array(([1.0, 1.0], ([0, 0], [0, width - 1])), shape=(1, width))
    cost = np.r_[np.zeros(width - 2), 1.0]
    return Program(cost, 0.0, [*widened, Blocks(1, limit, np.ones((1, 1)), 0.0)])
