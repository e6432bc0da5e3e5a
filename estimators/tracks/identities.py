"""Which aircraft each position is of.

The address comes first, since it is the same in every feed. No name is believed for its column
alone: one that several aircraft have at once gives way to one that tells them apart.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import polars as pl

from estimators.arrays import Flags, Ints
from estimators.codes import codes
from estimators.tracks.motion import (
    IRREGULAR_SLACK_NM,
    NEIGHBOUR_US,
    Reports,
    miss_nm,
    widest_turn_nm,
)

# Best first. An identity begins with the number of its kind.
KINDS = ("icao24", "flight_id", "callsign", "track_number")
ADDRESS, FLIGHT_ID = "0", "1"
NAMES = ("callsign", "icao24")
# Fewer zigzags than this are left to the cleaning. One row in so many is looked at for them.
MIN_ZIGZAGS, STRIDE = 4, 3
# A name with this share of zigzags passes nothing on from row to row.
MAX_ZIGZAG_SHARE = 0.2
# An address on so few of a flight's rows is garbled.
STRAY_SHARE = 0.1
# An id with this many times the values of another name numbers rows, and not flights.
ROW_NUMBER_RATIO = 3
_SET_ASIDE = pl.Schema(
    {"identity": pl.String()}
    | dict.fromkeys(["latitude", "longitude", "altitude_ft"], pl.Float64())
    | dict.fromkeys(["first_time", "last_time"], pl.Datetime("us"))
    | {"positions": pl.Int64()}
)


@dataclass(frozen=True)
class Tracks:
    """One day's rows, and their reports in the order of identity and time."""

    # With `feed`, the number of each row's source, if there may be several.
    rows: pl.DataFrame
    # Of each identity.
    names: pl.Series
    # The row of each report.
    order: Ints
    reports: Reports

    @classmethod
    def of(cls, rows: pl.DataFrame, identity: Ints, names: pl.Series) -> "Tracks":
        order = in_order(rows, identity)
        return cls(rows, names, order, reports_of(rows, identity)[order])

    def renamed(self, at: Ints, names: pl.Series) -> "Tracks":
        """With other identities for some of the reports."""
        own, distinct = numbered(names)
        number, every = numbered(pl.concat([self.names, distinct]))
        identity = np.empty(len(self.order), dtype=np.int64)
        identity[self.order] = number[self.reports.identity]
        identity[self.order[at]] = number[len(self.names) + own]
        return Tracks.of(self.rows, identity, every)

    def feed(self) -> Ints:
        """Of each report."""
        if "feed" not in self.rows:
            return np.zeros(len(self.order), dtype=np.int64)
        return np.asarray(self.rows["feed"].to_numpy()[self.order])

    def are_of_kind(self, kind: str) -> Flags:
        """For each identity."""
        return np.asarray(self.names.str.starts_with(kind).to_numpy())


def identify(rows: pl.DataFrame) -> tuple[Tracks, pl.DataFrame]:
    """Also when and where each name was set aside for being that of several aircraft."""
    rows = _with_gaps_filled(_without_row_numbers(rows))
    number, names = np.full(rows.height, -1), pl.Series([], dtype=pl.String)
    for rank, kind in enumerate(KINDS):
        if rows[kind].count() == rows.height > 0 and names.is_empty():
            number, names = _numbered_as(rows, kind)
            break
        if rows[kind].count() and (unnamed := number < 0).any():
            wanted = unnamed & rows[kind].is_not_null().to_numpy()
            own, distinct = numbered(rows[kind].filter(pl.Series(wanted)))
            number[wanted] = own + len(names)
            names = pl.concat([names, str(rank) + distinct.alias("")])
    return _told_apart(Tracks.of(rows, number, names), (*KINDS[1:], "feed"))


