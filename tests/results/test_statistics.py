import numpy as np
import pandas as pd
import pytest
from scipy.stats import gmean

import fdibench
from fdibench.problems.zoo import ZOO
from fdibench.reports.thinning import outline
from fdibench.results.row import UNPROVEN_OPTIMUM
from fdibench.results.statistics.cases import Cases
from fdibench.results.statistics.convergence import envelope
from fdibench.results.statistics.growth import fit_growth
from fdibench.results.statistics.performance import (
    pareto_front,
    performance_profiles,
    race,
    shifted_geometric_mean,
)
from fdibench.results.statistics.sweeps import SIZE, sweeps_of


def test_shifted_geometric_mean_agrees_with_scipy():
    times = np.random.default_rng(0).lognormal(0, 2, 50)
    assert shifted_geometric_mean(times, 10) == pytest.approx(gmean(times + 10) - 10)


@pytest.mark.parametrize("seed", range(10))
def test_pareto_front_is_what_nothing_dominates(seed):
    points = np.unique(np.random.default_rng(seed).integers(0, 9, (15, 2)), axis=0)[::-1]
    free = {i for i, p in enumerate(points) if (points <= p).all(axis=1).sum() == 1}
    assert set(pareto_front(*points.T)) == free


def test_a_profile_counts_failures_in_its_denominator():
    times = pd.DataFrame({"a": [1, 4, np.nan, np.nan], "b": [2, 1, 3, np.nan]})
    profiles = {k: np.array(v).tolist() for k, v in performance_profiles(times).items()}
    assert profiles == {"a": [[1, 4], [0.25, 0.5]], "b": [[1, 1, 2], [0.25, 0.5, 0.75]]}


def test_a_race_has_only_problems_that_all_were_entered_for(row, record):
    rows = [row("a", size=m) for m in range(1, 6)] + [row("b", size=m) for m in (1, 2)]
    rows += [row("b", size=3, status="timeout"), row("never", size=1, status="skipped")]
    times = race(Cases(record(rows).table).leading, ["problem_id"], "method")
    assert times.count().to_dict() == {"a": 3, "b": 2}


@pytest.mark.parametrize("seed", range(10))
def test_growth_tells_the_laws_apart_under_overhead_and_noise(seed):
    rng = np.random.default_rng(seed)
    small, large = np.arange(2, 13, 2), 2 ** np.arange(1, 9)

    def fit(sizes, work):
        return fit_growth(sizes, (0.03 + work) * rng.lognormal(0, 0.05, len(sizes)))

    doubling, square = fit(small, 2e-3 * 2.0**small), fit(large, 1e-4 * large**2)
    assert (doubling.law, square.law) == ("exponential", "polynomial")
    assert (doubling.base.value, square.degree.value) == pytest.approx((2, 2), abs=0.15)
    assert fit(large, 1e-3 * large + 1e-7 * large**3).law == "polynomial"
    assert fit(small, 0.1 * (small == 12)).law == "undecided"
    assert fit(small, 0 * small).law == "flat"
    assert fit(small[:3], 2.0 ** small[:3]).law == "undecided"


def test_times_that_scatter_more_than_they_grow_show_no_law():
    assert fit_growth([2, 4, 8, 16, 32, 40], [0.7, 2, 0.8, 2, 1.5, 5]).law == "undecided"


def test_the_interval_of_a_degree_holds_the_true_one_as_often_as_it_says():
    rng, sizes = np.random.default_rng(0), np.repeat(2.0 ** np.arange(1, 8), 5)
    scatter = 0.05 * np.log2(sizes)  # As in real runs, the large instances differ most.
    times = (0.03 + 1e-4 * sizes**2) * rng.lognormal(0, scatter, (300, len(sizes)))
    degrees = [fit_growth(sizes, each).degree for each in times]
    assert 0.91 < np.mean([degree.low < 2 < degree.high for degree in degrees]) < 0.99


