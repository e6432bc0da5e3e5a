"""Departures and encounters as the events of one assessment, each with its expected accidents."""

import datetime as dt

import numpy as np
import polars as pl

from estimators.arrays import Floats
from estimators.encounters.same_level import USUAL_MINIMA
from estimators.evidence.departure_risk import ON_ROUTE_ACROSS_KT, Traffic, weigh_departures
from estimators.evidence.on_route import EXCLUDED, LEFT
from estimators.parameters.observed import Observed
from estimators.parameters.worksheet import Worksheet
from ingest.readers.reviews import ERROR
from models import seen_errors
from models.parameters import NM_PER_FOOT

# What a month hands to the twelve-month figure. With a `miss_nm`, the two flights met by chance,
# and `accidents` is what a miss of less than `diameter_nm` would have meant.
EVENTS = pl.Schema(
    dict.fromkeys(["assessment", "source", "kind", "callsign"], pl.String())
    | dict.fromkeys(["time", "last_time"], pl.Datetime("us"))
    | dict.fromkeys(["accidents", "at_worst", "miss_nm", "diameter_nm"], pl.Float64())
    | dict.fromkeys(["counts", "known"], pl.Boolean())
)
# Two flights that stay together meet anew every few minutes, which is an overlap at this speed.
SLOWEST_KT = 1.0
# Misses pile up at the minimum, so one farther than this does not prove that any was closer.
NEAR_MISS_NM = 1.0
_AROUND_RUN, _AROUND_DEPARTURE = dt.timedelta(seconds=30), dt.timedelta(minutes=2)


def chance_events(sheet: Worksheet, encounters: pl.DataFrame) -> pl.DataFrame:
    """Encounters whose miss distance could as well have been another."""
    accidents = seen_errors.accidents_per_close_encounter(
        pz=_vertical_overlap(sheet, encounters),
        box=sheet.box,
        relative_speed_kt=encounters["relative_speed_kt"].to_numpy().clip(min=SLOWEST_KT),
        vertical_kt=sheet["vertical_speed_kt"].value,
    )
    is_near = ~pl.col("in_gap") & (pl.col("miss_nm") < NEAR_MISS_NM)
    return encounters.with_columns(
        source=pl.lit("encounter"),
        kind="direction",
        callsign="callsign_a",
        accidents=accidents,
        at_worst=0.0,
        diameter_nm=seen_errors.diameter_nm(sheet.box),
        known=is_near | (pl.col("status") == ERROR),
    )


def add_route_events(sheet: Worksheet, observed: Observed, *, shared_levels: bool = False) -> None:
    """The stretch's departures, and those of its encounters that no departure stands for."""
    if observed.departures.is_empty() and observed.encounters.is_empty():
        return
    traffic = Traffic(sheet, observed)
    departures = weigh_departures(sheet, observed, traffic, shared_levels=shared_levels)
    encounters = _own_encounters(_placed(observed), observed, sheet.dimension)
    encounters = _on_one_route(sheet, chance_events(sheet, encounters), traffic)
    links = _links(encounters, departures)
    departures = departures.join(
        _led_to(links), "event", "left", maintain_order="left"
    ).with_columns(
        pl.col("encounters").fill_null(0),
        source=pl.lit("departure"),
        at_worst=pl.col("at_worst").fill_null(0),
        known=(pl.col("status") == ERROR) | pl.col("met").fill_null(False),
    )
    explained = links.filter("stands_for")["encounter"].implode()
    sheet.add("departures", departures)
    for events in (departures, encounters.filter(~pl.col("event").is_in(explained))):
        sheet.add("track_events", events.select(n for n in EVENTS if n in events))
    sheet.add("weighed_encounters", encounters.select("flight_a", "flight_b", "time"))


def _vertical_overlap(sheet: Worksheet, encounters: pl.DataFrame) -> Floats:
    return seen_errors.vertical_overlap(
        apart_ft=encounters["vertical_ft"].to_numpy(),
        pz0=sheet["pz0"].value,
        height_ft=sheet["height_nm"].value / NM_PER_FOOT,
    )


def _placed(observed: Observed) -> pl.DataFrame:
    """The encounters, with the route that each flight was on and whether it was departing."""
    rows, time = observed.encounters, pl.col("time")
    runs = observed.level_runs.select(
        "flight_id", "route", "heading", start="first_time", end="last_time"
    )
    away = observed.departures.select("flight_id", "kind", start="time", end="last_time")
    away = away.filter(pl.col("kind") != EXCLUDED)

    def during(spans: pl.DataFrame, side: str, around: dt.timedelta) -> pl.DataFrame:
        own = observed.encounters.select("event", time, flight_id=f"flight_{side}")
        own = own.join(spans, "flight_id", maintain_order="left_right")
        within = time.is_between(pl.col("start") - around, pl.col("end") + around)
        return own.filter(within).unique("event", keep="first")

    for side in "ab":
        on = during(runs, side, _AROUND_RUN).select(
            "event", pl.col("route", "heading").name.suffix(f"_{side}")
        )
        departing, left = (
            pl.col("event").is_in(during(spans, side, _AROUND_DEPARTURE)["event"].implode())
            for spans in (away, away.filter(kind=LEFT))
        )
        rows = rows.join(on, "event", "left", maintain_order="left").with_columns(
            departing.alias(f"departing_{side}"), left.alias(f"left_{side}")
        )
    return rows.with_columns(
        departing=pl.col("departing_a") | pl.col("departing_b"),
        one_route=(pl.col("route_a") == pl.col("route_b")).fill_null(False)
        & ~pl.col("departing_a")
        & ~pl.col("departing_b"),
        same_way=(pl.col("heading_a") == pl.col("heading_b")).fill_null(False),
    )


