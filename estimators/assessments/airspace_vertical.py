"""The vertical risk of a whole airspace, from its passings."""

import numpy as np
import polars as pl
from scipy import special

from estimators.arrays import HOUR_US
from estimators.encounters.passings import REACH_NM
from estimators.parameters import margins
from estimators.parameters.law_choice import MIN_COUNT
from estimators.parameters.worksheet import Worksheet, counted
from estimators.statistics.uncertainty import RESAMPLES, Spread, cluster_weights, unseen_events
from estimators.tracks.times import LONG_STEP_US
from models import seen_errors
from models.intervals import UNSEEN_COUNT
from models.laws import Floats
from models.parameters import ANGLES

# A density is read only within distances that hold this many passings.
MIN_PASSINGS = 10
# Two flights that stay together count as a new passing every ten minutes or so, which is how long
# an overlap lasts at this speed.
SLOWEST_KT = 0.25
NOTABLE_SPARSE_SHARE = 0.05
HOT_SPOT_DEG = 0.2
MAX_HOT_SPOTS = 2_000


def assess_whole_airspace(
    sheet: Worksheet,
    passings: pl.DataFrame,
    far_passings: pl.DataFrame,
    searched: pl.DataFrame,
    flights: pl.DataFrame,
) -> None:
    """`flights` are those at the assessed levels, with `tracked` if they have positions."""
    hours, tracked = searched["hours"].to_numpy().sum(), int(flights["tracked"].sum())
    if tracked < MIN_COUNT or not hours:
        sheet.lack(
            [f"close_passings_{angle}" for angle in ANGLES],
            f"The whole-airspace form needs the positions of {MIN_COUNT} flights or more at the "
            f"assessed levels, and there are {tracked:,}. A traffic sample has none: for that, "
            "give this assessment a route.",
        )
        return
    basis = f"The time of {counted(tracked, 'flight')} at the assessed levels"
    sheet.put("flight_hours", Spread.exact(hours), basis)
    diameter_nm = seen_errors.diameter_nm(sheet.box)
    sheet.two_levels_apart = sheet.without([f"close_passings_{angle}" for angle in ANGLES])
    for own, rows in ((sheet, passings), (sheet.two_levels_apart, far_passings)):
        for angle in ANGLES:
            _put_class(own, angle, rows.filter(direction=angle), diameter_nm, rows.is_empty())
    _describe(sheet, passings)
    describe_search(sheet, searched, flights.height - tracked)
    margins.add_traffic_margin(sheet)
    if passings.height:
        _add_places(sheet, passings)


def close_passings(miss_nm: Floats, diameter_nm: float) -> tuple[float, float]:
    """The expected number closer than a diameter, and the distance it was read within.

    Flights on one route pass much closer than flights that cross by chance, so the density of miss
    distances may have a peak of any width. The highest density within d, 2d, 4d and so on is
    taken, and never fewer passings than were counted.
    """
    radii_nm = np.minimum(diameter_nm * 2.0 ** np.arange(15), max(REACH_NM, diameter_nm))
    counts = np.searchsorted(np.sort(miss_nm), radii_nm)
    usable = (counts >= MIN_PASSINGS) | (radii_nm == radii_nm[0]) | (radii_nm == radii_nm[-1])
    expected = usable * counts * diameter_nm / radii_nm
    return float(expected.max()), float(radii_nm[expected.argmax()])


def _put_class(
    sheet: Worksheet, angle: str, rows: pl.DataFrame, diameter_nm: float, none_at_all: bool
) -> None:
    miss_nm = rows["miss_nm"].to_numpy()
    expected, radius_nm = close_passings(miss_nm, diameter_nm)
    within = rows.filter(miss_nm < radius_nm)
    draws = _resampled(within, sheet.rng) * diameter_nm / radius_nm
    # The count within a diameter assumes nothing about the peak, so the bound spans it too.
    direct = _resampled(rows.filter(miss_nm < diameter_nm), sheet.rng) + unseen_events(sheet.rng)
    basis = (
        f"{within.height:,} of {counted(rows.height, 'passing')} are within {radius_nm:.3g} NM; "
        f"d is {diameter_nm:.3g} NM"
    )
    if none_at_all and angle == "crossing":
        expected = UNSEEN_COUNT * diameter_nm / REACH_NM
        basis = f"No passing was seen; the Poisson bound of {UNSEEN_COUNT:g}, evenly spread"
    sheet.put(f"close_passings_{angle}", Spread(expected, (draws,), (draws, direct)), basis)
    if rows.height:
        nearest = rows.sort("miss_nm", "time").head(max(within.height, MIN_PASSINGS))
        pace = 1 / nearest["relative_speed_kt"].to_numpy().clip(min=SLOWEST_KT)
        spread = Spread.of(1 / Spread.of_mean(pace, len(pace), sheet.rng).draws)
        basis = f"Harmonic mean over the closest {counted(len(pace), 'passing')}"
        sheet.put(f"passing_speed_{angle}_kt", spread, basis)


