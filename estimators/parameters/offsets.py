"""Whether flights use strategic lateral offsets, and in what shares."""

from dataclasses import replace

import numpy as np
from scipy import special

from estimators.statistics.binned_errors import Sample
from estimators.statistics.maximum_likelihood import fit_families
from models.laws import Floats, Law
from models.offsets import OFFSETS_NM

PEAK_NM = 0.25
SIGNIFICANCE = 0.001
MIN_SHARE = 1e-4


def offsets_in_use(median_nm: Floats) -> bool:
    """Whether flights bunch 1 or 2 NM to the right, more than to either side or on the left.

    Direct clearances can crowd one side of a route too, but not at whole miles.
    """
    for offset_nm in OFFSETS_NM[1:]:
        miss_nm = np.abs(median_nm - offset_nm)
        peak = int((miss_nm <= PEAK_NM).sum())
        flanks = int((miss_nm <= 2 * PEAK_NM).sum()) - peak
        mirrored = int((np.abs(median_nm + offset_nm) <= PEAK_NM).sum())
        if peak and special.betainc(peak, max(flanks, mirrored) + 1, 0.5) < SIGNIFICANCE:
            return True
    return False


def with_offsets(sample: Sample, scales: tuple[float, float]) -> tuple[Sample, Law]:
    """The sample with its most likely shares of the offsets, and the law they were found with."""
    nearest = np.rint(sample.values).clip(0, OFFSETS_NM[-1]).astype(np.int64)
    shares = np.bincount(nearest, sample.weights, len(OFFSETS_NM)) / sample.weights.sum()
    for _ in range(2):
        sample = replace(sample, offset_shares=_tidy(shares))
        coarse = sample.coarse(
            float(np.abs(sample.values - nearest) @ sample.weights / sample.weights.sum()) / 4
            + scales[0]
        )
        fits = fit_families(coarse, min_scale=scales[0], max_scale=scales[1])
        law = min(fits, key=lambda fit: fit.aic).law
        shares = offset_shares(sample, sample.weights, law)
    return replace(sample, offset_shares=_tidy(shares)), law


def offset_shares(sample: Sample, weights: Floats, law: Law) -> Floats:
    """The most likely shares for some of the flights, by expectation and maximisation."""
    offsets_nm = np.array(OFFSETS_NM)
    inside = 1 - law.tail(sample.limit - offsets_nm) - law.tail(sample.limit + offsets_nm)
    inside = np.maximum(inside, 1e-3)
    log_density = law.log_density(sample.values[:, None] - offsets_nm) - np.log(inside)
    density = np.exp(log_density - log_density.max(axis=1, keepdims=True))
    seen = np.full(len(OFFSETS_NM), 1 / len(OFFSETS_NM))
    for _ in range(200):
        seen = seen * ((weights / (density @ seen + 1e-300)) @ density) / weights.sum()
    return np.asarray(seen / inside / (seen / inside).sum())


def _tidy(shares: Floats) -> tuple[float, ...]:
    shares = np.where(shares < MIN_SHARE, 0, shares)
    return tuple((shares / shares.sum()).tolist())