def _own_encounters(rows: pl.DataFrame, observed: Observed, dimension: str) -> pl.DataFrame:
    """In trail, those along the route. Laterally, all others that a flight of the routes has."""
    on_a, on_b = pl.col("route_a").is_not_null(), pl.col("route_b").is_not_null()
    departing = pl.col("departing")
    if dimension == "longitudinal":
        return rows.filter(((on_a | on_b) & (pl.col("direction") != "crossing")) | departing)
    stretch = observed.stretch
    in_trail = pl.col("one_route") & (pl.col("same_way") | bool(stretch.mirror_side))
    # Routes closer than the minimum have an encounter at every passing, by design.
    by_design = (
        on_a & on_b & ~pl.col("one_route") & (pl.col("miss_nm") > (stretch.followed_nm or 0) / 2)
    )
    return rows.filter(departing | ((on_a | on_b) & ~in_trail & ~by_design))


def _on_one_route(sheet: Worksheet, rows: pl.DataFrame, traffic: Traffic) -> pl.DataFrame:
    """Two that pass on one route overlap with its Py(0). Two that only close up might have."""
    streams = ["route_a", "heading_a", "heading_b"]
    measured = {
        (route, a, b): traffic.section(route, a).with_flights(
            traffic.seconds(traffic.passages(route, b)), same_way=a == b
        )
        for route, a, b in rows.filter("one_route").select(streams).unique().iter_rows()
    }
    py0 = np.array([measured.get(key, 0.0) for key in rows.select(streams).iter_rows()])
    if "py0" in sheet.configured:
        py0 = np.maximum(py0, sheet["py0"].value)
    passing = seen_errors.accidents_per_passing(
        py0=py0,
        pz=_vertical_overlap(sheet, rows),
        box=sheet.box,
        along_kt=rows["relative_speed_kt"].to_numpy().clip(min=SLOWEST_KT),
        across_kt=sheet["lateral_speed_kt"].value if "py0" in sheet else ON_ROUTE_ACROSS_KT,
        vertical_kt=sheet["vertical_speed_kt"].value,
    )
    passed = pl.col("one_route") & pl.col("passed")
    return rows.with_columns(at_worst=pl.Series(passing) * rows["one_route"]).with_columns(
        accidents=pl.when(passed).then("at_worst").otherwise("accidents"),
        miss_nm=pl.when(~passed).then("miss_nm"),
        known=pl.col("known") | (passed & ~pl.col("in_gap")),
    )


def _links(encounters: pl.DataFrame, departures: pl.DataFrame) -> pl.DataFrame:
    """Each encounter with each departure that it lies in.

    A departure that counts stands for those with the traffic that it was weighed against.
    """
    own = departures.filter(pl.col("kind") != EXCLUDED).select(
        "event",
        "flight_id",
        "route",
        start="time",
        end="last_time",
        weighed=pl.col("counts") & (pl.col("accidents") > 0),
    )
    by_chance = pl.col("diameter_nm") / pl.when(pl.col("miss_nm") < NEAR_MISS_NM).then(
        NEAR_MISS_NM
    ).otherwise(USUAL_MINIMA.nm)
    share = pl.when(pl.col("miss_nm") >= pl.col("diameter_nm")).then(by_chance).otherwise(1)
    sides = pl.concat(
        encounters.select(
            *("time", "counts", "in_gap", "direction"),
            encounter="event",
            flight_id=f"flight_{side}",
            other_route=pl.when(~pl.col(f"left_{other}")).then(f"route_{other}"),
            at_worst=pl.col("accidents") * share,
        )
        for side, other in ("ab", "ba")
    )
    within = pl.col("time").is_between(
        pl.col("start") - _AROUND_DEPARTURE, pl.col("end") + _AROUND_DEPARTURE
    )
    in_own_stream = (pl.col("other_route") == pl.col("route")) & (pl.col("direction") == "same")
    in_a_stream = pl.col("other_route").is_not_null() & ~in_own_stream
    return (
        sides.join(own, "flight_id", maintain_order="left_right")
        .filter(within)
        .with_columns(stands_for=pl.col("weighed") & in_a_stream)
    )


def _led_to(links: pl.DataFrame) -> pl.DataFrame:
    return links.group_by("event").agg(
        encounters=pl.len(),
        met=(pl.col("counts") & ~pl.col("in_gap")).any(),
        at_worst=pl.col("at_worst").filter("counts", "stands_for").sum(),
    )
