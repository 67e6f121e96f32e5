"""A stack of equal-sized blocks, held in the Nesterov-Todd scaling of the current iterate."""

from collections.abc import Sequence

import numpy as np

from fdibench.solvers.sdp.batched.factored import CHUNK_ENTRIES, Factored, grid
from fdibench.solvers.sdp.program import Blocks
from fdibench.systems.arrays import Array


class Cone:
    """Blocks F0 + sum x_i F_i with slack S and dual Z.

    Neither S nor Z is stored. With W the ``scaling``, W S W' = W^-T Z W^-1 = diag(``spectrum``),
    and a vector here lists the lower triangles of scaled matrices, weighted so that dot products
    are traces.

    The blocks come in ``groups`` of one shape, each over its own row of ``variables``, for which
    the F_i are stored. A lone group may hold its matrix unknowns ``factored`` instead.
    """

    def __init__(
        self, groups: Sequence[Sequence[Blocks]], width: int, factored: Factored | None = None
    ) -> None:
        self.groups, self._width = groups, width
        self.size = size = groups[0][0].size
        self.constant = np.concatenate([_constant(blocks) for group in groups for blocks in group])
        self.count = count = len(self.constant)
        self.start(1.0, 1.0)
        self._rows, self._columns = np.tril_indices(size)
        self._lower = self._rows * size + self._columns
        self._weights = np.where(self._rows == self._columns, 1.0, np.sqrt(2))
        self._diagonal = np.flatnonzero(self._rows == self._columns)
        position = np.zeros((size, size), dtype=int)
        position[self._rows, self._columns] = np.arange(len(self._rows))
        self._square = np.maximum(position, position.T).ravel()
        self.length = count * len(self._rows)
        self.store(factored)

    def store(self, factored: Factored | None) -> None:
        """Store the coefficients of all variables that are not factored."""
        self.factored = factored
        self.variables = np.array([group[0].variables for group in self.groups])
        if factored:
            self.variables = np.setdiff1d(self.variables, factored.variables)[None]
        pairs = zip(self.groups, self.variables, strict=True)
        parts = [_coefficients(blocks, variables) for group, variables in pairs for blocks in group]
        self._coefficients = parts[0] if len(parts) == 1 else np.concatenate(parts)
        groups, stored = self.variables.shape
        self.scaled_coefficients = np.empty((groups, self.length // groups, stored))

    def start(self, slack: float, dual: float) -> None:
        """Set S and Z to these multiples of I."""
        self.scaling = np.tile((dual / slack) ** 0.25 * np.eye(self.size), (self.count, 1, 1))
        self.spectrum = np.full((self.count, self.size), np.sqrt(slack * dual))

    def start_at(self, values: Array, vectors: Array, product: float) -> None:
        """Set S to the matrices of these eigenvalues and eigenvectors, and Z to product S^-1."""
        self.scaling = product**0.25 * vectors.mT / np.sqrt(values)[:, :, None]
        self.spectrum = np.full((self.count, self.size), np.sqrt(product))

    def pack(self, matrices: Array) -> Array:
        lower: Array = matrices.reshape(self.count, -1).take(self._lower, axis=1) * self._weights
        return lower.ravel()

    def unpack(self, vector: Array) -> Array:
        lower = vector.reshape(self.count, -1) / self._weights
        return lower.take(self._square, axis=1).reshape(self.count, self.size, self.size)

    def diagonal(self, entries: Array | float) -> Array:
        vector = np.zeros((self.count, len(self._rows)))
        vector[:, self._diagonal] = entries
        return vector.ravel()

    def at(self, x: Array) -> Array:
        groups, stored = self.variables.shape
        flat = self._coefficients.reshape(groups, self.constant.size // groups, stored)
        total = self.constant + (flat @ x[self.variables, None]).reshape(self.constant.shape)
        return np.asarray(total + self.factored.at(x) if self.factored else total)

    def apply(self, x: Array) -> Array:
        """Return the sum of x_i W F_i W'."""
        if self.factored and not self.variables.size:
            return self.pack(self.factored.apply(x))
        vector = np.ravel(self.scaled_coefficients @ x[self.variables, None])
        return vector + self.pack(self.factored.apply(x)) if self.factored else vector

    def adjoint(self, vector: Array) -> Array:
        """Return the vector's product with each W F_i W'."""
        if self.factored and not self.variables.size:
            return self.factored.adjoint(self.unpack(vector), self._width)
        products = vector.reshape(len(self.variables), 1, -1) @ self.scaled_coefficients
        total = np.bincount(self.variables.ravel(), products.ravel(), self._width)
        if self.factored:
            return np.asarray(total + self.factored.adjoint(self.unpack(vector), self._width))
        return total

    def rows(self) -> Array:
        """Return the stored W F_i W' as columns, with 0 for all other variables."""
        rows = np.zeros((*self.scaled_coefficients.shape[:2], self._width))
        np.put_along_axis(rows, self.variables[:, None], self.scaled_coefficients, axis=2)
        return rows.reshape(self.length, self._width)

    def squares(self) -> Array:
        """Return the squared length of each of those columns."""
        squares = (self.scaled_coefficients**2).sum(axis=1)
        return np.bincount(self.variables.ravel(), squares.ravel(), self._width)

    def add_stored(self, schur: Array) -> None:
        """Add to the Schur complement the rows and columns of the stored coefficients."""
        scaled, variables = self.scaled_coefficients, self.variables
        if len(variables) > 1:
            places = variables[:, :, None] * self._width + variables[:, None, :]
            np.add.at(schur.ravel(), places.ravel(), np.ravel(scaled.mT @ scaled))
        elif variables.size:
            schur[grid(variables[0], variables[0])] += scaled[0].T @ scaled[0]
        if self.factored and variables.size:
            stacks = map(self.unpack, scaled[0].T)
            mixed = np.array([self.factored.adjoint(stack, self._width) for stack in stacks])
            schur[variables[0]] += mixed
            schur[:, variables[0]] += mixed.T

    def scale(self, matrices: Array) -> Array:
        return self.pack(self.scaling @ matrices @ self.scaling.mT)

    def dual(self) -> Array:
        return np.asarray((self.scaling.mT * self.spectrum[:, None, :]) @ self.scaling)

    def scale_coefficients(self) -> None:
        """Compute the lower triangle of W F_i W' for every block and variable."""
        size, width = self.size, self.variables.shape[1]
        if self.factored:
            self.factored.scale(self.scaling)
        if not width:
            return
        target = self.scaled_coefficients.reshape(self.count, len(self._rows), width)
        factors = self.scaling[:, self._columns] * self._weights[:, None]
        chunk = max(1, CHUNK_ENTRIES // (size * size * width))
        for start in range(0, self.count, chunk):
            part = slice(start, start + chunk)
            half = self.scaling[part] @ self._coefficients[part]
            half = half.reshape(len(half), size, size, width)
            for row in range(size):
                entries = slice(row * (row + 1) // 2, (row + 1) * (row + 2) // 2)
                np.matmul(factors[part, entries], half[:, row], out=target[part, entries])

    def divide(self, vector: Array) -> Array:
        """Solve (diag(spectrum) X + X diag(spectrum)) / 2 = vector."""
        means = (self.spectrum[:, self._rows] + self.spectrum[:, self._columns]) / 2
        return np.asarray(vector / means.ravel())

    def product(self, first: Array, second: Array) -> Array:
        """Return the symmetrised matrix product."""
        matrices = self.unpack(first) @ self.unpack(second)
        return self.pack(matrices + matrices.mT) / 2

    def decay(self, slack_step: Array, dual_step: Array) -> float:
        """Return 1 over the longest step that keeps S and Z positive, or less if there is none."""
        root = self.spectrum**-0.5
        steps = np.stack([self.unpack(slack_step), self.unpack(dual_step)])
        relative = (steps * (root[:, :, None] * root[:, None, :])).reshape(-1, self.size, self.size)
        return -_smallest_eigenvalue(relative)

    def move(self, slack_step: Array, dual_step: Array) -> None:
        """Take a step, and scale anew. Working on scaled matrices keeps small eigenvalues exact."""
        centre = self.diagonal(self.spectrum)
        factor = np.linalg.cholesky(self.unpack(centre + dual_step))
        squares, vectors = np.linalg.eigh(factor.mT @ self.unpack(centre + slack_step) @ factor)
        if not squares.min() > 0:
            raise np.linalg.LinAlgError("the slack left the cone")
        self.spectrum = np.sqrt(squares)
        self.scaling = ((factor @ vectors).mT @ self.scaling) / np.sqrt(self.spectrum)[:, :, None]


def _constant(blocks: Blocks) -> Array:
    return blocks.at(np.zeros(blocks.terms.shape[1] - 1)) - blocks.margin * np.eye(blocks.size)


def _coefficients(blocks: Blocks, variables: Array) -> Array:
    """Return the coefficients indexed by block, row, and column and variable together."""
    terms = blocks.terms[:, variables + 1].toarray()
    width = blocks.size * len(variables)
    terms = terms.reshape(blocks.weights.shape[1], blocks.size * width)
    return np.asarray(blocks.weights @ terms).reshape(blocks.count, blocks.size, width)


def _smallest_eigenvalue(matrices: Array) -> float:
    """Return the least eigenvalue of a stack, passing over blocks that traces rule out."""
    count, size, _ = matrices.shape
    if count <= 16:
        return float(np.linalg.eigvalsh(matrices)[:, 0].min())
    mean = np.einsum("kii->k", matrices) / size
    variance = np.einsum("kij,kij->k", matrices, matrices) / size - mean**2
    at_least = mean - np.sqrt(np.maximum(variance, 0) * (size - 1))  # Wolkowicz and Styan
    smallest = np.linalg.eigvalsh(matrices[np.argpartition(at_least, 8)[:8]])[:, 0].min()
    return float(np.linalg.eigvalsh(matrices[at_least < smallest])[:, 0].min(initial=smallest))