def in_order(rows: pl.DataFrame, identity: Ints) -> Ints:
    """One day's rows by identity and time, whatever order they came in."""
    time_us = rows["time"].to_physical().to_numpy()
    key = (identity << 37) + (time_us - time_us.min(initial=2**62))
    # Exports are mostly in order of time, at least within each aircraft. A radix sort is enough.
    order = np.argsort(identity.astype(np.uint16), kind="stable")
    step = np.diff(key[order])
    if step.min(initial=0) < 0:
        order = pl.Series(key).arg_sort().to_numpy().astype(np.int64)
        step = np.diff(key[order])
    same = step == 0
    if same.any():
        tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
        ties = rows[order[tied]].with_columns(key=key[order[tied]], row=order[tied])
        by = ("key", "latitude", "longitude", "altitude_ft")
        rest = [name for name in rows.columns if name not in by]
        order[tied] = ties.sort(*by, *rest, nulls_last=True)["row"].to_numpy()
    return order


def reports_of(rows: pl.DataFrame, identity: Ints) -> Reports:
    place = (rows[name].to_numpy() for name in ("latitude", "longitude", "altitude_ft"))
    return Reports(identity, rows["time"].to_physical().to_numpy(), *place)


def _has_gaps(column: pl.Series) -> bool:
    return 0 < column.null_count() < len(column)


def numbered(column: pl.Series) -> tuple[Ints, pl.Series]:
    """The place of each row's name among the names in order, and those. None may be missing."""
    number, distinct = codes(column)
    return (distinct.rank("dense").cast(pl.Int64).to_numpy() - 1)[number], distinct.sort().alias("")


def zigzags(r: Reports, stride: int = 1) -> tuple[Ints, Flags]:
    """Rows between two of their identity, and whether each is farther from them than in a turn."""
    middle = np.arange(1, len(r) - 1, stride)
    inside = r.identity[:-2:stride] == r.identity[2::stride]
    off_nm = miss_nm(r[:-2], r[1:-1], r[2:])[::stride]
    far = inside & (off_nm > IRREGULAR_SLACK_NM)
    far[far] = off_nm[far] > IRREGULAR_SLACK_NM + widest_turn_nm(r, middle[far]) / 4
    return middle[inside], far[inside]


def _told_apart(tracks: Tracks, columns: tuple[str, ...]) -> tuple[Tracks, pl.DataFrame]:
    """Each identity that zigzags, split by the first of the columns that puts an end to it."""
    given = [name for name in columns if name in tracks.rows and tracks.rows[name].count()]
    lost, suspects = [_SET_ASIDE.to_frame()], None
    for column in given:
        if suspects is None:
            middle, far = zigzags(tracks.reports, STRIDE)
            suspects = tracks.reports.tracks_of(middle[far])
        if not len(at := _parted_by(tracks, suspects, column)):
            continue
        rows = tracks.rows[tracks.order[at]].with_columns(
            identity=tracks.names[tracks.reports.identity[at]]
        )
        if column == "feed":
            names = pl.concat_str("identity", "^(file|source)$", separator="@", ignore_nulls=True)
        else:
            names = (str(KINDS.index(column)) + pl.col(column)).fill_null(pl.col("identity"))
            lost.append(_spells(rows))
        tracks, suspects = tracks.renamed(at, rows.select(names).to_series()), None
    return tracks, pl.concat(lost)


def _parted_by(tracks: Tracks, suspects: Ints, column: str) -> Ints:
    """The reports of the identities that have half the zigzags or fewer if the column splits them.

    Feeds that disagree on an address do not make two aircraft of it.
    """
    if not len(suspects):
        return suspects
    r, values = tracks.reports[suspects], tracks.rows[column][tracks.order[suspects]]
    feed = tracks.feed()[suspects] * tracks.are_of_kind(ADDRESS)[r.identity]
    whole = r.identity * (feed.max() + 1) + feed
    value = values.rank("dense").fill_null(0).to_numpy().astype(np.int64)
    (rough, smooth), (rough_apart, smooth_apart) = (
        _count_zigzags(r, key, len(tracks.names))
        for key in (whole, whole * (value.max() + 1) + value)
    )
    parted = (rough >= MIN_ZIGZAGS) & (2 * rough_apart <= rough) & (smooth_apart > smooth)
    return np.asarray(suspects[parted[r.identity]])


