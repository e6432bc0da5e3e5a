"""The period's departures and encounters, each with its share of the risk and its tracks."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import duckdb
import numpy as np
import polars as pl
from numpy.typing import NDArray

from reports.replay_tracks import WINDOWS, neighbours, thinned_tracks

Row = dict[str, Any]

# More would make the review page too large to open. The lightest are left out, and it says so.
MAX_REPLAYS = 20_000
# The gravest departures are also shown with the nearest flight at their level.
MAX_WITH_NEIGHBOUR = 60
BEFORE, AFTER, LONGEST = (dt.timedelta(minutes=n) for n in (4, 2, 40))
# A review decides the departures of its flight that are this near in time.
REVIEW_REACH = dt.timedelta(minutes=10)
# The gravest miss that the shares tell apart, and how fast the chance of overlap falls with height.
DIAMETER_NM, SAME_LEVEL_FT, FALL_FT = 0.03, 200, 100


@dataclass(frozen=True)
class Track:
    name: str
    # Rows of seconds from the event's time, latitude, longitude and altitude in feet.
    points: NDArray[np.float64]


@dataclass
class Replay:
    """`row` is that of `encounters`, or the one of `departures` that speaks for it."""

    row: Row
    start: dt.datetime
    end: dt.datetime
    # The id and the name of each. A departure's own is first.
    flights: list[tuple[str, str]]
    # What it adds to the total risks if it counts. None if no assessment weighs it.
    risk: float | None = None
    share: float | None = None
    tracks: list[Track] = field(default_factory=list)

    @property
    def is_encounter(self) -> bool:
        return "miss_nm" in self.row


def event_replays(
    connection: duckdb.DuckDBPyConnection, months: Mapping[str, str], parameters: Sequence[Row]
) -> list[Replay]:
    """Those that count come first, by their share. One that is in no figure leads them."""
    values: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for row in parameters:
        values[row["assessment"]][row["name"]] = row["value"]
    query = "FROM {} WHERE period BETWEEN $first AND $last ORDER BY ALL"
    encounters, departures = (
        connection.sql(query.format(table), params=dict(months)).pl().to_dicts()
        for table in ("encounters", "departures")
    )
    replays = [*_encounters(encounters, values), *_departures(departures, encounters, values)]
    total = sum(replay.risk or 0 for replay in replays if replay.row["counts"])
    for replay in replays:
        if replay.risk is not None:
            replay.share = replay.risk / total if total and replay.row["counts"] else 0
    replays.sort(key=lambda r: (not r.row["counts"], -(math.inf if r.risk is None else r.risk)))
    del replays[MAX_REPLAYS:]
    _add_neighbours(connection, replays)
    _add_tracks(connection, replays)
    return replays


def _flight(row: Row, side: str) -> tuple[str, str]:
    return row[f"flight_{side}"], row[f"callsign_{side}"] or row[f"flight_{side}"]


def _encounters(rows: Sequence[Row], values: Mapping[str, Mapping[str, float]]) -> list[Replay]:
    """The risk is worked out for them all together, so it is shared out by how close each was."""
    weighing = {
        n: v for n, v in values.items() if v.get("encounters") and "encounter_accidents" in v
    }
    whole = {n: v for n, v in weighing.items() if "blind_encounters" in v}
    weighing = dict(list(whole.items())[:1]) or weighing
    year_risk = sum(v["encounter_accidents"] / v["tracked_flight_hours"] for v in weighing.values())
    in_year = sum(v["encounters"] for v in weighing.values())
    weights = [
        math.exp(-max(row["vertical_ft"] - SAME_LEVEL_FT, 0) / FALL_FT)
        / max(row["miss_nm"], DIAMETER_NM)
        for row in rows
    ]
    counting = [weight for weight, row in zip(weights, rows, strict=True) if row["counts"]]
    scale = None
    if weighing and sum(counting):
        scale = year_risk * min(len(counting) / in_year, 1) / sum(counting)
    return [
        Replay(
            row,
            row["time"] - BEFORE,
            row["time"] + BEFORE,
            [_flight(row, "a"), _flight(row, "b")],
            None if scale is None else scale * weight,
        )
        for row, weight in zip(rows, weights, strict=True)
    ]


def _departures(
    rows: Sequence[Row], encounters: Sequence[Row], values: Mapping[str, Mapping[str, float]]
) -> list[Replay]:
    met: defaultdict[str, list[tuple[dt.datetime, tuple[str, str]]]] = defaultdict(list)
    for row in sorted(encounters, key=lambda row: row["miss_nm"]):
        for own, other in ("ab", "ba"):
            met[row[f"flight_{own}"]].append((row["time"], _flight(row, other)))
    replays = []
    for group in same_departures(rows):
        row = group[0]
        flight, time = row["flight_id"], row["time"]
        end = min(ended(row), time + LONGEST) + AFTER
        others = [other for at, other in met[flight] if time - AFTER <= at <= end]
        risks = [
            (own["accidents"] or 0) / hours
            for own in group
            if (hours := values[own["assessment"]].get("tracked_flight_hours"))
        ]
        flights = [(flight, row["callsign"] or flight), *others[:1]]
        replays.append(Replay(row, time - BEFORE, end, flights, sum(risks) if risks else None))
    return replays


def same_departures(rows: Sequence[Row]) -> list[list[Row]]:
    """Several assessments may each list one departure, and one review decides them all.

    The row that speaks for a group is first: an unreviewed one, or else the gravest.
    """
    groups: defaultdict[str, list[list[Row]]] = defaultdict(list)
    order = ("unreviewed", "error", "cleared")
    for row in sorted(rows, key=lambda row: (order.index(row["status"]), -(row["accidents"] or 0))):
        for group in groups[row["flight_id"]]:
            is_near = row["time"] - REVIEW_REACH <= group[0]["time"] <= ended(row) + REVIEW_REACH
            if is_near and all(row["assessment"] != other["assessment"] for other in group):
                group.append(row)
                break
        else:
            groups[row["flight_id"]].append([row])
    return [group for own in groups.values() for group in own]


def ended(row: Row) -> dt.datetime:
    end: dt.datetime = row["time"] + dt.timedelta(seconds=row.get("duration_s") or 0)
    return end


def _windows(replays: Mapping[int, Replay]) -> pl.DataFrame:
    rows = [
        (event, side, flight, replay.start, replay.row["time"], replay.end)
        for event, replay in replays.items()
        for side, (flight, _) in enumerate(replay.flights)
    ]
    return pl.DataFrame(rows, WINDOWS, orient="row")


def _add_neighbours(connection: duckdb.DuckDBPyConnection, replays: Sequence[Replay]) -> None:
    alone = [(n, replay) for n, replay in enumerate(replays) if len(replay.flights) == 1]
    if gravest := dict(alone[:MAX_WITH_NEIGHBOUR]):
        for event, flight, name in neighbours(connection, _windows(gravest)).iter_rows():
            replays[event].flights.append((flight, name))


def _add_tracks(connection: duckdb.DuckDBPyConnection, replays: Sequence[Replay]) -> None:
    if not replays:
        return
    windows = _windows(dict(enumerate(replays)))
    owners = windows.select("event", "side").rows()
    for place, points in thinned_tracks(connection, windows):
        replay, side = replays[owners[place][0]], owners[place][1]
        # The other flight is no use without the first.
        if len(replay.tracks) == side:
            replay.tracks.append(Track(replay.flights[side][1], points))
