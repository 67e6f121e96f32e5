"""The standard form that every back end solves, and the checks on an answer to it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fdibench.proofs.intervals import Interval
from fdibench.solvers.sdp.dual_repair import LARGEST, proven_bound
from fdibench.systems.arrays import Array


@dataclass(frozen=True, eq=False)
class MatrixUnknown:
    """A matrix of entries of x, which rise along its rows. An entry -1 stands for a fixed 0."""

    entries: Array
    symmetric: bool

    @cached_property
    def free(self) -> tuple[Array, ...]:
        """The row and the column of each unknown; of a symmetric matrix, in the upper triangle."""
        return np.nonzero(np.triu(self.entries >= 0) if self.symmetric else self.entries >= 0)


@dataclass(frozen=True, eq=False)
class Product:
    """He(L X R') in each term of some blocks. One factor is ``shared``; the other has a stack."""

    unknown: MatrixUnknown
    shared: Array
    by_term: Array
    is_shared_left: bool

    def factors(self, weights: Array) -> tuple[Array, Array]:
        """Return L and R for the blocks with these weights."""
        varying = np.tensordot(weights[:, : len(self.by_term)], self.by_term, 1)
        return (self.shared, varying) if self.is_shared_left else (varying, self.shared)


@dataclass(frozen=True, eq=False)
class Blocks:
    """Equal-sized matrices, affine in x, each required to be at least ``margin`` times I.

    ``terms @ [1, x]`` lists some matrices row by row; block k is their sum under ``weights[k]``.
    ``products()`` says the same again for some matrix unknowns, in a form that is cheaper to use.
    """

    size: int
    terms: sparse.csr_array
    weights: Array
    margin: float
    products: Callable[[], Sequence[Product]] = tuple

    @property
    def count(self) -> int:
        return len(self.weights)

    @cached_property
    def variables(self) -> Array:
        """The entries of x that these blocks depend on."""
        return np.flatnonzero(np.bincount(self.terms.indices)[1:])

    def at(self, x: Array, constant: float = 1.0) -> Array:
        terms = (self.terms @ np.r_[constant, x]).reshape(-1, self.size**2)
        return np.asarray(self.weights @ terms).reshape(-1, self.size, self.size)

    def adjoint(self, duals: Array) -> Array:
        """Return the duals' inner products with the constant part and with each coefficient."""
        return np.asarray(self.terms.T @ (self.weights.T @ duals.reshape(self.count, -1)).ravel())

    def enclosed(self) -> Interval:
        """Return the constant and each coefficient, by block, row and column, without margin."""
        terms = self.terms.toarray().T.reshape(-1, self.weights.shape[1], self.size**2)
        blocks = Interval.of(self.weights) @ Interval.of(terms)
        return blocks.rearranged(lambda F: F.reshape(-1, self.count, self.size, self.size))

    def expanded(self) -> sparse.csr_array:
        """Return the matrix that maps [1, x] to every block less its margin, row by row."""
        matrix = self.terms
        if self.weights.shape != (1, 1) or self.weights[0, 0] != 1:
            matrix = sparse.kron(self.weights, sparse.eye_array(self.size**2), "csr") @ matrix
        diagonal = np.flatnonzero(np.tile(np.eye(self.size).ravel(), self.count))
        shift = (np.full(len(diagonal), self.margin), (diagonal, np.zeros_like(diagonal)))
        return sparse.csr_array(matrix - sparse.csr_array(shift, shape=matrix.shape))


@dataclass(frozen=True, eq=False)
class Answer:
    """What a back end says. Nothing in it is trusted.

    Attributes
    ----------
    status
        The solver's own word. For an infeasible program it contains ``infeasible``.
    x
        The minimiser, or None if there is none.
    duals
        One (count, size, size) array for each item of the program's ``blocks``, from which the
        duality gap is measured. For an infeasible program, the dual ray.
    iterations
        The solver's count.
    seconds
        The solver's own time, without handing the program over. By default, the whole call.

    Examples
    --------
    >>> import numpy as np
    >>> from fdibench.extend import Answer
    >>> Answer("optimal", np.array([3.0]), iterations=7).duals is None
    True
    """

    status: str
    x: Array | None = None
    duals: Sequence[Array] | None = None
    iterations: int = 0
    seconds: float | None = None


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ``cost @ x + offset`` subject to every block, in ``seconds`` if possible.

    Attributes
    ----------
    cost, offset
        The objective.
    blocks
        Each item stands for ``count`` symmetric matrices of order ``size``, which must be positive
        semidefinite. Its ``expanded()`` is the sparse matrix that maps [1, x] to their entries,
        matrix by matrix and row by row.
    seconds
        The time that is left.
    roughness, start
        Hints that a solver may ignore: the share of the value that its errors may reach, and the
        solution of a similar program.

    Examples
    --------
    A back end for one unknown with one lower limit:

    >>> from fdibench.extend import Answer, Backend, Program, engine, variable
    >>> @engine("one-limit")
    ... def one_limit(program: Program) -> Answer:
    ...     [[constant, slope]] = program.blocks[0].expanded().toarray()
    ...     return Answer("optimal", [-constant / slope])
    >>> x = variable()
    >>> Backend("one-limit").minimize(x, semidefinite=[x - 2]).value
    2.0
    """

    cost: Array
    offset: float
    blocks: Sequence[Blocks]
    seconds: float = math.inf
    roughness: float = 0.0
    start: Array | None = None

    def value(self, x: Array) -> float:
        return float(self.cost @ x + self.offset)

    def violation(self, x: Array) -> float:
        """Return how far x is from feasible: at most 0 if it is.

        A strict inequality may use up its margin; one without gets solver accuracy instead.
        """
        worst = -np.inf
        for blocks in self.blocks:
            eigenvalues = np.linalg.eigvalsh(blocks.at(x))
            allowed = 0.0 if blocks.margin else 1e-8 * max(1.0, eigenvalues.max())
            worst = max(worst, -eigenvalues.min() - allowed)
        return float(worst)

    def dual_bound(self, x: Array, duals: Sequence[Array]) -> tuple[float, float]:
        """Estimate the optimum without margins from below, and what the margins add to it.

        The duals' residual is charged against it, as if the optimum were of the size of x.
        """
        products, margins = self._paired(duals)
        residual = np.abs(products[1:] - self.cost) @ np.abs(x)
        return float(self.offset - products[0] - residual), margins

    def is_ray(self, duals: Sequence[Array]) -> bool:
        """Tell whether the duals prove that no x meets the blocks, even without their margins."""
        width = len(self.cost) + 1
        if width * sum(blocks.count * blocks.size**2 for blocks in self.blocks) > LARGEST:
            return False
        enclosed = [blocks.enclosed() for blocks in self.blocks]
        return proven_bound(Interval.of(np.zeros(width)), enclosed, duals) > 0

    def _paired(self, duals: Sequence[Array]) -> tuple[Array, float]:
        products, margins = np.zeros(len(self.cost) + 1), 0.0
        for blocks, given in zip(self.blocks, duals, strict=True):
            dual = _nearest_semidefinite(given)
            products += blocks.adjoint(dual)
            margins += blocks.margin * float(np.trace(dual, axis1=1, axis2=2).sum())
        return products, margins


def _nearest_semidefinite(matrices: Array) -> Array:
    try:
        np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrices)
        return np.asarray((vectors * np.maximum(values, 0)[:, None, :]) @ vectors.mT)
    return matrices
