"""What was seen in the tracks of a period, in words."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from estimators.encounters.same_level import SEEN_TWICE, Minima
from estimators.evidence.on_route import EXCLUDED, LEFT, LOST, WRONG_WAY
from estimators.evidence.sightings import Sightings
from estimators.parameters.worksheet import Findings, counted
from ingest.readers.reviews import CLEARED, ERROR, UNREVIEWED

MAX_NAMED = 5
_KINDS = {
    LEFT: "left the route",
    WRONG_WAY: "flew against the flow of their level",
    LOST: "were lost as they left it (each taken to cross the other route)",
    EXCLUDED: "were kept out of the fit by exclude_median_nm",
}


def describe_encounters(
    found: Findings, sightings: Sightings, minima: Minima, *, hours: float, unweighed: int
) -> None:
    rows = sightings.encounters(minima)
    within = f"within {minima.nm:g} NM and {minima.ft:g} ft"
    if rows.height:
        gravest = rows.sort(~pl.col("counts"), "miss_nm", "time").head(MAX_NAMED)
        more = f" The other {rows.height - MAX_NAMED:,} are in encounters." * (
            rows.height > MAX_NAMED
        )
        found.warn(
            "encounters",
            f"{counted(rows.height, 'encounter')}: two aircraft came {within}. "
            + "; ".join(map(_encounter, gravest.iter_rows(named=True)))
            + f".{more}",
        )
    elif hours:
        found.note(
            "no-encounters",
            f"No two aircraft came {within} at the assessed levels, "
            f"in {hours:,.1f} hours of tracks.",
        )
    if unweighed:
        found.warn(
            "encounters-not-weighed",
            f"No risk figure takes in {unweighed:,} of the encounters, since they lie outside "
            "what is assessed. Add [[encounters]] to airspace.toml.",
        )
    _describe_ruled_out(found, sightings.of_search(minima).drop_nulls("ruled_out"))


def _names(row: Mapping[str, Any]) -> str:
    return " and ".join(row[f"callsign_{side}"] or row[f"flight_{side}"] for side in "ab")


def _encounter(row: Mapping[str, Any]) -> str:
    remarks = ["in a gap of a track"] * row["in_gap"]
    if row["status"] != UNREVIEWED:
        still = ", and still counted" * (row["status"] == CLEARED and row["counts"])
        remarks.append(f"reviewed as {row['status']}{still}")
    return (
        f"{_names(row)}, {row['miss_nm']:.2f} NM and {row['vertical_ft']:.0f} ft apart at "
        f"FL{row['flight_level']} on {row['time']:%d %b at %H:%M} UTC"
        + (f" ({', '.join(remarks)})" if remarks else "")
    )


def _describe_ruled_out(found: Findings, rows: pl.DataFrame) -> None:
    for (reason,), own in sorted(rows.partition_by("ruled_out", as_dict=True).items()):
        names = "; ".join(map(_names, own.head(MAX_NAMED).iter_rows(named=True)))
        strangers = (own["callsign_a"] != own["callsign_b"]).any() and reason == SEEN_TWICE
        (found.warn if strangers else found.note)(
            "encounters-ruled-out",
            f"Not counted, as {reason}: {counted(own.height, 'apparent encounter')} ({names}). "
            "Each is in encounters_ruled_out.",
        )


def describe_reviews(found: Findings, sightings: Sightings) -> None:
    if (idle := sightings.idle_reviews).height:
        named = "; ".join(
            f"{row['callsign']} at {row['time']:%d %b %H:%M} ({row['file']}, line {row['line']})"
            for row in idle.head(MAX_NAMED).iter_rows(named=True)
        )
        found.warn(
            "reviews-unmatched",
            f"No departure or encounter was found for {counted(idle.height, 'review')}: {named}. "
            "Check the callsign, and that the time is in UTC.",
        )
    if sightings.departures["disputed"].any() or sightings.searches["disputed"].any():
        found.warn(
            "reviews-disagree",
            "Some events are reviewed both as cleared and as an error, and count as errors. "
            "Correct the file that is wrong, or retract it.",
        )


def describe_departures(found: Findings, departures: pl.DataFrame) -> None:
    if departures.is_empty():
        return
    kinds = ", ".join(
        f"{count:,} {words}"
        for kind, words in _KINDS.items()
        if (count := departures.filter(kind=kind).height)
    )
    unreviewed, errors, cleared = (
        departures.filter(status=status).height for status in (UNREVIEWED, ERROR, CLEARED)
    )
    advice = (
        " The unreviewed ones count as errors, but only those that led to an encounter are in the "
        "lower bound. Look them up in departures, and put a review in the inbox."
    )
    (found.warn if unreviewed or errors else found.note)(
        "departures",
        f"{counted(departures.height, 'departure')}: {kinds}. Cleared: {cleared:,}; errors: "
        f"{errors:,}; unreviewed: {unreviewed:,}.{advice * bool(unreviewed)}",
    )


def describe_lost(found: Findings, lost: pl.DataFrame) -> None:
    if count := lost.filter(~pl.col("turned")).height:
        found.warn(
            "tracks-lost",
            f"{counted(count, 'track')} ended in level flight in the middle of the stretch, where "
            f"others were still seen, and {lost['resumes'].count():,} went on later under another "
            "flight id. What they did unseen is in no figure. Check the rejected rows, and raise "
            "flight_gap_minutes if the data have long gaps.",
        )
