"""The traffic at the assessed levels, on a route or not: how much, when, how high and where."""

import numpy as np
import polars as pl

from estimators.arrays import HOUR_US, MINUTE_US, Flags, Floats, Ints
from estimators.compiled import kernel
from estimators.tracks.geodesy import CELLS_PER_DEGREE, GEOD
from estimators.tracks.times import instants, period_of
from estimators.tracks.trajectories import Tracks, flight_level

COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
MAX_DENSITY_CELLS = 40_000
# The most that a flight in cruise seems to climb or sink in a minute.
LEVEL_FLIGHT_FT = 100


def take_census(tracks: Tracks) -> dict[str, pl.DataFrame]:
    hours, in_cells_us = _time_at_levels(
        *(tracks.first_row, tracks.last_row, tracks.time_us, tracks.in_band),
        *(tracks.points.cell, tracks.points.cell_place.shape[1], HOUR_US),
    )
    return {
        "traffic": _by_hour(tracks, *hours.T),
        "entries": _entries(tracks),
        "density": _density(tracks, in_cells_us),
        "track_ends": _track_ends(tracks),
    }


@kernel
def _time_at_levels(
    first: Ints, last: Ints, time_us: Ints, in_band: Flags, cell: Ints, cells: int, hour_us: int
) -> tuple[Ints, Ints]:
    """For each flight and hour, the arguments of `_by_hour`; and the time in each cell."""
    hours, in_cells_us, size = np.empty((len(cell), 4), np.int64), np.zeros(cells, np.int64), 0
    for flight in range(len(first)):
        row = first[flight]
        while row <= last[flight]:
            start, until_us, count, total_us = row, (time_us[row] // hour_us + 1) * hour_us, 0, 0
            while row <= last[flight] and time_us[row] < until_us:
                if in_band[row]:
                    step_us = time_us[min(row + 1, last[flight])] - time_us[row]
                    count, total_us = count + 1, total_us + step_us
                    in_cells_us[cell[row]] += step_us
                row += 1
            for column, value in enumerate((start, row - 1, count, total_us)):
                hours[size, column] = value
            size += 1
    return hours[:size], in_cells_us


def traffic_counts(entries: pl.DataFrame) -> pl.DataFrame:
    splits = {
        "day": pl.col("time").dt.to_string("%Y-%m-%d"),
        "hour": pl.col("time").dt.to_string("%H"),
        "level": pl.col("flight_level").cast(pl.String).str.zfill(3),
        "direction": pl.lit(pl.Series(COMPASS)).gather(
            ((pl.col("track_deg") / 45).round() % 8).cast(pl.Int64)
        ),
        "type": pl.col("aircraft_type").fill_null("unknown"),
    }
    return pl.concat(
        entries.group_by(value=key)
        .agg(flights=pl.len())
        .sort("value")
        .with_columns(split=pl.lit(split))
        for split, key in splits.items()
    )


def traffic_density(density: pl.DataFrame) -> pl.DataFrame:
    """In cells that are made larger until there are few enough to draw."""
    factor = 1
    while True:
        cells = density.group_by(pl.col("row", "column") // factor).agg(pl.col("in_band_us").sum())
        if cells.height <= MAX_DENSITY_CELLS:
            break
        factor *= 2
    size_deg = factor / CELLS_PER_DEGREE
    return cells.sort("row", "column").select(
        latitude=(pl.col("row") + 0.5) * size_deg,
        longitude=(pl.col("column") + 0.5) * size_deg,
        size_deg=size_deg,
        hours=pl.col("in_band_us") / HOUR_US,
    )


def _by_hour(
    tracks: Tracks, first: Ints, last: Ints, in_band: Ints, in_band_us: Ints
) -> pl.DataFrame:
    """Each flight's positions and time at the levels, hour by hour of the clock."""
    return pl.DataFrame(
        {
            "flight_id": tracks.flight_ids.gather(tracks.flight[first]),
            "first_time": instants(tracks.time_us[first]),
            "last_time": instants(tracks.time_us[last]),
            "positions": last - first + 1,
            "positions_in_band": in_band,
            "in_band_us": in_band_us,
        }
    ).with_columns(period_of("first_time"))


def _entries(tracks: Tracks) -> pl.DataFrame:
    """When each flight reached the levels, its level halfway, and its overall direction."""
    rows = np.flatnonzero(tracks.in_band)
    edges = np.unique(np.searchsorted(rows, np.append(tracks.first_row, len(tracks.flight))))
    start, end = edges[:-1], edges[1:] - 1
    first, middle, last = rows[start], rows[(start + end) // 2], rows[end]
    latitude, longitude = tracks.latitude, tracks.longitude
    track_deg, _, _ = GEOD.inv(longitude[first], latitude[first], longitude[last], latitude[last])
    return pl.DataFrame(
        {
            "flight_id": tracks.flight_ids.gather(tracks.flight[first]),
            "time": instants(tracks.time_us[first]),
            "flight_level": flight_level(tracks.altitude_ft[middle]),
            "track_deg": track_deg % 360,
            "off_level_ft": pl.Series(_off_level_ft(tracks, middle), nan_to_null=True),
        }
    ).with_columns(period_of("time"))


def _off_level_ft(tracks: Tracks, rows: Ints) -> Floats:
    """From the nearest flight level, where the flight holds its height around a row."""
    flight, clock_us, altitude_ft = tracks.flight[rows], tracks.clock_us, tracks.altitude_ft[rows]
    before = np.searchsorted(clock_us, clock_us[rows] - MINUTE_US, "right") - 1
    after = np.searchsorted(clock_us, clock_us[rows] + MINUTE_US)
    seen = (before >= tracks.first_row[flight]) & (after <= tracks.last_row[flight])
    moved_ft = np.abs(tracks.altitude_ft.take([before, after], mode="clip") - altitude_ft)
    is_level = seen & (moved_ft <= LEVEL_FLIGHT_FT).all(axis=0)
    return np.where(is_level, altitude_ft - 100 * flight_level(altitude_ft), np.nan)


def _track_ends(tracks: Tracks) -> pl.DataFrame:
    ends = {"flight_id": tracks.flight_ids.gather(tracks.flight[tracks.first_row])}
    for edge, rows in (("first", tracks.first_row), ("last", tracks.last_row)):
        ends[f"{edge}_time"] = instants(tracks.time_us[rows])
        for name in ("latitude", "longitude", "altitude_ft"):
            ends[f"{edge}_{name}"] = pl.Series(getattr(tracks, name)[rows])
    return pl.DataFrame(ends)


def _density(tracks: Tracks, total_us: Ints) -> pl.DataFrame:
    """All of it goes to the month in which these flights begin."""
    row, column = tracks.points.cell_place
    month = instants(np.sort(tracks.time_us[tracks.first_row])[:1]).dt.to_string("%Y-%m").min()
    cells = pl.DataFrame({"row": row, "column": column, "in_band_us": total_us})
    return cells.filter(total_us > 0).with_columns(period=pl.lit(month, pl.String))
