"""Departures and encounters as the events of one assessment, each with its expected accidents."""

import polars as pl

from estimators.arrays import HOUR_US
from estimators.encounters.same_level import USUAL_MINIMA
from estimators.evidence.departure_risk import Traffic, weigh_departures
from estimators.evidence.encounter_risk import AROUND_DEPARTURE, NEAR_MISS_NM, weigh_encounters
from estimators.evidence.findings import describe_departures, describe_lost
from estimators.evidence.on_route import EXCLUDED
from estimators.parameters.observed import Observed
from estimators.parameters.worksheet import Worksheet
from estimators.statistics.uncertainty import Spread
from ingest.readers.reviews import ERROR

# What a month hands to the twelve-month figure. With a `miss_nm`, the two flights met by chance,
# and `accidents` is what a miss of less than `diameter_nm` would have meant.
EVENTS = pl.Schema(
    dict.fromkeys(["assessment", "source", "kind", "callsign"], pl.String())
    | dict.fromkeys(["time", "last_time"], pl.Datetime("us"))
    | dict.fromkeys(["accidents", "at_worst", "miss_nm", "diameter_nm"], pl.Float64())
    | dict.fromkeys(["counts", "known"], pl.Boolean())
)


def add_route_events(
    sheet: Worksheet, observed: Observed, *more: pl.DataFrame, shared_levels: bool = False
) -> None:
    """Hand on the stretch's events, with any `more`, and the flights in which they were seen."""
    events = [rows for rows in (*_weighed(sheet, observed, shared_levels), *more) if rows.height]
    describe_departures(sheet, observed.in_period(observed.departures))
    describe_lost(sheet, observed.in_period(observed.lost))
    own = observed.level_runs.filter(
        pl.col("passage").is_in(observed.passages["passage"].implode())
    )
    tracked = own.filter(~pl.col("sampled"))
    # A sample alone shows too little for a total, unless it shows danger.
    watched = own if events and tracked.is_empty() else tracked
    sheet.handed_on["tracked_flight_hours"] = Spread.exact(_hours(watched))
    sheet.handed_on["tracked_flights"] = Spread.exact(tracked["flight_id"].n_unique())
    for rows in events:
        if "sampled" in rows and own.height:
            # These were found among all the flights, and are set against the hours of the tracks.
            share = pl.when("sampled").then(_hours(watched) / _hours(own)).otherwise(1)
            rows = rows.with_columns(pl.col("accidents") * share)
        sheet.add("track_events", rows.select(name for name in EVENTS if name in rows))


def _hours(runs: pl.DataFrame) -> float:
    elapsed_us = (runs["last_time"] - runs["first_time"]).dt.total_microseconds()
    return float(elapsed_us.to_numpy().sum() / HOUR_US)


def _weighed(sheet: Worksheet, observed: Observed, shared_levels: bool) -> list[pl.DataFrame]:
    """The stretch's departures, and those of its encounters that no departure stands for."""
    if observed.departures.is_empty() and observed.encounters.is_empty():
        return []
    traffic = Traffic(sheet, observed)
    departures = weigh_departures(sheet, observed, traffic, shared_levels=shared_levels)
    encounters = weigh_encounters(sheet, observed, traffic)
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
    sheet.add("weighed_encounters", encounters.select("flight_a", "flight_b", "time"))
    return [departures, encounters.filter(~pl.col("event").is_in(explained))]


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
        pl.col("start") - AROUND_DEPARTURE, pl.col("end") + AROUND_DEPARTURE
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
