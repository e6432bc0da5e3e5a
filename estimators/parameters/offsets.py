"""Whether flights use strategic lateral offsets, and in what shares."""

from dataclasses import replace

import numpy as np
from scipy import special

from estimators.statistics.binned_errors import Sample
from estimators.statistics.maximum_likelihood import Fit, fit_families
from models.laws import Floats, Law
from models.offsets import IN_MILES, IN_TENTHS, OFFSETS_NM, offsets_nm

PEAK_NM = 0.25
SIGNIFICANCE = 0.001
MIN_SHARE = 1e-4
# Between the whole miles, offsets in tenths put this many times the flights that errors put
# as far to the left, or past 2 NM.
CROWDING = 4


def offset_count(median_nm: Floats, setting: bool | str | None) -> int:
    """How many offsets are flown, by each flight's median place; or 0."""
    if setting is False:
        return 0
    if setting == "tenths" or _bunch_at_tenths(median_nm) or _fill_two_miles(median_nm):
        return IN_TENTHS
    return IN_MILES * (bool(setting) or offsets_in_use(median_nm))


def offsets_in_use(median_nm: Floats) -> bool:
    """Whether flights bunch 1 or 2 NM to the right, more than to either side or on the left.

    Direct clearances can crowd one side of a route too, but not at whole miles.
    """
    for offset_nm in OFFSETS_NM[1:]:
        peak = _near(median_nm, offset_nm)
        flanks = _near(median_nm, offset_nm, 2 * PEAK_NM) - peak
        if _outnumber(peak, max(flanks, _near(median_nm, -offset_nm))):
            return True
    return False


def _bunch_at_tenths(median_nm: Floats) -> bool:
    """Away from the whole miles, and at several tenths, since a misplaced route gives one."""
    tenths = np.rint(10 * median_nm)
    between = (tenths > 0) & (tenths < 20) & np.isin(tenths % 10, range(2, 9))
    on_one = between & (np.abs(10 * median_nm - tenths) <= 0.25)
    to_the_left = ((tenths <= -2) & (tenths > -20)).sum()
    return (
        _outnumber(int(on_one.sum()), max(int((between & ~on_one).sum()), int(to_the_left)))
        and np.ptp(np.quantile(tenths[on_one], [0.2, 0.8])) >= 3
    )


def _fill_two_miles(median_nm: Floats) -> bool:
    """Errors may blur the tenths. Flights then lie evenly up to 2 NM right, and hardly beyond."""
    inner, outer, left, beyond = (_near(median_nm, nm) for nm in (0.5, 1.5, -0.5, 2.5))
    least = min(inner, outer)
    is_even = 2 / 3 * least < _near(median_nm, 1) < 1.5 * max(inner, outer)
    return is_even and _outnumber(least, CROWDING * max(left, beyond))


def _near(median_nm: Floats, place_nm: float, within_nm: float = PEAK_NM) -> int:
    return int((np.abs(median_nm - place_nm) <= within_nm).sum())


def _outnumber(count: int, others: int) -> bool:
    return bool(count and special.betainc(count, others + 1, 0.5) < SIGNIFICANCE)


def with_offsets(sample: Sample, count: int, scales: tuple[float, float]) -> tuple[Sample, Law]:
    """The sample with its most likely shares of the offsets, and the law they were found with."""
    away_nm = np.abs(sample.values[:, None] - offsets_nm(count))
    shares = np.bincount(away_nm.argmin(axis=1), sample.weights, count) / sample.weights.sum()
    fits: list[Fit] = []
    for _ in range(2):
        sample = replace(sample, offset_shares=_tidy(shares))
        mean_nm = float(np.average(away_nm.min(axis=1), weights=sample.weights))
        coarse = sample.coarse(mean_nm / 4 + scales[0])
        fits = fit_families(coarse, min_scale=scales[0], max_scale=scales[1], like=fits)
        law = min(fits, key=lambda fit: fit.aic).law
        shares = offset_shares(sample, sample.weights, law)
    return replace(sample, offset_shares=_tidy(shares)), law


def offset_shares(sample: Sample, weights: Floats, law: Law) -> Floats:
    """The most likely shares for some of the flights, by expectation and maximisation."""
    places_nm = offsets_nm(len(sample.offset_shares))
    inside = 1 - law.tail(sample.limit - places_nm) - law.tail(sample.limit + places_nm)
    inside = np.maximum(inside, 1e-3)
    log_density = law.log_density(sample.values[:, None] - places_nm) - np.log(inside)
    density = np.exp(log_density - log_density.max(axis=1, keepdims=True))
    seen = np.full(len(places_nm), 1 / len(places_nm))
    for _ in range(200):
        before, seen = (
            seen,
            seen * ((weights / (density @ seen + 1e-300)) @ density) / weights.sum(),
        )
        if np.abs(seen - before).max() < 1e-12:
            break
    return np.asarray(seen / inside / (seen / inside).sum())


def _tidy(shares: Floats) -> tuple[float, ...]:
    shares = np.where(shares < MIN_SHARE, 0, shares)
    return tuple((shares / shares.sum()).tolist())
