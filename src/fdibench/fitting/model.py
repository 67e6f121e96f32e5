"""A model's numbers from its logs: estimate, explain each log, and cover that with a margin."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fdibench.errors import InputError, unknown
from fdibench.fitting.commands import Commands, centred
from fdibench.fitting.estimation import Axes, Estimate, estimate
from fdibench.fitting.prediction import FEWEST_TIMES, correlation_times, is_complete, joined
from fdibench.fitting.ranges import fitted_parameters, open_questions, rounded, rounded_up
from fdibench.fitting.recording import Recording
from fdibench.fitting.smoother import Explanation, Spreads, rates
from fdibench.models.loop import sampled_plant
from fdibench.models.model import Model
from fdibench.models.signals import Signal, names_of, sizes_of
from fdibench.systems.arrays import Array

OPERATING_POINT = "operating_point"
FEWEST_SAMPLES = 30
EXCESS, CHEAPER = 1.5, 3.0
OUTLIER, UNSEEN, MISFIT = 3.0, 0.1, 0.25


class Witness(NamedTuple):
    """The point of the box, and the signals, under which the fitted model gives one log."""

    log: Recording
    point: Array
    explanation: Explanation


@dataclass(frozen=True, eq=False)
class ModelFit:
    old: Model
    new: Model
    margin: float
    peaks: dict[str, float]
    witnesses: list[Witness]
    notes: list[str]


def fit_model(
    old: Model, logs: Sequence[Recording], margin: float, keep: Collection[str] = ()
) -> ModelFit:
    """``keep`` names the parameters and sizes that stay as declared, or the operating point."""
    signals, nu = old.signals, len(old.signals.inputs)
    _check(old, logs, keep)
    kept = {each.name for each in old.uncertain if each.measured or each.name in keep}
    pinned = signals.logged if OPERATING_POINT in keep else []
    model = _about(old, centred(old, logs, pinned))
    found = _cheapest(model, logs, {*kept, *pinned})
    origin, commands = found.operating_point, np.zeros(0)
    if nu:
        loop = Commands(model, logs, Axes(old).point(found.places), found.spreads)
        origin = loop.settle(origin, not pinned)[0]
        if found.logs_differ and (origin != found.operating_point).any():
            found = estimate(_about(old, origin), logs, {*kept, *signals.logged}, found.is_steady)
    # An integrator sums even the error of rounding.
    digits = np.r_[found.spreads.inputs, found.spreads.noises]
    digits /= 1 if old.controller.kind == "none" else 1000
    pairs = zip(origin, digits, signals.operating_point, strict=True)
    origin = np.array([was if now == was else rounded(now, within) for now, within, was in pairs])
    points, explanations = Axes(old).point(found.places), found.explain(origin)
    if nu:
        commands = Commands(model, logs, points, found.spreads).settle(origin, False)[1]

    disturbances = joined([each.disturbances for each in explanations])
    noises = np.abs(np.vstack([each.noises for each in explanations]))
    peaks, declared = np.nanmax(np.abs(disturbances), axis=0), sizes_of(signals.disturbances)
    # A disturbance that has hardly changed tells nothing of its range.
    hidden = _hidden(old, points.mean(axis=0), origin, found.spreads)
    is_swallowed = (np.maximum(margin * peaks, UNSEEN * declared) < hidden) & (hidden <= declared)
    is_slow = found.is_steady | is_swallowed | (correlation_times(disturbances) < FEWEST_TIMES)
    needs = {
        "inputs": np.maximum(commands, sizes_of(signals.inputs)),
        "disturbances": np.maximum(margin * peaks, is_slow * declared),
        "sensors": margin * noises.max(axis=0),
    }
    sized: dict[str, Any] = {
        key: _resized(getattr(signals, key), needs[key], keep) for key in needs
    }
    fitted = {each.name: each for each in fitted_parameters(old, found, margin, kept)}
    new = replace(
        old,
        parameters=tuple(fitted.get(each.name, each) for each in old.parameters),
        signals=replace(signals, **sized, operating_point=tuple(origin.tolist())),
    )
    if old.controller.kind == "lqg":  # New sizes would design another than the logs ran under.
        written_out = replace(old.controller, kind="sampled", sample_time=old.sample_time)
        new = replace(new, controller=written_out)

    notes = open_questions(old, found, margin, kept)
    if found.is_steady:
        notes.append(
            "only far larger disturbances would follow the logs closely, so they are taken to be "
            "constant in each log, and what the model misses counts as noise"
        )
    if found.logs_differ:
        notes.append("the logs differ in their parameters, so the ranges hold a point for each")
    if not found.has_converged:
        notes.append("the estimate had not settled, so the sizes may be larger than they need be")
    every = [each for group in sized.values() for each in group]
    seen = dict(zip(names_of((*every,)), np.r_[commands, peaks, noises.max(axis=0)], strict=True))
    notes += [
        f"{each.name} is kept at {each.size:g}, but reaches {seen[each.name]:.3g} in the logs"
        for each in every
        if seen[each.name] > 1.001 * each.size
    ]
    notes += _on_disturbances(old, new, is_slow) + _on_noises(old, logs, noises)
    witnesses = [Witness(*each) for each in zip(logs, points, explanations, strict=True)]
    return ModelFit(old, new, margin, seen, witnesses, notes)


def _cheapest(model: Model, logs: Sequence[Recording], kept: Collection[str]) -> Estimate:
    """The likeliest way to explain a slightly wrong model is a huge, fast disturbance.

    A guarantee would pay for that as for a lasting one. So where it passes the declared size,
    constant disturbances are tried too, and taken if the readings then feel far less.
    """

    def peaks(found: Estimate) -> tuple[Array, Array]:
        _, *signals, _ = zip(*found.explain(found.operating_point), strict=True)
        disturbances, noises = (np.abs(np.vstack(each)).max(axis=0) for each in signals)
        return disturbances, noises

    def felt(disturbances: Array, noises: Array) -> Array:
        A, _, Bd, C, _, Dd = sampled_plant(model, model.nominal)
        turns = rates(max(len(log.values) for log in logs))
        gains = np.abs(C @ np.linalg.solve(turns * np.eye(len(A)) - A, Bd) + Dd).max(axis=0)
        return np.asarray(gains @ disturbances + noises)

    likeliest = estimate(model, logs, kept)
    needed = peaks(likeliest)
    if (needed[0] <= EXCESS * sizes_of(model.signals.disturbances)).all():
        return likeliest
    steady = estimate(model, logs, kept, is_steady=True)
    return steady if (CHEAPER * felt(*peaks(steady)) < felt(*needed)).all() else likeliest


def _check(model: Model, logs: Sequence[Recording], keep: Collection[str]) -> None:
    signals = model.signals
    known = [each.name for each in model.parameters]
    known += [*signals.logged, *names_of(signals.disturbances), OPERATING_POINT]
    for name in keep:
        if name not in known:
            raise InputError(f"--keep: {unknown('parameter or signal', name, known)}")
    fewest = max(FEWEST_SAMPLES, 3 * model.sizes["n"])
    for log in logs:
        counts = np.isfinite(log.values).sum(axis=0)
        if counts.min() < fewest or not is_complete(log.values[:, : len(signals.inputs)], 0).any():
            raise InputError(
                f"{log.source}: too short to fit: found {counts.min()} samples of "
                f"{signals.logged[counts.argmin()]}, expected at least {fewest}; record for longer"
            )


def _about(model: Model, origin: Array) -> Model:
    return replace(model, signals=replace(model.signals, operating_point=tuple(origin.tolist())))


def _resized(
    signals: tuple[Signal, ...], needs: Array, keep: Collection[str]
) -> tuple[Signal, ...]:
    return tuple(
        each if each.name in keep or need == each.size else Signal(each.name, rounded_up(need))
        for each, need in zip(signals, needs, strict=True)
    )


def _hidden(model: Model, point: Array, origin: Array, usual: Spreads) -> Array:
    """Return the constant disturbances that the new operating point may have swallowed."""
    A, B, Bd, C, D, Dd = sampled_plant(model, point)
    u, y = np.split(origin - model.signals.operating_point, [B.shape[1]])
    rows = np.r_[1e-6 * usual.states, usual.noises]
    columns = np.r_[usual.states, usual.disturbances]
    steady = np.block([[A - np.eye(len(A)), Bd], [C, Dd]]) * columns / rows[:, None]
    found = np.linalg.lstsq(steady, np.r_[-B @ u, y - D @ u] / rows)[0] * columns
    return np.asarray(np.abs(found[len(A) :]))


def _on_disturbances(old: Model, new: Model, is_slow: Array) -> list[str]:
    notes = []
    for was, now, slow in zip(
        old.signals.disturbances, new.signals.disturbances, is_slow, strict=True
    ):
        if slow and was.size:
            notes.append(
                f"{was.name} changes too seldom in the logs to show its range, so it is not "
                "lowered, and may be larger on another day"
            )
        elif now.size < UNSEEN * was.size:
            notes.append(
                f"the logs hold hardly any {was.name}; if it can come, add --keep {was.name}"
            )
    return notes


def _on_noises(model: Model, logs: Sequence[Recording], noises: Array) -> list[str]:
    notes, ends = [], np.cumsum([len(log.times) for log in logs])
    readings = np.vstack([log.values[:, len(model.signals.inputs) :] for log in logs])
    for sensor, noise, reading in zip(model.signals.sensors, noises.T, readings.T, strict=True):
        read = noise[np.isfinite(reading)]
        if read.max() > OUTLIER * np.quantile(read, 0.99):
            k = int(np.searchsorted(ends, noise.argmax(), "right"))
            source, time = logs[k].source, logs[k].times[noise.argmax() - ends[k]]
            notes.append(
                f"{source}: the size of {sensor.name} is set by a few samples, as at {time:.12g} "
                "s; if they are glitches, empty their cells"
            )
        # Noise that is smooth is no noise.
        elif read.max() > sensor.size and np.nanstd(np.diff(reading)) < MISFIT * read.std():
            notes.append(
                f"the model misses {sensor.name} by far more than its noise; make more parameters "
                "uncertain, or add a disturbance"
            )
    return notes
