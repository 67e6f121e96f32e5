"""The memory that a case has taken, and can still take: one that will not fit says so at once."""

import ctypes
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

SHORTAGE = "of memory, and"
"""The words by which a runner knows a case that is worth another try under a higher cap."""
TRIFLE = 2**24
_cap = math.inf


@contextmanager
def capped(megabytes: float | None) -> Iterator[None]:
    """Declare the resident memory at which a runner kills this process."""
    global _cap
    before, _cap = _cap, math.inf if megabytes is None else megabytes * 2**20
    try:
        yield
    finally:
        _cap = before


def shortage(need: float) -> str:
    """Word why this many bytes more will not fit, or return "" if they will."""
    if need < TRIFLE:
        return ""
    process = psutil.Process()
    held = process.memory_info()
    rooms = {
        "the machine has": psutil.virtual_memory().available,
        "memory_mb leaves": _cap - held.rss,
    }
    if sys.platform == "linux":
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        if limit != psutil.RLIM_INFINITY:
            rooms["the limit on the address space leaves"] = limit - held.vms
    tightest = min(rooms, key=rooms.__getitem__)
    if need <= rooms[tightest]:
        return ""
    return f"about {_size(need)} {SHORTAGE} {tightest} {_size(max(rooms[tightest], 0))}"


def reset_peak() -> float:
    """Start `peak_mb` afresh from what is in use, and return that; 0 where it cannot be done."""
    with suppress(OSError, TypeError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)  # Else freed memory is used again, and not counted.
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
        return peak_mb()
    return 0.0


def peak_mb() -> float:
    """Return the most memory held since the last reset, where the system tells.

    getrusage will not do: a process inherits that peak from its parent, and cannot reset it.
    """
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return 0.0


def _size(count: float) -> str:
    if count < 2**30:
        return f"{count / 2**20:.0f} MB"
    return f"{count / 2**30:,.{1 if count < 10 * 2**30 else 0}f} GB"
