"""Positions to flights.

A day's positions are cut into pieces on their own. Only the ends of the pieces are needed to join
them into flights, over midnight as within a day, so no step holds more than one day of positions.
"""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import polars as pl

from estimators.arrays import MINUTE_US, SECOND_US, Flags, Ints, gathered, group_edges, roots
from estimators.codes import codes
from estimators.tracks.cleaning import (
    DUPLICATE,
    SUPERSEDED,
    Faults,
    find_faults,
)
from estimators.tracks.doubtful_names import doubts_of_names
from estimators.tracks.feeds.association import joined_across_feeds
from estimators.tracks.feeds.naming import with_feeds, with_sources
from estimators.tracks.feeds.preference import best_of_feeds
from estimators.tracks.identities import NAMES, Tracks, identify
from estimators.tracks.motion import IRREGULAR_SLACK_NM, NEIGHBOUR_US, Reports
from estimators.tracks.sources import measure_sources

# A flight is picked up again past this many stray pieces, if it was lost only briefly.
LOOK_BACK_PIECES = 4
LOOK_BACK_US = 150 * SECOND_US

DESCRIPTION = ("callsign", "icao24", "aircraft_type", "source")
NAME_PICKS = 7
MEASURED = ("time", "latitude", "longitude", "altitude_ft", "groundspeed_kt", "route")


@dataclass(frozen=True)
class Day:
    positions: pl.DataFrame
    pieces: pl.DataFrame
    # The rows that were taken out, each with its `identity` and `reason`.
    removed: pl.DataFrame
    # Each spell of false positions, with its `identity`.
    false_positions: pl.DataFrame
    sources: pl.DataFrame
    # Steps that are too fast to have been flown, yet too short to end a flight.
    irregular_steps: int


def cut_into_pieces(rows: pl.DataFrame, day: dt.date, *, gap_minutes: float) -> Day:
    """Sort and clean one day's rows, and cut them at gaps and impossible jumps."""
    tracks, set_aside = identify(with_feeds(rows))
    tracks, superseded, disputed = best_of_feeds(with_sources(joined_across_feeds(tracks)))
    rows, names, order, reports = tracks.rows, tracks.names, tracks.order, tracks.reports
    rows = rows.select(*MEASURED, *DESCRIPTION, "flight_id")
    found = _faults_of_the_rest(tracks, superseded)
    faults, spells = found.removed, pl.concat([found.spells, disputed])
    spells = spells.with_columns(identity=names[reports.identity[spells["row"].to_numpy()]])
    is_cut = np.zeros(len(order), dtype=bool)
    is_cut[found.cuts] = True
    bad = np.concatenate([order[:0], *faults.values()])
    removed = rows[order[bad]].with_columns(
        identity=names[reports.identity[bad]].str.slice(1),
        reason=pl.Series(list(faults), dtype=pl.String)[
            np.repeat(np.arange(len(faults)), [len(f) for f in faults.values()])
        ],
    )
    kept = np.ones(len(order), dtype=bool)
    kept[bad] = False
    is_sound = kept.copy()
    for reason in (DUPLICATE, SUPERSEDED):
        is_sound[faults.get(reason, bad[:0])] = True
    sources = measure_sources(reports, rows["source"], order, is_sound, kept)
    if faults:
        order, reports, is_cut = order[kept], reports[kept], is_cut[kept]
    is_cut[_next_legs(rows, order, reports)] = True
    follows, irregular = _flown_steps(reports)
    follows &= (np.diff(reports.time_us) <= gap_minutes * MINUTE_US) & ~is_cut[1:]
    number = (day.toordinal() << 32) + np.append(0, np.cumsum(~follows))[: len(order)]
    first, last = group_edges(number)
    positions = pl.DataFrame(
        {
            "time": pl.Series(reports.time_us).cast(pl.Datetime("us")),
            **{name: getattr(reports, name) for name in ("latitude", "longitude", "altitude_ft")},
            **gathered(rows[MEASURED[4:]], order).to_dict(),
            "piece": number,
        }
    )
    place = ("time", "latitude", "longitude")
    pieces = pl.DataFrame({"piece": number[first]}).with_columns(
        *(_usual_value(rows[name], order, first, last) for name in DESCRIPTION),
        *(positions[name][first].alias(f"first_{name}") for name in place),
        *(positions[name][last].alias(f"last_{name}") for name in place),
        own_id=_usual_value(rows["flight_id"], order, first, last),
        identity=names[reports.identity[first]],
        positions=pl.Series(last - first + 1),
        day=pl.lit(day),
        follows_cut=is_cut[first],
    )
    is_of_one = pl.col("identity").n_unique().over("own_id") == 1
    pieces = pieces.with_columns(pl.when(is_of_one).then("own_id"))
    spells = pl.concat(
        [spells.drop("row"), doubts_of_names(set_aside, pieces, positions)], how="diagonal"
    )
    spells = spells.with_columns(pl.col("identity").str.slice(1))
    return Day(positions, pieces, removed, spells, sources, irregular)


def _faults_of_the_rest(tracks: Tracks, superseded: dict[str, Ints]) -> Faults:
    """With the superseded reports among those to remove."""
    names = tracks.rows.select(NAMES)
    if not superseded:
        return find_faults(tracks.reports, names, tracks.order)
    left = np.delete(np.arange(len(tracks.order)), np.concatenate(list(superseded.values())))
    found = find_faults(tracks.reports[left], names, tracks.order[left])
    removed = dict(superseded)
    for reason, at in found.removed.items():
        removed[reason] = np.concatenate([removed.get(reason, at[:0]), left[at]])
    spells = found.spells.with_columns(row=left[found.spells["row"].to_numpy()])
    return Faults(removed, spells, left[found.cuts])


