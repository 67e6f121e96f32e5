"""The time that a strategy spends on proofs, which its rivals leave to the verifier."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Account(threading.local):
    seconds = 0.0


_PROOFS = _Account()


@contextmanager
def proving() -> Iterator[None]:
    """Charge this work to ``verify_seconds``, and not to the strategy's ``seconds``."""
    before, started = _PROOFS.seconds, time.perf_counter()
    try:
        yield
    finally:
        _PROOFS.seconds = before + time.perf_counter() - started


def proof_seconds() -> float:
    """Return a running total, of which only differences have a meaning."""
    return _PROOFS.seconds
