"""Bounds on what errors of known size can add to a filter's outputs, with a short state.

The errors pass through a chain of ever slower lags, whose responses are never negative. A sum of
those responses that lies above the size of the filter's own, at every lag, bounds the effect.
"""

from typing import NamedTuple, Self

import numpy as np

from fdibench.problems.detector.detector import residuals_of
from fdibench.problems.detector.memory import forgetting
from fdibench.problems.detector.reach import sums_above
from fdibench.replay.recursion import powers_applied
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

GROWTH = 1.4
"""Each lag of the chain is so much slower than the one before."""
GONE = 1e-11
"""The share of a response that is left out. The residuals' own rounding is of that order."""
SLACK = 1 + 1e-9
FITTED = 150


class Envelope(NamedTuple):
    """``weights`` are by output, input and lag; ``direct`` is the size of the feedthrough.

    A lag keeps the share ``rates`` of its value, and takes the rest from the lag before it.
    """

    rates: Array
    weights: Array
    direct: Array

    @classmethod
    def of(cls, system: System, sizes: Array) -> Self:
        """``sizes`` weigh the inputs, which tells when a response is gone.

        >>> one = np.ones((1, 1))
        >>> envelope = Envelope.of(System(-one / 2, one, one, 3 * one), np.ones(1))
        >>> bool(2 <= envelope.weights.sum() < 2.5), envelope.direct.round(6).item()
        (True, 3.0)
        """
        outputs = residuals_of(system)
        totals = [
            sums_above(each.A, each.B, each.C)[0] @ sizes if len(each.A) else 0 for each in outputs
        ]
        spans = [
            max(forgetting(each, sizes, GONE * total), 1) if total else 0
            for each, total in zip(outputs, totals, strict=True)
        ]
        delays = [1.0, 1.0]
        while sum(delays) < max(spans) / 3:
            delays.append(max(0.6 * GROWTH ** len(delays), 1.0))
        rates = 1 - 1 / np.array(delays)
        chain = powers_applied(
            np.eye(len(rates))[0] * (1 - rates[0]), chain_step(rates), max(*spans, 1)
        )
        weights = np.zeros((len(outputs), len(sizes), len(rates)))
        for k, (each, span) in enumerate(zip(outputs, spans, strict=True)):
            if span:
                responses = np.abs(powers_applied(each.C[0], each.A, span) @ each.B)
                weights[k] = [_above(response, chain[:span]) for response in responses.T]
        return cls(rates, SLACK * weights, SLACK * np.abs(system.D))


def chain_step(rates: Array) -> Array:
    """Return the matrix that carries a row of lags over one sample."""
    return np.asarray(np.diag(rates) + np.diag(1 - rates[1:], 1))


def _above(response: Array, chain: Array) -> Array:
    """A linear program proposes the least weights on some lags, and all lags are then checked."""
    from scipy.optimize import linprog

    weights: Array = np.zeros(chain.shape[1])
    if not (peak := response.max()):
        return weights
    lags = np.unique(np.geomspace(1, len(response), FITTED).round().astype(int)) - 1
    highest = np.maximum.reduceat(response, lags) / peak
    found = linprog(np.ones(len(weights)), -chain[lags], -highest)
    if found.x is not None:
        weights = peak * np.maximum(found.x, 0)
    lacking, best = response - chain @ weights, chain.argmax(axis=1)
    more = np.zeros(len(weights))
    np.maximum.at(more, best, lacking / chain.max(axis=1))
    return np.asarray(weights + more)
