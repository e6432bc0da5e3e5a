"""Bins on round numbers, and likelihoods against SciPy."""

import numpy as np
import pytest
from scipy import special, stats

from estimators.statistics.binned_errors import (
    SIGNED_BINS,
    Sample,
    bin_index,
    bin_start,
    binned,
    log_sum,
    signed_bin_index,
)
from models.laws import Law


def near(expected):
    return pytest.approx(np.array(expected), rel=1e-9, abs=0)


def sample_of(values, weights=None, **more):
    return Sample(np.array(values), np.array([weights or [1.0] * len(values)]), 7, **more)


def test_there_are_40_bins_to_a_decade_from_a_thousandth():
    assert bin_start(np.array([0, 40, 80, 120])) == near([0, 0.009, 0.099, 0.999])
    sizes = np.array([0, 0.00899, 0.00901, 0.9989, 0.9991, 1e9])
    assert bin_index(sizes).tolist() == [0, 39, 40, 119, 120, 255]
    assert bin_index(np.array([17.9, 18.1]), 2, 10).tolist() == [9, 10]


def test_each_side_of_each_offset_has_its_own_256_bins():
    beside = np.array([0, 0, 1, 1, 2, 2]) + 0.0091 * np.array([1, -1] * 3)
    assert signed_bin_index(beside).tolist() == [256 * side + 40 for side in range(6)]
    found = signed_bin_index(np.array([1, -1, 3, 1e9]))
    assert found.tolist() == [512, 256 + 120, 1024 + 120, 1024 + 255]
    assert SIGNED_BINS == 6 * 256


def test_a_bin_stands_at_the_weighted_mean_of_its_sizes():
    values, weights = np.array([1.01, -1.05, 0.2, 3]), np.array([3, 1, 0.5, 0])
    found = binned(
        values, weights, count=9, limit=4, cluster=np.array([0, 1, 1, 0]), cluster_count=3
    )
    assert found.values == near([0.2, 1.02])
    assert found.clusters.tolist() == [[0, 3], [0.5, 1], [0, 0]]
    assert (found.weights.tolist(), found.count, found.limit) == ([0.5, 4], 9, 4)
    assert binned(values, weights, count=9).clusters.tolist() == [[0.5, 4]]


def test_folding_takes_the_two_sides_together():
    found = sample_of([-1.05, 0.2, 1.01], [1, 2, 3]).folded()
    assert found.values == near([0.2, 1.02])
    assert found.clusters.tolist() == [[2, 4]]


def test_coarse_bins_are_even_below_a_quarter_of_the_scale():
    # The 40th bin starts at 9 quarters of the scale, and the 41st at 9.59.
    found = sample_of([0.01, 0.05, 8.99, 9.01, 9.57]).coarse(4)
    assert found.values == near([0.03, 8.99, 9.29])


def test_coarse_bins_with_offsets_are_20_to_a_decade_from_half_the_scale():
    # The 20th bin starts at 9 halves of the scale, and the 21st at 10.22.
    sample = sample_of([0.9099, 1.0899, 1.0901, 1.1021], offset_shares=(0.5, 0.5))
    assert sample.coarse(0.02).values == near([1.0899, 1.0961, 0.9099])


@pytest.mark.parametrize("shares", [(1.0,), (0.7, 0, 0.3), (0.5, 0.3, 0.2)])
def test_the_likelihood_of_a_cut_mixture_with_offsets(shares):
    values, weights = np.array([-0.4, 0.1, 1.2, 2.3]), [1, 2, 3, 4]
    sample = sample_of(values, weights, limit=2.5, offset_shares=shares)
    law = Law("NDE", 0.3, 0.7, 0.2)
    parts = [
        (share * weight, shape(offset, scale))
        for offset, share in enumerate(shares)
        for weight, shape, scale in [(0.8, stats.norm, 0.3), (0.2, stats.laplace, 0.7)]
    ]

    def beyond(size):
        return sum(weight * (part.sf(size) + part.cdf(-size)) for weight, part in parts)

    density = sum(weight * part.pdf(values) for weight, part in parts) / (1 - beyond(2.5))
    assert sample.log_likelihood(law) == near(7 * np.log(density) @ weights / 10)
    assert sample.expected_beyond(law, 1.5) == near(beyond(1.5))


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_a_sum_of_logarithms_neither_overflows_nor_underflows(count):
    terms = np.array([[-900.0, 800, 0, 1], [-901, 799, -70, 3], [-899, 0, 2, 2], [-905, 1, 1, 1]])
    expected = special.logsumexp(terms[:count], axis=0)
    assert log_sum(list(terms[:count])) == pytest.approx(expected, rel=0, abs=1e-12)
