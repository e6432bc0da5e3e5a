"""A period's departures and encounters, each with the status that the reviews give it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from estimators.encounters.same_level import Minima, whole_encounters
from estimators.evidence import reviews
from estimators.evidence.on_route import (
    EXCLUDED,
    LEFT,
    WRONG_WAY,
    as_departures,
    as_pieces,
    wrong_way_runs,
)
from estimators.routes.stretches import Airspace, Stretch
from ingest.readers.reviews import CLEARED, ERROR
from ingest.settings.airspace import Config


@dataclass(frozen=True)
class Sightings:
    # These two reach past the period, since a flight does.
    departures: pl.DataFrame
    pieces: pl.DataFrame
    # Of every search: flown or `blind`, and under each pair of minima.
    searches: pl.DataFrame
    # The period's reviews that decide nothing.
    idle_reviews: pl.DataFrame

    def encounters(self, minima: Minima, *, blind: bool = False) -> pl.DataFrame:
        return self.of_search(minima, blind=blind).filter(pl.col("ruled_out").is_null())

    def of_search(self, minima: Minima, *, blind: bool = False) -> pl.DataFrame:
        return self.searches.filter(blind=blind, minimum_nm=minima.nm, minimum_ft=minima.ft)


def gather_sightings(
    months: Sequence[str], measured: Mapping[str, pl.DataFrame], config: Config, airspace: Airspace
) -> Sightings:
    flights = measured["flights"]
    named = reviews.by_flight(measured["reviews"], flights)
    departures, pieces = _departures(measured, config, airspace)
    spans = departures.select(
        "event", "flight_id", group="assessment", start="time", end="last_time"
    )
    of_departures = reviews.matches(spans, named, reviews.NEAR_DEPARTURE)
    departures = reviews.with_status(departures, of_departures).join(
        flights.select("flight_id", "callsign"), "flight_id", "left", maintain_order="left"
    )
    searches, of_encounters = _encounters(measured["spells"], flights, named, of_departures)
    used = pl.concat([of_departures["review"], of_encounters["review"]])
    in_period = pl.col("period").is_in(months)
    idle = measured["reviews"].with_row_index().filter(~pl.col("index").is_in(used.implode()))
    return Sightings(departures, pieces, searches.filter(in_period), idle.filter(in_period))


def _departures(
    measured: Mapping[str, pl.DataFrame], config: Config, airspace: Airspace
) -> tuple[pl.DataFrame, pl.DataFrame]:
    left = measured["departures"].with_columns(kind=pl.lit(LEFT))
    found = [left]
    pieces = [measured["departure_pieces"].with_columns(kind=pl.lit(LEFT))]
    limits_nm = {entry.name: entry.exclude_median_nm for entry in config.lateral}
    all_runs = measured["level_runs"].partition_by("assessment", as_dict=True)
    for stretch in (s for s in airspace.stretches if s.followed_nm):
        name = stretch.assessment
        if (runs := all_runs.get((name,))) is None:
            continue
        kinds = _on_route(stretch, runs, left, measured["passages"], limits_nm.get(name))
        for kind, own in ((kind, own) for kind, own in kinds.items() if own.height):
            named = {"assessment": pl.lit(name)}
            found.append(as_departures(own, measured["passages"], kind).with_columns(**named))
            pieces.append(as_pieces(own, stretch, kind).with_columns(**named))
    departures = pl.concat(found, how="diagonal_relaxed").sort(
        "time", "flight_id", "assessment", "kind"
    )
    return departures.with_row_index("event"), pl.concat(pieces, how="diagonal_relaxed")


def _on_route(
    stretch: Stretch,
    runs: pl.DataFrame,
    left: pl.DataFrame,
    passages: pl.DataFrame,
    exclude_median_nm: float | None,
) -> dict[str, pl.DataFrame]:
    kinds = {}
    if not stretch.mirror_side:
        kinds[WRONG_WAY] = wrong_way_runs(runs, left.filter(assessment=stretch.assessment))
    if exclude_median_nm:
        excluded = passages.filter(pl.col("median_nm") > exclude_median_nm)["passage"]
        kinds[EXCLUDED] = runs.filter(pl.col("passage").is_in(excluded.implode()))
    return kinds


def _encounters(
    spells: pl.DataFrame, flights: pl.DataFrame, named: pl.DataFrame, of_departures: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """With the reviews that match them. A clearance to leave a route excuses no encounter."""
    found = whole_encounters(spells).with_row_index("event")
    flown = found.filter(~pl.col("blind"), pl.col("ruled_out").is_null())
    spans = pl.concat(
        flown.select(
            "event",
            group=pl.format("{} {}", "minimum_nm", "minimum_ft"),
            flight_id=f"flight_{side}",
            start="first_time",
            end="last_time",
        )
        for side in "ab"
    )
    matched = reviews.matches(spans, named, reviews.NEAR_ENCOUNTER)
    excused = matched.filter(~pl.col("review").is_in(of_departures["review"].implode()))
    is_excused = pl.col("event").is_in(excused.filter(status=CLEARED)["event"].implode())
    found = reviews.with_status(found, matched).with_columns(
        counts=~is_excused | (pl.col("status") == ERROR)
    )
    for side in "ab":
        names = flights.select("flight_id", "callsign").rename(
            {"flight_id": f"flight_{side}", "callsign": f"callsign_{side}"}
        )
        found = found.join(names, f"flight_{side}", "left", maintain_order="left")
    return found, matched