def _resampled(rows: pl.DataFrame, rng: np.random.Generator) -> Floats:
    """A count by blocks of an hour, with at least the scatter of a Poisson count."""
    strata = (rng.permutation(RESAMPLES) + 0.5) / RESAMPLES
    poisson = special.gammaincinv(rows.height, strata) if rows.height else 0 * strata
    _, blocks = np.unique(rows["time"].to_physical() // HOUR_US, return_counts=True)
    weights = cluster_weights(len(blocks), rng)
    by_blocks = weights @ blocks / np.maximum(weights.sum(axis=1), 1e-9) * len(blocks)
    return by_blocks if by_blocks.std() > poisson.std() else np.append(rows.height, poisson)


def _describe(sheet: Worksheet, passings: pl.DataFrame) -> None:
    if passings.is_empty():
        sheet.warn(
            "no-pairs",
            f"No two flights at adjacent levels passed within {REACH_NM:g} NM, which does not make "
            f"the risk zero. The figure assumes {UNSEEN_COUNT:g} such passings.",
        )
    else:
        counts = ", ".join(f"{passings.filter(direction=a).height:,} {a}" for a in ANGLES)
        sheet.note(
            "passings",
            f"Flights at adjacent levels passed within {REACH_NM:g} NM {passings.height:,} times: "
            f"{counts}. Few pass closer than the size of an aircraft, so their number is inferred "
            "from wider distances. Radar error blurs the miss distances of flights on one route, "
            "which understates the risk.",
        )


def describe_search(sheet: Worksheet, searched: pl.DataFrame, only_sampled: int) -> None:
    sparse = searched["sparse_hours"].to_numpy().sum() / (searched["hours"].to_numpy().sum() or 1)
    if sparse > NOTABLE_SPARSE_SHARE:
        sheet.warn(
            "sparse-positions",
            f"For {sparse:.0%} of the flying time, positions are more than "
            f"{LONG_STEP_US // 60_000_000} minutes apart. Flights are taken to fly straight "
            "between them, so miss distances there are uncertain.",
        )
    if only_sampled:
        sheet.warn(
            "sample-not-searched",
            f"{counted(only_sampled, 'flight')} are known from a traffic sample only, and are not "
            "searched. If they shared the sky with the others, the risk is understated.",
        )


def _add_places(sheet: Worksheet, passings: pl.DataFrame) -> None:
    """Each class's risk is shared evenly among its passings."""
    alone = {
        own: sheet.point_risk(**{f"close_passings_{other}": 0 for other in ANGLES if other != own})
        for own in ANGLES
    }
    direction = pl.col("direction")
    passings = passings.with_columns(
        share=direction.replace_strict(alone, return_dtype=pl.Float64)
        / pl.len().over("direction")
        / (sum(alone.values()) or 1)
    )
    cells = busiest_cells(
        passings,
        "passings",
        *((direction == angle).sum().alias(f"passings_{angle}") for angle in ANGLES),
        pl.col("share").sum().round(9),
    )
    sheet.add("hot_spots", cells)


def busiest_cells(rows: pl.DataFrame, count: str, *more: pl.Expr) -> pl.DataFrame:
    """Of a grid, with the number of rows in each as the column `count`."""
    centre = ((pl.col("latitude", "longitude") / HOT_SPOT_DEG).floor() + 0.5) * HOT_SPOT_DEG
    cells = rows.group_by(centre).agg(pl.len().alias(count), *more)
    cells = cells.sort(count, "latitude", "longitude", descending=True).head(MAX_HOT_SPOTS)
    return cells.with_columns(size_deg=HOT_SPOT_DEG)
