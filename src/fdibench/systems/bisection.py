"""A whole that is halved again and again, as a tree and as the list that a certificate stores.

The list goes depth first, lower half first: k halves side k, counted from 1, and 0 is a part.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from fdibench.systems.arrays import Array

Part = TypeVar("Part")


@dataclass(eq=False)
class Tree(Generic[Part]):
    """A part, and its halves along ``side``, which is counted from 0, if it has been split.

    >>> tree = Tree("ab")
    >>> _ = tree.split(2, "ab")
    >>> tree.splits.tolist(), [leaf.part for leaf in tree.leaves]
    ([[3.0, 0.0, 0.0]], ['a', 'b'])
    """

    part: Part
    side: int = 0
    halves: tuple["Tree[Part]", ...] = ()

    def split(self, side: int, parts: Iterable[Part]) -> tuple["Tree[Part]", ...]:
        self.side, self.halves = side, tuple(map(Tree, parts))
        return self.halves

    @property
    def leaves(self) -> list["Tree[Part]"]:
        return [node for node in self._nodes() if not node.halves]

    @property
    def splits(self) -> Array:
        """The list, as a matrix of one row."""
        return np.array([[node.side + 1 if node.halves else 0 for node in self._nodes()]], float)

    def _nodes(self) -> Iterator["Tree[Part]"]:
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending.extend(reversed(node.halves))


def parts_of(
    whole: Part, splits: Array, sides: int, halves: Callable[[Part, int], Sequence[Part]]
) -> Iterator[Part]:
    """Yield the parts of a list. They cover the whole, unless this ends with a `ValueError`."""
    pending = [whole]
    for side in splits.ravel():
        if not pending:
            raise ValueError("the tree ends before its last entry")
        if side not in range(sides + 1):
            raise ValueError(f"found {side:g}, expected whole numbers from 0 to {sides}")
        if side:
            pending.extend(reversed(halves(pending.pop(), int(side) - 1)))
        else:
            yield pending.pop()
    if pending:
        raise ValueError("the tree leaves part of the box uncovered")
