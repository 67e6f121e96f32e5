"""Which blocks share an array, which keep their matrix unknowns factored, and whether all fits."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fdibench.errors import Skipped
from fdibench.solvers.sdp.batched.cone import Cone
from fdibench.solvers.sdp.batched.factored import Factored, product_counts
from fdibench.solvers.sdp.program import Blocks, Program
from fdibench.systems.arrays import Array
from fdibench.systems.memory import shortage

MAX_VARIABLES = 2000
"""More need a block with half as many entries, which leaves a sparse solver nothing to gain."""
MAX_ENTRIES = 2 * 10**8
BYTES_A_COEFFICIENT, BYTES_A_PAIR = 32, 26
"""Memory for a stored coefficient's entry, and for an entry of the Schur complement."""
OVERHEAD = 1.5e6
"""The multiplications that take as long as the calls for one pair of factored unknowns."""


class Layout:
    """The cones of a program, and the way back to its items."""

    def __init__(self, program: Program) -> None:
        self._items, width = program.blocks, len(program.cost)
        _check_dense(program)
        groups = defaultdict(list)
        for blocks in program.blocks:
            groups[blocks.size, blocks.variables.tobytes()].append(blocks)
        alike, factored, entries = defaultdict(list), [], 0
        for group in groups.values():
            count, size, stored = _shape(group)
            if products := _factored(group, width):
                factored.append((group, products))
                stored = len(np.setdiff1d(group[0].variables, products.variables))
            else:
                alike[count, size, stored].append(group)
            entries += count * size**2 * stored
        _check_fits(entries, width)
        self.cones = [Cone(each, width) for each in alike.values()]
        self.cones += [Cone([group], width, products) for group, products in factored]

    def by_item(self, stacks: Sequence[Array]) -> list[Array]:
        """Turn one stack a cone into one for each item of the program."""
        found: dict[Blocks, Array] = {}
        for cone, stack in zip(self.cones, stacks, strict=True):
            items = [blocks for group in cone.groups for blocks in group]
            ends = np.cumsum([blocks.count for blocks in items])
            found.update(zip(items, np.split(stack, ends[:-1]), strict=True))
        return [found[blocks] for blocks in self._items]


def _shape(group: Sequence[Blocks]) -> tuple[int, int, int]:
    return sum(blocks.count for blocks in group), group[0].size, len(group[0].variables)


def _factored(group: Sequence[Blocks], width: int) -> Factored | None:
    """Return the group's products, if they save work and agree with its terms."""
    count, size, variables = _shape(group)
    stored_work = count * variables * (size**2 * variables / 4 + 4 * size**3)
    if stored_work < OVERHEAD or not (counts := product_counts(group)):
        return None
    entries = sum(unknown.entries.size * products for unknown, products in counts.items())
    if 2 * count * entries**2 + OVERHEAD * len(counts) * (len(counts) + 1) / 2 > stored_work:
        return None
    factored, x = Factored(group), np.zeros(width)
    x[factored.variables] = np.random.default_rng(0).standard_normal(len(factored.variables))
    linear = np.concatenate([blocks.at(x, constant=0.0) for blocks in group])
    agrees = np.abs(factored.at(x) - linear).max() <= 1e-12 * np.abs(linear).max()
    return factored if agrees else None


def _check_dense(program: Program) -> None:
    most = max([MAX_VARIABLES, *(2 * blocks.size**2 for blocks in program.blocks)])
    if len(program.cost) > most:
        raise Skipped(
            f"batched is for few variables, at most {most:,} with blocks of this size, and this "
            f"model has {len(program.cost):,}; use clarabel"
        )


def _check_fits(entries: int, width: int) -> None:
    if entries > MAX_ENTRIES:
        raise Skipped(
            f"batched would hold {entries:,} dense coefficients, and its limit is "
            f"{MAX_ENTRIES:,}; use clarabel"
        )
    if lack := shortage(BYTES_A_COEFFICIENT * entries + BYTES_A_PAIR * width**2):
        raise Skipped(f"with {width:,} variables batched needs {lack}")
