"""Py(0) from the differences between flights at one place.

Radar bias, misplaced fixes and noise all widen the deviations, and so lower the Py(0) of a fitted
law. The first two cancel in a difference, and the last can be measured and taken out.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from estimators.arrays import Floats
from estimators.parameters.observed import Observed
from estimators.parameters.worksheet import Worksheet, counted
from estimators.routes.cross_sections import STATIONS
from estimators.statistics import close_differences as differences
from estimators.statistics.uncertainty import Spread
from estimators.tracks.geodesy import centreline

MIN_FLIGHTS, MIN_OF_SOURCE = 30, 10
# Of the wingspan. Less noise than this, in a difference, lowers Py(0) by under 1%.
NEGLIGIBLE_NOISE = 0.2
NOTABLE_GAIN = 1.25
NOISY, DISPLACED = "position-noise", "route-displaced"


@dataclass(frozen=True)
class Paired:
    overlap: Spread
    # Of one position, or 0 if it is too little to matter.
    noise_nm: float


def places_of(observed: Observed, passages: pl.DataFrame) -> pl.DataFrame:
    """The cross-sections of these passages, if there are enough to compare."""
    rows = observed.cross_sections.join(
        passages.select("passage", "direction", "source"), "passage"
    )
    rows = rows.filter(pl.len().over("station", "direction") >= 2).sort("cross_nm", "passage")
    return rows if rows["passage"].n_unique() >= MIN_FLIGHTS else rows.clear()


def paired_overlap(
    rows: pl.DataFrame, wingspan_nm: float, share_opposite: float, rng: np.random.Generator
) -> Paired:
    noise_nm = differences.noise_nm(*rows["near_kink_nm", "far_kink_nm"].to_numpy().T)
    pair_noise_nm = noise_nm * np.sqrt(2 * rows["noise_share"].to_numpy().mean())
    rows = rows.with_columns(pl.col("cross_nm") - _source_bias_nm(rows, wingspan_nm))
    if pair_noise_nm <= NEGLIGIBLE_NOISE * wingspan_nm:
        shares = _shares(rows, np.array([wingspan_nm]), share_opposite, rng)
        return Paired(Spread.of(shares[:, 0]), 0.0)
    unit_nm = max(pair_noise_nm, wingspan_nm)
    draws, hidden = differences.without_noise(
        _shares(rows, differences.RADII * unit_nm, share_opposite, rng),
        unit_nm=unit_nm,
        noise_nm=pair_noise_nm,
        size_nm=wingspan_nm,
    )
    # The weights jump from one resample to the next, so their mean is the better estimate.
    draws[0] = hidden[0] = draws.mean()
    return Paired(Spread(float(draws[0]), (draws,), (draws, hidden)), noise_nm)


def pairwise_overlap(
    sheet: Worksheet, observed: Observed, fitted: Spread, share_opposite: float
) -> tuple[Spread, str] | None:
    """With its basis, if the data have a flaw that makes the fitted one too low."""
    rows, wingspan_nm = places_of(observed, observed.passages), sheet["wingspan_nm"].value
    if rows.is_empty():
        return None
    paired = paired_overlap(rows, wingspan_nm, share_opposite, sheet.rng.spawn(1)[0])
    own, flights = paired.overlap, counted(rows["passage"].n_unique(), "flight")
    basis = f"The differences between {flights} at the same places"
    if paired.noise_nm:
        value = max(own.value, fitted.value)
        spread = Spread(value, (*own.lows, *fitted.lows), (*own.highs, *fitted.highs))
        basis += f", less noise of {paired.noise_nm:.2g} NM"
        _say(
            sheet,
            NOISY,
            f"Positions have a noise of {paired.noise_nm:.2g} NM across the route. Without it, "
            f"Py(0) is {spread.value:.2g} and may be {spread.high:.2g}; the fitted law gives "
            f"{fitted.value:.2g}. Noise that a tracker has smoothed cannot be seen, and would "
            "still lower it.",
            spread.high / fitted.high,
        )
    elif own.low > fitted.value:
        spread = Spread(own.value, own.lows, (*own.highs, *fitted.highs))
    else:
        return None
    _describe_sources(sheet, rows, spread.value / fitted.value)
    _describe_place(sheet, observed, rows, spread.value / fitted.value)
    return spread, basis


def _source_bias_nm(rows: pl.DataFrame, wingspan_nm: float) -> pl.Series:
    """How far each row's source puts the traffic there from where the main one does."""
    if rows["source"].n_unique() < 2:
        return pl.zeros(rows.height, eager=True).alias("nm")
    cross_nm, source = pl.col("cross_nm"), pl.col("source").fill_null("")
    own = (source, "station", "direction")
    is_main = source == rows["source"].fill_null("").mode().min()
    main_nm = cross_nm.filter(is_main).median().over("station", "direction")
    bias_nm = cross_nm.median().over(own) - main_nm
    # Four standard errors of a difference of medians.
    chance_nm = (7 * cross_nm.std() / pl.len().sqrt()).over(own)
    is_sure = (pl.len().over(own) >= MIN_OF_SOURCE) & (bias_nm.abs() > chance_nm)
    # In two steps, since a window inside another sees only that one's rows.
    found = rows.select(source, nm=bias_nm, shows=is_sure & (bias_nm.abs() > wingspan_nm / 2))
    is_biased = pl.col("shows").any().over("source")
    return found.select(pl.when(is_biased).then("nm").fill_null(0)).to_series()


