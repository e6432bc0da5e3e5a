"""The positions that replays show, from the published `positions`."""

import datetime as dt
import itertools
from collections.abc import Iterator

import duckdb
import numpy as np
import polars as pl
from numpy.typing import NDArray

MAX_POINTS = 60
NEIGHBOUR_NM, NEIGHBOUR_FT = 30, 700
# A window has a row for each flight of each `event`, with its `side` and its `flight_id`.
WINDOWS = pl.Schema(
    {"event": pl.Int64(), "side": pl.Int64(), "flight_id": pl.String()}
    | dict.fromkeys(["start", "middle", "stop"], pl.Datetime("us"))
)
# How far outside a window its last position before and its first after are looked for.
_BEYOND = dt.timedelta(minutes=20)
_AROUND = """
SELECT place, time, latitude, longitude, altitude_ft FROM positions JOIN windows USING (flight_id)
WHERE time BETWEEN start - $beyond AND stop + $beyond
    AND time BETWEEN $first - $beyond AND $last + $beyond
"""


def thinned_tracks(
    connection: duckdb.DuckDBPyConnection, windows: pl.DataFrame
) -> Iterator[tuple[int, NDArray[np.float64]]]:
    """The place of each window that has any, and rows of seconds from its middle, place and height.

    One position for each slot of the window, and the last before it and the first after it.
    """
    span = {"first": windows["start"].min(), "last": windows["stop"].max(), "beyond": _BEYOND}
    connection.register("windows", windows.with_row_index("place").to_arrow())
    try:
        rows = connection.sql(_AROUND, params=span).pl()
    finally:
        connection.unregister("windows")
    place, time_us, *where = (column.to_physical().to_numpy() for column in rows)
    start_us, middle_us, stop_us = (
        windows[n].to_physical().to_numpy() for n in WINDOWS.names()[3:]
    )
    since_us = time_us - start_us[place]
    # The stable sort is quick, since each flight's rows come in runs.
    order = np.argsort((place.astype(np.int64) << 36) + since_us, kind="stable")
    place = place[order].astype(np.int64)
    slot = (MAX_POINTS * since_us[order] // (stop_us - start_us)[place]).clip(-1, MAX_POINTS)
    key = place * (MAX_POINTS + 2) + slot + 1
    at = np.flatnonzero(np.where(slot < 0, np.diff(key, append=-1), np.diff(key, prepend=-1)))
    place, kept = place[at], order[at]
    seconds = (time_us[kept] - middle_us[place]) / 1e6
    points = np.column_stack([seconds, *(values[kept] for values in where)])
    edges = np.flatnonzero(np.diff(place, prepend=-1, append=-1)).tolist()
    for first, after in itertools.pairwise(edges):
        yield int(place[first]), points[first:after]


def neighbours(connection: duckdb.DuckDBPyConnection, windows: pl.DataFrame) -> pl.DataFrame:
    """For each `event`, the id and the name of the flight that came nearest at its level."""
    minute = dt.timedelta(minutes=1)
    spans = windows.select("middle", pl.col("stop") + minute).unique(maintain_order=True).rows()
    # Written out, so that only the parts of the files with these times are read.
    during = " OR ".join(f"time BETWEEN '{first}' AND '{last}'" for first, last in spans)
    rows = connection.sql(
        "SELECT flight_id, date_trunc('minute', time) AS time, latitude, longitude, altitude_ft "
        f"FROM positions WHERE {during}"
    ).pl()
    latitude, longitude, altitude_ft = map(pl.col, ("latitude", "longitude", "altitude_ft"))
    own = (
        rows.join(windows, "flight_id")
        .filter(pl.col("time").is_between("middle", "stop"))
        .group_by("event", "flight_id", "time")
        .agg(latitude.min(), longitude.sort_by(latitude, longitude).first(), altitude_ft.mean())
    )
    east_deg = (pl.col("longitude_right") - longitude + 540) % 360 - 180
    north_deg = pl.col("latitude_right") - latitude
    nearest: pl.DataFrame = (
        own.lazy()
        .join(rows.lazy(), "time")
        .filter(pl.col("flight_id_right") != pl.col("flight_id"))
        .filter((pl.col("altitude_ft_right") - altitude_ft).abs() < NEIGHBOUR_FT)
        .select(
            "event",
            flight_id="flight_id_right",
            nm=60 * (north_deg**2 + (east_deg * latitude.radians().cos()) ** 2).sqrt(),
        )
        .filter(pl.col("nm") < NEIGHBOUR_NM)
        .sort("nm", "flight_id")
        .unique("event", keep="first")
        .collect()
    )
    names: pl.DataFrame = connection.sql(
        "SELECT flight_id, coalesce(callsign, flight_id) AS name FROM flights "
        "WHERE flight_id IN (SELECT unnest($ids::TEXT[]))",
        params={"ids": nearest["flight_id"].to_list()},
    ).pl()
    return nearest.join(names, "flight_id").select("event", "flight_id", "name")
