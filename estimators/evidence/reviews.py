"""Which review decides which departure or encounter."""

import datetime as dt

import polars as pl

from estimators.routes.sample_legs import plain_callsign
from ingest.readers.reviews import CLEARED, ERROR, UNREVIEWED

# A review may give the time of the turn, long before a shallow one leaves the corridor.
NEAR_DEPARTURE, NEAR_ENCOUNTER = dt.timedelta(minutes=10), dt.timedelta(minutes=2)
_TO_THE_MINUTE = dt.timedelta(minutes=1)


def by_flight(reviews: pl.DataFrame, flights: pl.DataFrame) -> pl.DataFrame:
    """Each review, numbered, with every flight that has its name as callsign, address or id."""
    reviews = reviews.with_row_index("review").with_columns(plain_callsign())
    flights = flights if reviews.height else flights.clear()
    names = pl.concat(
        flights.select("flight_id", callsign=pl.col(name).str.to_uppercase())
        for name in ("callsign", "icao24", "flight_id")
    )
    return reviews.join(names.select("flight_id", plain_callsign()).unique(), "plain")


def matches(events: pl.DataFrame, reviews: pl.DataFrame, near: dt.timedelta) -> pl.DataFrame:
    """Reviews with the events that they cover, or else with the nearest in each `group`.

    `events` has `event`, `group`, `flight_id`, `start` and `end`.
    """
    apart = pl.max_horizontal(
        pl.col("start") - pl.coalesce("until", "time"), pl.col("time") - pl.col("end")
    )
    return (
        events.join(reviews, "flight_id")
        .filter(apart <= near)
        .filter((apart <= _TO_THE_MINUTE) | (apart == apart.min().over("review", "group")))
        .select("event", "review", "status", "note", review_file="file", review_line="line")
    )


def with_status(events: pl.DataFrame, matched: pl.DataFrame) -> pl.DataFrame:
    """Where reviews disagree, it is an error."""
    decided = (
        matched.sort(pl.col("status") != ERROR, "review")
        .with_columns(disputed=pl.col("status").n_unique().over("event") > 1)
        .unique("event", keep="first")
        .drop("review")
    )
    return events.join(decided, "event", "left", maintain_order="left").with_columns(
        pl.col("status").fill_null(UNREVIEWED),
        pl.col("disputed").fill_null(False),
        counts=pl.col("status").ne_missing(CLEARED),
    )