@pytest.mark.parametrize("sizes", [[2, 4, 6, 8, 10], [1, 2, 4, 8, 10], [1, 2, 4, 6, 8, 10]])
def test_a_few_small_sizes_show_no_polynomial(sizes):
    assert fit_growth(sizes, 0.01 * np.array(sizes) ** 2.0).law == "undecided"


def test_an_optimum_that_lacks_its_floor_was_not_cut_off(row, record):
    lacking = {"kind": "relaxed", "message": UNPROVEN_OPTIMUM}
    rows = [
        row("all", size=m, **(lacking if m in (2, 5) else {"kind": "exact"})) for m in range(2, 7)
    ]
    [sweep] = sweeps_of(Cases(record(rows).table))
    assert list(sweep.growths["all"][1]) == [2, 3, 4, 5, 6]


def test_every_family_names_its_sizes_as_the_sweeps_expect():
    examples = {generator.family: name for name, generator in ZOO.items()}
    names = {size for example in examples.values() for size in fdibench.load(example).sizes}
    assert [name for name in names if not SIZE.fullmatch(name)] == []


def test_growth_leaves_out_times_that_were_cut_off(row, record):
    rows = [row("all", 1, 1e-3 * 2**m, size=m, kind="exact") for m in range(2, 13, 2)]
    rows += [row("all", 1, 5, size=14, kind="relaxed"), row("all", 1, 5, size=16, status="timeout")]
    [sweep] = sweeps_of(Cases(record(rows).table))
    growth, sizes = sweep.growths["all"]
    assert (sizes[-1], growth.base.value) == (12, pytest.approx(2))


def test_a_sweep_holds_the_other_sizes_fixed_and_pools_seeds(row, record):
    points = [(4, 2), (4, 4), (4, 6), (8, 4), (16, 4)]
    rows = [
        row("a", size=(n, m), plant=s, sizes={"n": n, "m": m, "nv": 2**m})
        for n, m in points
        for s in (0, 1)
    ]
    found = {(s.title, s.axis): sorted(s.rows.x) for s in sweeps_of(Cases(record(rows).table))}
    assert found == {
        ("plant m=4", "n"): [4, 4, 8, 8, 16, 16],
        ("plant n=4", "m"): [2, 2, 4, 4, 6, 6],
    }


def test_labels_hold_every_setting_and_option(row, record):
    rows = [
        row("ga", size=m, options=f"budget={b} elite=2", parameters={"budget": b, "noise": 1})
        for m in (2, 3)
        for b in (10, 20)
    ]
    cases = Cases(record(rows).table).rows
    assert set(cases.label) == {"plant m=2 noise=1", "plant m=3 noise=1"}
    assert set(cases.method) == {"ga[budget=10 elite=2]", "ga[budget=20 elite=2]"}


def test_envelope_agrees_with_a_direct_count():
    rng = np.random.default_rng(0)
    histories = [
        list(zip(np.cumsum(rng.integers(1, 50, 300)), np.sort(rng.random(300))[::-1], strict=True))
        for _ in range(5)
    ]
    counts, *summary = envelope(histories)
    costs = [[min((c for n, c in h if n <= k), default=np.inf) for k in counts] for h in histories]
    assert counts[-1] == max(history[-1][0] for history in histories)
    np.testing.assert_array_equal(summary, np.sort(costs, axis=0)[[0, 2, 4]])


def test_thinning_keeps_spikes_and_holes():
    y = np.random.default_rng(0).normal(size=100_003)
    y[[17, 50_001, 100_001, 777]] = 50, -60, 70, np.nan
    kept = outline(y)
    assert {0, 17, 777, 50_001, 100_001, 100_002} <= set(kept)
    assert len(kept) < 1000


def test_a_sum_of_powers_is_not_called_exponential():
    n = np.array([2.0, 3, 4, 6, 8, 12])
    assert fit_growth(n, 0.03 + 5e-3 * n**2 + 2e-6 * n**6).law != "exponential"
