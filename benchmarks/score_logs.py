"""Score `fdibench.fit` on public fault data, beside a limit check and PCA.

    python benchmarks/score_logs.py FOLDER

FOLDER holds, at any depth, the Tennessee Eastman files of the GitHub repository
camaramm/tennessee-eastman-profBraatz, or the files of waico/SKAB, or both. Each method sees the
same healthy rows, and has one setting for all data.
"""

import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fdibench

ONSET, INVISIBLE = 160, (3, 9, 15)
"""Tennessee Eastman: the healthy rows of a test, and the faults that the literature leaves out."""
TRAINING = 400
"""SKAB: the rows of each file that are fitted."""


def monitor(healthy, margin=1.5):
    fitted = fdibench.fit(healthy, margin=margin)
    return lambda log: fitted.detect(log).alarm.to_numpy()


def limits(rows):
    return lambda scaled: np.abs(scaled).max(axis=1)


def pca(rows):
    """Hotelling's T2 in the axes that hold 90% of the variance, and Q in the others."""
    variances, axes = np.linalg.eigh(np.cov(rows.T))
    is_kept = np.cumsum(variances) > 0.1 * variances.sum()

    def both(scaled):
        squares = (scaled @ axes) ** 2
        return np.c_[squares[:, is_kept] @ (1 / variances[is_kept]), squares[:, ~is_kept].sum(1)]

    levels = np.quantile(both(rows), 0.99, axis=0) + 1e-12
    return lambda scaled: (both(scaled) / levels).max(axis=1)


def baseline(statistic, healthy, margin):
    """Its threshold is the margin times the 99% quantile, by five folds as the monitor's is."""

    def fitted(rows):
        mean, scale = rows.mean(axis=0), rows.std(axis=0) + 1e-12
        score = statistic((rows - mean) / scale)
        return lambda later: score((later - mean) / scale)

    rows = pd.concat(healthy).select_dtypes("number").to_numpy()
    folds = np.array_split(np.arange(len(rows)), 5)
    scores = np.concatenate([fitted(np.delete(rows, fold, axis=0))(rows[fold]) for fold in folds])
    score, threshold = fitted(rows), margin * np.quantile(scores, 0.99)
    return lambda log: score(log.select_dtypes("number").to_numpy()) > threshold


METHODS = {
    "fdibench fit": monitor,
    "fdibench fit, margin 2": partial(monitor, margin=2),
    "limit check": partial(baseline, limits, margin=1),
    "limit check, margin 1.5": partial(baseline, limits, margin=1.5),
    "PCA": partial(baseline, pca, margin=1),
    "PCA, margin 1.5": partial(baseline, pca, margin=1.5),
    "always an alarm": lambda _: lambda log: np.ones(len(log), bool),
}


def tennessee_eastman(folder, method):
    """Return the alarms and the labels of the samples that count."""

    def read(name):
        rows = np.loadtxt(folder / name)
        return pd.DataFrame(rows if rows.shape[1] == 52 else rows.T).add_prefix("x")

    alarms_of, pairs = method([read("d00.dat"), read("d00_te.dat")]), []
    for fault in range(1, 22):
        alarms = alarms_of(read(f"d{fault:02}_te.dat"))[: ONSET if fault in INVISIBLE else None]
        pairs.append((alarms, np.arange(len(alarms)) >= ONSET))
    return pairs


def skab(files, method):
    pairs = []
    for file in files:
        log = pd.read_csv(file, sep=";")
        labels, log = log.anomaly.to_numpy() > 0, log.drop(columns=["anomaly", "changepoint"])
        pairs.append((method([log[:TRAINING]])(log)[TRAINING:], labels[TRAINING:]))
    return pairs


def scores(pairs):
    alarms, labels = map(np.concatenate, zip(*pairs, strict=True))
    return {
        "detected, %": 100 * alarms[labels].mean(),
        "false alarms, %": 100 * alarms[~labels].mean(),
        "F1": 2 * (alarms & labels).sum() / (alarms.sum() + labels.sum()),
    }


def sets_in(folder):
    found = {
        f"Tennessee Eastman, in {file.parent}": partial(tennessee_eastman, file.parent)
        for file in folder.rglob("d00_te.dat")
    }
    ending = b"anomaly;changepoint"
    if files := [
        file for file in sorted(folder.rglob("*.csv")) if ending in file.read_bytes()[:999]
    ]:
        found[f"SKAB, {len(files)} files"] = partial(skab, files)
    return found


if __name__ == "__main__":
    if len(sys.argv) != 2 or not (sets := sets_in(Path(sys.argv[1]))):
        sys.exit(__doc__)
    warnings.simplefilter("ignore", UserWarning)
    for title, run in sets.items():
        table = pd.DataFrame({name: scores(run(method)) for name, method in METHODS.items()}).T
        print(f"{title}\n{table.round({'detected, %': 1, 'false alarms, %': 1, 'F1': 3})}\n")
