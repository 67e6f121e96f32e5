"""One BLAS thread: faster on small matrices, and the only way to comparable timings."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  The controller sees only the libraries loaded before it.
import slycot  # noqa: F401
from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


def single_threaded() -> AbstractContextManager[Any]:
    limiter: AbstractContextManager[Any] = _controller().limit(limits=1)
    return limiter
