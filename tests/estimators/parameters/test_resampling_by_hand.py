"""Intervals and refits, against what can be had in closed form."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from estimators.statistics.binned_errors import Sample
from estimators.statistics.maximum_likelihood import fit_families
from estimators.statistics.resampled_fits import refit_families
from estimators.statistics.uncertainty import Spread, cluster_weights, propagate
from tests.estimators.parameters.by_hand import near

BOUNDS = {"min_scale": 0.001, "max_scale": 10}


def test_the_interval_runs_from_the_10th_to_the_391st_of_400_resamples():
    spread = Spread.of(np.append(200, np.arange(400.0, 0, -1)))
    assert (spread.value, spread.low, spread.high, spread.highest_high) == (200, 10, 391, 397)


def test_bounds_go_through_a_formula():
    inputs = {"a": Spread.bounded(2, 1, 3), "b": Spread.bounded(5, 4, 7)}
    product = propagate(lambda values: values["a"] * values["b"], inputs)
    assert (product.value, product.low, product.high) == (10, 4, 21)


def test_a_mean_has_students_interval_on_a_log_scale():
    values, rng = np.array([8.0, 9, 10, 11, 12]), np.random.default_rng(1)
    spreads = [Spread.of_mean(values, 5, rng) for _ in range(300)]
    half = stats.t.ppf(0.975, 4) * stats.sem(values) / 10
    assert spreads[0].value == 10
    # Each bound scatters by 10%, so the mean of 300 by 0.6%.
    assert np.mean([math.log(s.high / s.low) / 2 for s in spreads]) == near(half, 0.03)


def test_resampling_weights_have_the_mean_and_variance_of_a_count():
    first, *rest = cluster_weights(100, np.random.default_rng(1))
    assert first.tolist() == [1] * 100
    assert (np.mean(rest), np.var(rest)) == near((1, 1), 0.05)


@pytest.mark.parametrize("offsets", [(1.0,), (0.5, 0.3, 0.2)])
def test_each_resample_gets_its_own_most_likely_law(offsets):
    """Two clusters: the quantiles of a narrow Gaussian, and of a wide DE law. Cut at 3."""
    shares, rng = (np.arange(60) + 0.5) / 60, np.random.default_rng(1)
    errors = np.append(stats.norm.ppf(shares, scale=0.08), stats.laplace.ppf(shares, scale=0.5))
    values = np.concatenate([errors + nm for nm in range(len(offsets))])
    clusters = np.hstack([np.repeat(np.eye(2), 60, axis=1) * share for share in offsets])
    values, clusters = values[values < 3], clusters[:, values < 3]
    values = np.abs(values) if len(offsets) == 1 else values
    sample = Sample(values, clusters, 500, 3.0, offsets)
    weights = rng.uniform(0.7, 1.3, (60, 2))
    fits = fit_families(sample, **BOUNDS)
    found = refit_families(sample, fits, weights, rng, families=["NDE"], **BOUNDS)

    def cost(sigma, scale, weight, row):
        density = inside = 0
        for nm, share in enumerate(offsets):
            for part, law, size in [
                (1 - weight, stats.norm, sigma),
                (weight, stats.laplace, scale),
            ]:
                density += share * part * law.pdf(values, nm, size)
                inside += share * part * np.ptp(law.cdf([-3, 3], nm, size))
        return -np.average(np.log(density / inside), weights=row @ clusters)

    def best_mixture(row):
        def laws(point):
            return *np.exp(point[:2]), special.expit(point[2])

        return laws(optimize.minimize(lambda point: cost(*laws(point), row), [-2.5, -0.7, 0]).x)

    whole = next(fit for fit in fits if fit.law.family == "NDE")
    best = best_mixture(np.ones(2))
    assert (whole.law.scale1, whole.law.scale2, whole.law.weight) == near(best, 1e-3)
    assert whole.aic == near(2 * (2 + len(offsets)) + 1000 * cost(*best, np.ones(2)), 1e-5)
    # The refits use coarser bins, and a random search.
    row, mixture = weights[0], found["NDE"]
    assert (mixture.scale1[0], mixture.scale2[0], mixture.weight[0]) == near(
        best_mixture(row), 0.03
    )
    single = optimize.minimize_scalar(lambda b: cost(1, b, 1, row), bounds=(0.05, 2)).x
    assert found["DE"].scale1[0] == near(single, 0.01)


def test_the_mean_of_two_values_has_the_interval_of_their_own_scatter():
    spread = Spread.of_mean(np.array([99.99, 100.01]), 2, np.random.default_rng(1))
    # Student's 12.7 standard errors of 0.01. With so heavy a tail, 400 resamples give that roughly.
    assert (spread.high - spread.low) / 2 == near(0.127, 0.5)


def test_resamples_of_one_size_collapse_to_the_gaussian_and_a_de_scale_is_the_mean_size():
    rng, sizes = np.random.default_rng(1), np.array([0.9, 1.0, 1.1])
    sample, weights = Sample(sizes, np.eye(3), 100), rng.exponential(size=(50, 3))
    found = refit_families(sample, fit_families(sample, **BOUNDS), weights, rng, **BOUNDS)
    # The finest grid has steps of 0.02%.
    assert found["DE"].scale1 == near(weights @ sizes / weights.sum(axis=1), 2e-4)
    assert found["NDE"].weight.tolist() == [0] * 50


def test_resamples_with_a_de_tail_collapse_to_the_de_law():
    # A Gaussian of this scale is lower than the DE law both at 0.01 and at 2, so it cannot help.
    rng, bounds = np.random.default_rng(1), {"min_scale": 0.3, "max_scale": 0.31}
    sample = Sample(np.array([0.01, 2.0]), np.eye(2), 100)
    fits = fit_families(sample, **bounds)
    found = refit_families(sample, fits, rng.uniform(0.9, 1.1, (50, 2)), rng, **bounds)
    assert found["NDE"].weight.tolist() == [1] * 50
