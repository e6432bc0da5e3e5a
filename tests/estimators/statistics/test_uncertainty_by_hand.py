"""Intervals of resamples whose order is known."""

import numpy as np
import pytest
from scipy import stats

from estimators.statistics.uncertainty import Spread, cluster_weights, propagate, unseen_events


def near(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def counted(estimate):
    return np.append(estimate, np.random.default_rng(1).permutation(400) + 1.0)


def test_the_interval_runs_from_the_10th_to_the_391st_of_400():
    found = Spread.of(counted(200.5))
    assert (found.value, found.low, found.high, found.highest_high) == (200.5, 10, 391, 397)


def test_the_interval_holds_the_estimate_and_spans_every_model():
    below, above = Spread.of(counted(0.5)), Spread.of(counted(500))
    assert (below.low, below.high, above.low, above.high) == (0.5, 391, 10, 500)
    draws = counted(200)
    found = Spread(200, (draws, draws / 2), (draws + 1, 3 * draws))
    assert (found.low, found.high, found.draws[0]) == (5, 3 * 391, 201)


def test_exact_and_bounded_values():
    exact, bounded = Spread.exact(3), Spread.bounded(3, 1, 7)
    assert exact.draws.tolist() == [3] * 401
    assert (bounded.value, bounded.low, bounded.high) == (3, 1, 7)


def test_lows_go_through_a_formula_with_lows_and_highs_with_highs():
    inputs = {"a": Spread.of(counted(200)), "b": Spread.bounded(3, 2, 7)}
    found = propagate(lambda v: v["a"] * v["b"], inputs)
    assert (found.value, found.low, found.high) == (600, 20, 7 * 391)


@pytest.mark.parametrize(("independent", "error"), [(2, 0.5), (5, 0.25), (10, 1 / 6)])
def test_a_mean_scatters_by_its_standard_error_under_students_law(independent, error):
    # The mean is 0.4 and the standard deviation 0.2. No draw is over e³ times from the mean.
    found = Spread.of_mean(np.array([0.2, 0.6]), independent, np.random.default_rng(1))
    t = stats.t(independent - 1).rvs(400, random_state=np.random.default_rng(1))
    assert found.draws == near([0.4, *(0.4 * np.exp(np.clip(error * t, -3, 3)))])


def test_the_mean_of_one_flight_is_uncertain_by_half():
    found = Spread.of_mean(np.array([2.0, 6]), 1, np.random.default_rng(1))
    assert found.draws == near([4, *(4 * np.exp(np.random.default_rng(1).normal(0, 0.5, 400)))])


def test_the_estimate_weighs_clusters_alike_and_resamples_weigh_them_exponentially():
    first, *rest = cluster_weights(5, np.random.default_rng(1))
    assert (first.tolist(), len(rest)) == ([1] * 5, 400)
    assert stats.kstest(np.ravel(rest), "expon").pvalue > 0.01


def test_unseen_events_are_the_middles_of_400_equal_parts_of_an_exponential():
    first, *rest = unseen_events(np.random.default_rng(1))
    assert first == 0
    assert sorted(rest) == near(stats.expon.ppf(np.arange(1, 800, 2) / 800))
