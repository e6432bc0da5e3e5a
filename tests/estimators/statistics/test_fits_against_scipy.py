"""Fits with offsets, and the fits of resamples, against a likelihood written with SciPy."""

import math

import numpy as np
import pytest
from scipy import optimize, special

from estimators.statistics import maximum_likelihood
from estimators.statistics.binned_errors import Sample
from estimators.statistics.maximum_likelihood import fit_families, mixtures_at, point_of
from estimators.statistics.resampled_fits import refit_families
from models.laws import Law

BOUNDS = {"min_scale": 0.01, "max_scale": 10}
SHAPES = {"N": ["N"], "DE": ["DE"], "NN": ["N", "N"], "NDE": ["N", "DE"], "DDE": ["DE", "DE"]}
PDF = {
    "N": lambda z: np.exp(-z * z / 2) / math.sqrt(2 * math.pi),
    "DE": lambda z: np.exp(-abs(z)) / 2,
}
CDF = {"N": special.ndtr, "DE": lambda z: (1 + np.sign(z) * (1 - np.exp(-abs(z)))) / 2}


def near(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def likelihood(numbers, family, sample, weights):
    """The numbers are a scale, or two scales and the weight of the second."""
    parts = [1] if len(numbers) == 1 else [1 - numbers[2], numbers[2]]
    density = inside = 0
    for part, shape, scale in zip(parts, SHAPES[family], numbers, strict=False):
        for offset, share in enumerate(sample.offset_shares):
            density += part * share * PDF[shape]((sample.values - offset) / scale) / scale
            high, low = CDF[shape]((np.array([1, -1]) * sample.limit - offset) / scale)
            inside += part * share * (high - low)
    return sample.count * np.average(np.log(density / inside + 1e-300), weights=weights)


def best(family, sample, weights, start=(0.15, 0.6, 0.3)):
    start = [0.4] if len(SHAPES[family]) == 1 else start
    result = optimize.minimize(
        lambda numbers: -likelihood(numbers, family, sample, weights),
        start,
        method="Nelder-Mead",
        bounds=[(0.01, 10), (0.01, 10), (0, 1)][: len(start)],
        tol=1e-6,
    )
    return result.x, -result.fun


def two_clusters(shares, limit):
    """Errors of a narrow law and of a wide one, too far apart to share even a coarse bin."""
    sizes = np.array([0.02, 0.06, 0.1, 0.15, 0.22, 0.3, 0.45, 0.7, 1.1, 1.6])
    values = sizes if len(shares) == 1 else np.r_[-sizes, sizes[:7], 1 - sizes[:7], 2 + sizes]
    values = values[abs(values) < limit]
    clusters = [
        np.gradient(np.sort(values))[np.argsort(np.argsort(values))]
        * sum(s * PDF[shape]((values - nm) / scale) / scale for nm, s in enumerate(shares))
        for shape, scale in [("N", 0.12), ("DE", 0.6)]
    ]
    return Sample(values, np.array(clusters), 500, limit, shares)


SAMPLES = {
    "cut": two_clusters((1.0,), 2),
    "offsets": two_clusters((0.5, 0.2, 0.3), 3.2),
    "an offset past the limit": two_clusters((0.6, 0.3, 0.1), 1.8),
}


def numbers_of(law):
    return [value for value in (law.scale1, law.scale2, law.weight) if value is not None]


@pytest.mark.parametrize("name", SAMPLES)
def test_each_family_reaches_the_greatest_likelihood(name):
    sample = SAMPLES[name]
    for fit in fit_families(sample, **BOUNDS):
        numbers, greatest = best(fit.law.family, sample, sample.weights)
        assert numbers_of(fit.law) == near(numbers, 1e-4)
        free = len(numbers) + {1: 0, 3: 2}[len(sample.offset_shares)]
        assert (fit.log_likelihood, fit.aic) == near((greatest, 2 * free - 2 * greatest), 1e-8)
        assert not (fit.at_lower_bound or fit.at_upper_bound)


@pytest.mark.parametrize("name", ["cut", "offsets"])
def test_each_resample_reaches_its_own_greatest_likelihood(name):
    sample, rng = SAMPLES[name], np.random.default_rng(1)
    rows = rng.uniform(1, 3, (100, 2))
    found = refit_families(sample, fit_families(sample, **BOUNDS), rows, rng, **BOUNDS)
    assert set(found) == set(SHAPES)
    ratios = rows[:, 0] / rows[:, 1]
    for row in np.argsort(ratios)[[10, 90]]:
        weights = rows[row] @ sample.clusters
        for family, laws in found.items():
            numbers, greatest = best(family, sample, weights)
            ours = [laws.scale1[row], laws.scale2[row], laws.weight[row]]
            if len(numbers) == 1:
                # Half a step of the last grid is 0.008%.
                assert ours == near([numbers[0], numbers[0], 0], 1e-4)
            else:
                # A fiftieth of the fall that marks one standard error.
                assert likelihood(ours, family, sample, weights) > greatest - 0.01


def test_a_resample_with_nothing_to_add_collapses_to_its_better_component():
    # Two sizes alone are thinner-tailed than any mixture. Their mean is 3.5, and the squares' 12.5.
    sample = Sample(np.array([3.0, 4]), np.eye(2), 100)
    fits = fit_families(sample, **BOUNDS)
    rows, rng = np.ones((20, 2)), np.random.default_rng(1)
    found = refit_families(sample, fits, rows, rng, families=["NDE", "DDE"], **BOUNDS)
    assert set(found) == {"N", "DE", "NDE", "DDE"}
    fitted = {fit.law.family: numbers_of(fit.law) for fit in fits}
    for family, expected in {"NDE": [12.5**0.5, 3.5, 0], "DDE": [3.5, 3.5, 0]}.items():
        laws = found[family]
        assert fitted[family] == near(expected)
        assert [laws.scale1[0], laws.scale2[0], laws.weight[0]] == near(expected, 1e-4)


@pytest.mark.parametrize(
    ("low", "high", "scale", "flags"),
    [
        (3, 9, 3, (True, False)),
        (0.1, 0.5, 0.5, (False, True)),
        (1.999, 2.001, 2, (True, True)),
        (1.99, 2.01, 2, (False, False)),
    ],
)
def test_a_scale_stops_at_its_bounds_and_is_flagged_within_a_thousandth(low, high, scale, flags):
    sample, bounds = (
        Sample(np.array([2.0]), np.ones((1, 1)), 9),
        {"min_scale": low, "max_scale": high},
    )
    fits = fit_families(sample, **bounds)
    again = refit_families(sample, fits, np.ones((2, 1)), np.random.default_rng(1), **bounds)
    for fit in fits:
        assert fit.law.scale1 == near(scale)
        assert again[fit.law.family].scale1 == near([scale, scale], 1e-4)
        assert (fit.at_lower_bound, fit.at_upper_bound) == flags


def test_the_wider_component_has_more_weight_than_is_seen_inside_the_limit():
    # Scales of 1 and 2 keep 3/4 and 1/2 inside ln 4, so odds of 1:3 seen are true odds of 1:2.
    sample = Sample(np.ones(1), np.ones((1, 1)), 1, limit=math.log(4))
    laws = mixtures_at(np.log([[1, 2, 1 / 3], [2, 1, 3]]), "DDE", sample)
    assert [*laws.scale1, *laws.scale2, *laws.weight] == near([1, 1, 2, 2, 1 / 3, 1 / 3])
    assert np.exp(point_of(Law("DDE", 1, 2, 1 / 3), sample)) == near([1, 2, 1 / 3])


def test_a_wide_gaussian_with_a_narrow_double_exponential_is_found_and_not_swapped():
    values = np.geomspace(0.002, 4, 60)
    weights = values * (0.7 * PDF["N"](values) + 0.3 * PDF["DE"](values / 0.05) / 0.05)
    sample = Sample(values, weights[None], 1000)
    (found,) = [fit.law for fit in fit_families(sample, **BOUNDS) if fit.law.family == "NDE"]
    assert numbers_of(found) == near(best("NDE", sample, weights, (1, 0.05, 0.3))[0], 1e-4)


def test_searches_start_from_the_means_of_a_core_and_a_tail():
    # Several starts lead to most optima, so the loss of one shows in no fit.
    sample = Sample(np.array([8.0, 1, 4, 2]), np.array([[2.0, 8, 4, 6]]), 20)
    splits = [(1, 44 / 12, 12 / 8), (20 / 14, 32 / 6, 6 / 14), (2, 8, 2 / 18)]
    both_ways = [start for a, b, odds in splits for start in [(a, b, odds), (b, a, 1 / odds)]]
    for shapes, expected in [(("DE", "DE"), splits), (("N", "DE"), both_ways)]:
        starts = maximum_likelihood._starts(sample, shapes, (-9, 9))
        assert np.exp(starts) == near(np.array(expected))