def _describe_sources(sheet: Worksheet, rows: pl.DataFrame, gain: float) -> None:
    rows = rows.with_columns(nm=_source_bias_nm(rows, sheet["wingspan_nm"].value).abs())
    biased = rows.group_by("source").agg(pl.col("nm").median()).filter(pl.col("nm") > 0)
    if biased.height:
        listed = ", ".join(
            f"{name or 'the unnamed one'} by {nm:.2g} NM"
            for name, nm in biased.sort("source").rows()
        )
        _say(
            sheet,
            "source-bias",
            f"Sources disagree on where the traffic is. Against the main one: {listed}. That is "
            "taken out of Py(0). Check their registration.",
            gain,
        )


def _shares(
    rows: pl.DataFrame, radii_nm: Floats, share_opposite: float, rng: np.random.Generator
) -> Floats:
    streams = rows.partition_by("station", "direction", as_dict=True)
    places = {key: stream["cross_nm"].to_numpy() for key, stream in sorted(streams.items())}
    parts = []
    for (station, direction), own_nm in places.items():
        same = differences.shares_within(own_nm, own_nm, radii_nm)
        others_nm = places.get((station, "reverse" if direction == "forward" else "forward"))
        if others_nm is not None and share_opposite:
            same += share_opposite * (differences.shares_within(own_nm, others_nm, radii_nm) - same)
        parts.append(same)
    passages = np.concatenate([streams[key]["passage"].to_numpy() for key in places])
    # Numbered as they come, since the passages' own numbers depend on how the days were split.
    _, first, flight = np.unique(passages, return_index=True, return_inverse=True)
    flight = first.argsort().argsort()[flight]
    sums = np.array([np.bincount(flight, column) for column in np.vstack(parts).T], np.float64).T
    return differences.resampled_shares(sums, np.bincount(flight).astype(np.float64), rng)


def _describe_place(sheet: Worksheet, observed: Observed, rows: pl.DataFrame, gain: float) -> None:
    middles = rows.group_by("station").agg(
        median=pl.col("cross_nm").median(),
        # Four standard errors of a median.
        chance=5 * pl.col("cross_nm").std() / pl.len().sqrt(),
    )
    away_nm = pl.col("median").abs()
    middles = middles.filter(away_nm > pl.col("chance"), away_nm > sheet["wingspan_nm"].value)
    if middles.is_empty():
        return
    station, median_nm, _ = middles.sort(away_nm, "station").row(-1)
    lane = observed.stretch.lanes[0]
    along_nm = lane.start_nm + (station + 0.5) / STATIONS * (lane.end_nm - lane.start_nm)
    fix = lane.route.fixes[np.abs(centreline(lane.route).fix_nm - along_nm).argmin()]
    _say(
        sheet,
        DISPLACED,
        f"The middle of the traffic is off {lane.route.name} at {middles.height} of {STATIONS} "
        f"places, and most near {fix}: {abs(median_nm):.2f} NM to the "
        f"{'right' if median_nm > 0 else 'left'} of the route as listed. Check the coordinates of "
        "the fixes, the radar for bias, and whether flights offset. Py(0) is taken from the "
        "differences between flights, in which this cancels.",
        gain,
    )


def _say(sheet: Worksheet, code: str, message: str, gain: float) -> None:
    (sheet.warn if gain > NOTABLE_GAIN else sheet.note)(code, message)
