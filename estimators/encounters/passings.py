"""Passings of two flights at adjacent levels, anywhere in the airspace."""

import datetime as dt
import itertools

import numpy as np
import polars as pl

from estimators.arrays import HOUR_US, MINUTE_US, SECOND_US, Floats, Ints
from estimators.encounters.neighbours import Balls
from estimators.encounters.paths import SPEED_US, TICK_US, Paths, Ticks, dot, length
from estimators.tracks.geodesy import GEOD
from estimators.tracks.times import instants
from estimators.tracks.trajectories import flight_level

REACH_NM = 5.0
# A closest approach is no passing if the same two flights come closer within this time.
SAME_PASSING_US = 5 * MINUTE_US
MARGIN = dt.timedelta(microseconds=SAME_PASSING_US + 2 * SPEED_US)
LONG_STEP_US = 120 * SECOND_US
SAME_DEG, OPPOSITE_DEG = 45, 135
# Bounds the memory, however sparse the positions are.
MAX_TICKS = 1_000_000


def find_passings(
    positions: pl.DataFrame, flight_ids: pl.Series, day: dt.date, levels: tuple[int, int]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The passings of one UTC day, and the flying time that was searched for them.

    `positions` is sorted by `flight`, which counts through `flight_ids`, and by time. It holds the
    flights' positions from before `MARGIN` ahead of the day to beyond `MARGIN` after it.
    """
    paths = Paths.of(positions)
    midnight_us = (day - dt.date(1970, 1, 1)).days * 24 * HOUR_US
    start, end = midnight_us // TICK_US, (midnight_us + 24 * HOUR_US) // TICK_US
    spans = (paths.last_us - paths.first_us).sum() // TICK_US // MAX_TICKS + 1
    margin = SAME_PASSING_US // TICK_US
    cuts = np.linspace(start - margin, end + margin, spans + 1).astype(np.int64).tolist()
    parts, steps, long_steps = [], 0, 0
    for first, after in itertools.pairwise(cuts):
        ticks = Ticks(paths, first, after, levels)
        parts.append(_closest_approaches(ticks))
        own = ticks.begins & ticks.in_band(ticks.level) & (ticks.tick >= start) & (ticks.tick < end)
        steps, long_steps = (
            steps + own.sum(),
            long_steps + (ticks.step_us[own] > LONG_STEP_US).sum(),
        )
    found = _nearest_of_each(pl.concat(parts))
    found = found.filter(pl.col("time_us").is_between(start * TICK_US, end * TICK_US, "left"))
    searched = pl.DataFrame(
        {"hours": steps * TICK_US / HOUR_US, "sparse_hours": long_steps * TICK_US / HOUR_US}
    )
    return _described(found, paths, flight_ids), searched


def _closest_approaches(ticks: Ticks) -> pl.DataFrame:
    a, b, part, miss_nm = _least_distances(ticks, *Balls(ticks).at_adjacent_levels(REACH_NM))
    lower_ft, upper_ft = ticks.altitude_along_ft(a, part), ticks.altitude_along_ft(b, part)
    level = flight_level(lower_ft)
    adjacent = flight_level(upper_ft) == level + 10
    in_band = ticks.in_band(level) & ticks.in_band(level + 10)
    found = {
        "a": ticks.flight[a],
        "b": ticks.flight[b],
        "time_us": ticks.time_along_us(a, part),
        "flight_level": level,
        "miss_nm": miss_nm,
        "vertical_ft": upper_ft - lower_ft,
    }
    return pl.DataFrame(found).filter(adjacent & in_band & (miss_nm < REACH_NM))


def _least_distances(ticks: Ticks, a: Ints, b: Ints) -> tuple[Ints, Ints, Floats, Floats]:
    """The steps at which the distance has a minimum, how far along them, and that distance.

    It lies within the step, or in the corner that the step makes with the one before.
    """
    gap, next_gap = ticks.gap_nm(a, b), ticks.gap_nm(a + 1, b + 1)
    closing, opening = dot(gap, next_gap - gap), dot(next_gap, next_gap - gap)
    at = np.flatnonzero(opening >= 0)
    a, b, closing, opening = a[at], b[at], closing[at], opening[at]
    gap, next_gap = gap[:, at], next_gap[:, at]
    was_closing = dot(gap, gap - ticks.gap_nm(a - 1, b - 1)) < 0
    turns = (closing < 0) | (was_closing & ticks.has_step_before(a) & ticks.has_step_before(b))
    part = (-closing / np.maximum(opening - closing, 1e-30)).clip(0, 1)
    return a[turns], b[turns], part[turns], length(gap + part * (next_gap - gap))[turns]


def _nearest_of_each(approaches: pl.DataFrame) -> pl.DataFrame:
    # A flight that climbs through several levels in a minute is found at each of them.
    rows = approaches.unique(["a", "b", "time_us"]).sort("a", "b", "time_us")
    since_us = pl.col("time_us") - pl.col("time_us").min()
    clock = pl.struct("a", "b").rle_id().cast(pl.Int64) * (48 * HOUR_US) + since_us
    window, miss_nm = f"{SAME_PASSING_US}i", pl.col("miss_nm")
    before = miss_nm.rolling_min_by(clock, window, closed="both")
    after = miss_nm.reverse().rolling_min_by(-clock.reverse(), window, closed="both").reverse()
    return rows.filter(miss_nm == before, miss_nm == after)


def _described(found: pl.DataFrame, paths: Paths, flight_ids: pl.Series) -> pl.DataFrame:
    a, b, time_us = (found[name].to_numpy() for name in ("a", "b", "time_us"))
    x, y, z = (paths.at(a, time_us)[0] + paths.at(b, time_us)[0]) / 2
    lower_kt, upper_kt = paths.velocity_kt(a, time_us), paths.velocity_kt(b, time_us)
    sine = length(np.cross(lower_kt, upper_kt, axis=0))
    angle_deg = pl.col("angle_deg")
    return (
        found.select(
            "flight_level",
            "miss_nm",
            "vertical_ft",
            time=instants(time_us),
            flight_a=flight_ids.gather(a),
            flight_b=flight_ids.gather(b),
            latitude=np.degrees(np.arctan2(z, (1 - GEOD.es) * np.hypot(x, y))),
            longitude=np.degrees(np.arctan2(y, x)),
            angle_deg=np.degrees(np.arctan2(sine, dot(lower_kt, upper_kt))),
            relative_speed_kt=length(upper_kt - lower_kt),
        )
        .with_columns(
            direction=pl.when(angle_deg < SAME_DEG)
            .then(pl.lit("same"))
            .when(angle_deg > OPPOSITE_DEG)
            .then(pl.lit("opposite"))
            .otherwise(pl.lit("crossing"))
        )
        .sort("time", "flight_a", "flight_b")
    )