def _count_zigzags(r: Reports, key: Ints, identities: int) -> tuple[Ints, Ints]:
    """For each identity, those within the tracks that the key makes of it; and the other rows."""
    order = np.argsort(key, kind="stable")
    middle, far = zigzags(replace(r, identity=key)[order])
    owner = r.identity[order[middle]]
    return np.bincount(owner[far], None, identities), np.bincount(owner[~far], None, identities)


def _spells(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.group_by("identity", maintain_order=True).agg(
        pl.col("latitude", "longitude", "altitude_ft").first(),
        first_time=pl.col("time").first(),
        last_time=pl.col("time").last(),
        positions=pl.len().cast(pl.Int64),
    )


def _without_row_numbers(rows: pl.DataFrame) -> pl.DataFrame:
    ids = rows["flight_id"]
    # The first test only spares most days the second.
    if not ids.count() or 2 * ROW_NUMBER_RATIO * cast(int, ids.approx_n_unique()) < ids.count():
        return rows
    others = rows.filter(ids.is_not_null()).select(pl.coalesce(*NAMES, "track_number")).to_series()
    if others.null_count() or ids.n_unique() < ROW_NUMBER_RATIO * others.n_unique():
        return rows
    return rows.with_columns(flight_id=pl.lit(None, pl.String))


def _with_gaps_filled(rows: pl.DataFrame) -> pl.DataFrame:
    if rows["track_number"].count() and any(_has_gaps(rows[name]) for name in NAMES):
        rows = _named_along(rows, "track_number")
    if rows["flight_id"].count() and rows["icao24"].count():
        pairs = rows.select("flight_id", "icao24").unique()
        if pairs["flight_id"].drop_nulls().is_duplicated().any():
            rows = _named_along(rows, "flight_id")
    if _has_gaps(rows["icao24"]):
        known = rows.select(NAMES).drop_nulls().unique().filter(pl.col("callsign").is_unique())
        of_callsign = pl.col("callsign").replace_strict(
            known["callsign"], known["icao24"], default=None, return_dtype=pl.String
        )
        rows = rows.with_columns(pl.col("icao24").fill_null(of_callsign))
    return rows


def _named_along(rows: pl.DataFrame, kind: str) -> pl.DataFrame:
    """A radar track or a flight keeps its callsign and address through the rows that lack them."""
    is_given = rows[kind].is_not_null()
    given = rows.filter(is_given)
    tracks, _ = _told_apart(Tracks.of(given, *_numbered_as(given, kind)), ("feed",))
    r = tracks.reports
    middle, far = zigzags(r)
    rough, steps = (
        np.bincount(r.identity[at], None, len(tracks.names)) for at in (middle[far], middle)
    )
    is_shared = (rough >= MIN_ZIGZAGS) & (rough > MAX_ZIGZAG_SHARE * steps)
    follows = r[:-1].reaches(r[1:]) & ~is_shared[r.identity[1:]]
    if kind == "track_number":
        follows &= np.diff(r.time_us) <= NEIGHBOUR_US
    given = given[tracks.order].with_columns(run=np.append(0, np.cumsum(~follows)))
    if kind == "flight_id":
        address = pl.col("icao24")
        given = given.with_columns(
            count=pl.col("time").count().over("run", address) * address.is_not_null()
        )
        is_stray = pl.col("count") < STRAY_SHARE * pl.col("count").max().over("run")
        given = given.with_columns(pl.when(~is_stray).then(address)).drop("count")
    filled = pl.col(NAMES).fill_null(strategy="forward").fill_null(strategy="backward")
    return pl.concat([given.with_columns(filled.over("run")).drop("run"), rows.filter(~is_given)])


def _numbered_as(rows: pl.DataFrame, kind: str) -> tuple[Ints, pl.Series]:
    number, names = numbered(rows[kind])
    return number, str(KINDS.index(kind)) + names.alias("")