def _next_legs(rows: pl.DataFrame, order: Ints, reports: Reports) -> Ints:
    """The reports with which an aircraft comes back to a source, under a new flight id."""
    if not rows["flight_id"].count():
        return order[:0]
    back = np.flatnonzero(np.diff(reports.time_us) > NEIGHBOUR_US) + 1
    back = back[reports.identity[back] == reports.identity[back - 1]]
    before, after = (rows.select("flight_id", "source")[order[at]] for at in (back - 1, back))
    is_new = (before["flight_id"] != after["flight_id"]).fill_null(False)
    return np.asarray(back[(is_new & before["source"].eq_missing(after["source"])).to_numpy()])


def _flown_steps(reports: Reports) -> tuple[Flags, int]:
    """Whether each position leads on to the next, and how many do so only with a wide slack."""
    before, after = reports[:-1], reports[1:]
    follows = before.reaches(after, IRREGULAR_SLACK_NM)
    unsure = np.flatnonzero(~follows)
    follows[unsure] = before[unsure].reaches(after[unsure])
    return follows, int(follows[unsure].sum())


def _usual_value(column: pl.Series, order: Ints, first: Ints, last: Ints) -> pl.Series:
    """The commonest of a few values along each piece, so that a stray one names nothing."""
    if not column.count():
        return column.head(len(first))
    start, end = first, last + 1
    if column.has_nulls():
        given = np.flatnonzero(column.is_not_null().to_numpy()[order])
        start, end, order = (
            np.searchsorted(given, start),
            np.searchsorted(given, end),
            np.append(order[given], 0),
        )
    picks = start + ((end - start) * (np.arange(NAME_PICKS)[:, None] + 0.5) / NAME_PICKS)
    rows = order[picks.astype(np.int64)]
    numbers = codes(column.gather(rows.ravel()))[0].reshape(rows.shape)
    votes = (numbers[:, None] == numbers).sum(axis=0)
    usual = column.gather(rows[votes.argmax(axis=0), np.arange(len(first))])
    return usual.set(pl.Series(start == end), None)


def link_pieces(pieces: pl.DataFrame, *, gap_minutes: float) -> pl.DataFrame:
    """The pieces of all days, each with the `flight_id` and `start_day` of its flight."""
    pieces = pieces.sort("identity", "piece")
    first_piece = roots(_continued_pieces(pieces, gap_minutes))
    is_first = first_piece == np.arange(pieces.height)
    firsts = pieces.filter(is_first)
    flights = firsts.select(flight_id=_flight_ids(firsts), start_day="day")
    flight_begun = np.cumsum(is_first) - 1
    return _named_alike(pieces.hstack(flights[flight_begun[first_piece]]))


def _named_alike(pieces: pl.DataFrame) -> pl.DataFrame:
    """Each with the description that the longest piece of its flight gives."""
    longest_first = pl.col(*DESCRIPTION).sort_by("positions", descending=True, maintain_order=True)
    return pieces.with_columns(longest_first.drop_nulls().first().over("flight_id"))


def _continued_pieces(pieces: pl.DataFrame, gap_minutes: float) -> Ints:
    """For each piece, the earlier one that it continues, or else itself."""
    start, end = _edge_of(pieces, "first"), _edge_of(pieces, "last")
    number, parent = np.arange(pieces.height), np.arange(pieces.height)
    taken = np.zeros(pieces.height, dtype=bool)
    may_follow = ~pieces["follows_cut"].to_numpy()
    for back in range(1, LOOK_BACK_PIECES + 1):
        later = np.flatnonzero((parent == number) & (number >= back) & may_follow)
        earlier = later - back
        limit_us = min(gap_minutes * MINUTE_US, LOOK_BACK_US if back > 1 else np.inf)
        in_time = start.time_us[later] - end.time_us[earlier] <= limit_us
        linked = ~taken[earlier] & in_time & end[earlier].reaches(start[later])
        parent[later[linked]], taken[earlier[linked]] = earlier[linked], True
    return parent


def _edge_of(pieces: pl.DataFrame, edge: str) -> Reports:
    return Reports(
        pieces["identity"].rle_id().to_numpy(),
        pieces[f"{edge}_time"].to_physical().to_numpy(),
        pieces[f"{edge}_latitude"].to_numpy(),
        pieces[f"{edge}_longitude"].to_numpy(),
        altitude_ft=np.zeros(pieces.height),
    )


def flights_of(linked: pl.DataFrame) -> pl.DataFrame:
    return (
        linked.group_by("flight_id", maintain_order=True)
        .agg(
            pl.col(*DESCRIPTION).first(),
            pl.col("first_time").min(),
            pl.col("last_time").max(),
            pl.col("positions").sum(),
        )
        .sort("first_time", "flight_id")
    )


def _flight_ids(firsts: pl.DataFrame) -> pl.Series:
    time = pl.col("first_time").dt.to_string("%Y%m%dT%H%M%S")
    name = pl.col("own_id").fill_null(pl.col("identity").str.slice(1))
    names = firsts.select(name=pl.format("{}-{}", name, time))
    if names.n_unique() == names.height:
        return names.to_series()
    # Two aircraft that share an identity can appear in the same second.
    repeat = pl.int_range(pl.len()).over("name")
    numbered = pl.format("{}-{}", "name", repeat + 1)
    return names.select(pl.when(repeat == 0).then("name").otherwise(numbered)).to_series()
