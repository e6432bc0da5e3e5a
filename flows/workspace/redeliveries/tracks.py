"""Which positions and sampled legs a later delivery replaces: those where it really has data.

It replaces an aircraft for as long as it has that aircraft. It replaces the whole sky while it has
a run of traffic, in each hour in which it has at least half as many aircraft as the earlier one.
So a stray row, or a stray flight, takes no other with it. That sky is no more than the places and
levels at which it has traffic, so a file of one sector or one band of levels leaves the others.

The two must also show the same sky: they share aircraft in that hour, or the later one spans the
earlier. Files that are cut by flight overlap at their ends, and replace nothing of each other.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from flows.engine.parquet_files import read_delivered
from flows.workspace.deliveries import Part
from ingest.values.times import INSTANT
from warehouse.manifest import Span
from warehouse.store import Store

POSITIONS, SAMPLE = "positions", "traffic_sample"
TRACK_KINDS = (POSITIONS, SAMPLE)
IDENTITIES = ("icao24", "callsign", "flight_id", "track_number")
MIN_TRACKS = 3
MIN_SHARE_OF_AIRCRAFT = 0.5
# What a delivery may leave out at each end of another, and still span it.
EDGE_SHARE = 0.1
SQUARE_DEG, LEVEL_FT = 0.25, 1000


@dataclass(frozen=True)
class _Rule:
    # A longer silence ends a track, or a run of traffic.
    gap: dt.timedelta
    # A track with fewer rows is a stray.
    min_rows: int
    # How far beyond its ends a track stands for its aircraft.
    reach: dt.timedelta
    # Of the names of the columns that give the place.
    prefix: str


# A sampled flight has one time, that of its entry, which a correction may move.
RULES = {
    POSITIONS: _Rule(dt.timedelta(minutes=15), 3, dt.timedelta(0), ""),
    SAMPLE: _Rule(dt.timedelta(hours=2), 1, dt.timedelta(minutes=30), "from_"),
}


class Cover:
    """Where a later delivery has data, to be laid over the files of an earlier one.

    `shifts` are the errors of the earlier one's clock that the later one puts right. The two then
    speak of different hours, so only aircraft are replaced, and never the whole sky.
    """

    def __init__(
        self,
        kind: str,
        old: Sequence[Path],
        new: Sequence[Path],
        old_span: Span,
        shifts: Sequence[dt.timedelta],
    ) -> None:
        rule, self._kind, self._shifts = RULES[kind], kind, [*shifts, dt.timedelta(0)]
        self._places = pl.concat(
            self._places_of(read_delivered(file)).unique().collect() for file in new
        )
        columns = [
            {n for file in files for n in read_delivered(file).collect_schema()}
            for files in (old, new)
        ]
        self._identities = [name for name in IDENTITIES if name in columns[0] & columns[1]]
        cells = self._cells(new)
        tracks = _joined(cells, rule.gap)
        self._tracks = tracks.with_columns(
            pl.col("first") - rule.reach, pl.col("last") + rule.reach
        )
        real = tracks.filter(pl.col("rows") >= rule.min_rows, not shifts)
        runs = _joined(real.with_columns(identity=pl.lit(""), rows=1), rule.gap)
        self._runs = runs.filter(pl.col("rows") >= MIN_TRACKS)
        flying = cells.filter(_within(cells.select("identity", time="first"), real))
        earlier = self._cells(old)
        first, last = (self._in_runs(earlier[edge]) for edge in ("first", "last"))
        hours = _aircraft(flying).join(
            _aircraft(earlier.filter(first | last)), "hour", suffix="_old"
        )
        now, before = pl.col("aircraft"), pl.col("aircraft_old")
        if not _spans(self._runs, old_span):
            fewer = pl.min_horizontal(now.list.len(), before.list.len())
            shared = now.list.set_intersection(before).list.len()
            hours = hours.filter(shared >= MIN_SHARE_OF_AIRCRAFT * fewer)
        enough = now.list.len() >= MIN_SHARE_OF_AIRCRAFT * before.list.len()
        self._same_sky, self._covered = hours["hour"], hours.filter(enough)["hour"]

    def over(self, rows: pl.DataFrame) -> pl.DataFrame:
        """For each row: whether it is `replaced`, `amid` the later traffic, and `known` to it."""
        places = self._places_of(rows.lazy()).collect()
        rows = rows.select("time", identity=self._identity(rows.columns))
        seen = pl.all_horizontal(places[n].is_in(self._places[n].implode()) for n in places.columns)
        rows = rows.with_columns(seen=seen)
        if self._kind == SAMPLE:
            rows = rows.with_columns(pl.col("seen").all().over("identity", "time"))
        hour = rows["time"].dt.truncate("1h")
        amid = self._in_runs(rows["time"]) & hour.is_in(self._same_sky.implode())
        replaced = amid & hour.is_in(self._covered.implode()) & rows["seen"]
        for shift in self._shifts:
            replaced |= _within(rows.with_columns(pl.col("time") + shift), self._tracks)
        known = pl.col("identity").is_in(self._tracks["identity"].unique().implode())
        return rows.with_columns(replaced=replaced, amid=amid, known=known)

    def _places_of(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """The square and the level of each row, as numbers."""

        def steps(name: str, size: float) -> pl.Expr:
            column = RULES[self._kind].prefix + name
            given = pl.col(column) if column in rows.collect_schema() else pl.lit(None, pl.Float64)
            return (given / size).round().cast(pl.Int64).fill_null(-9999)

        square = 100_000 * steps("latitude", SQUARE_DEG) + steps("longitude", SQUARE_DEG)
        places = rows.with_columns(square=square, level=steps("altitude_ft", LEVEL_FT))
        return places.select("square", "level")

    def _identity(self, columns: Sequence[str]) -> pl.Expr:
        names = (pl.col(name).cast(pl.String) for name in self._identities if name in columns)
        return pl.coalesce(*names, pl.lit(""))

    def _cells(self, files: Sequence[Path]) -> pl.DataFrame:
        """The first and last row of each aircraft in each five minutes."""
        time = pl.col("time")
        return pl.concat(
            (rows := read_delivered(file))
            .with_columns(identity=self._identity(rows.collect_schema().names()))
            .group_by("identity", cell=time.dt.truncate("5m"))
            .agg(first=time.min(), last=time.max(), rows=pl.len())
            .collect()
            for file in files
        )

    def _in_runs(self, time: pl.Series) -> pl.Series:
        return _within(time.to_frame("time").with_columns(identity=pl.lit("")), self._runs)


def _joined(spans: pl.DataFrame, gap: dt.timedelta) -> pl.DataFrame:
    """The spans of each identity, run together where no more than `gap` lies between them."""
    so_far = pl.col("last").cum_max().shift().over("identity")
    begins = (pl.col("first") - so_far > gap).fill_null(True)
    return (
        spans.sort("identity", "first")
        .with_columns(run=begins.cum_sum())
        .group_by("identity", "run")
        .agg(pl.col("first").min(), pl.col("last").max(), pl.col("rows").sum())
    )


def _within(rows: pl.DataFrame, spans: pl.DataFrame) -> pl.Series:
    """Whether each row's time is in a span of its identity."""
    return (
        rows.with_row_index()
        .sort("time")
        .join_asof(
            spans.sort("first"),
            left_on="time",
            right_on="first",
            by="identity",
            check_sortedness=False,
        )
        .sort("index")
        .select((pl.col("time") <= pl.col("last")).fill_null(False))
        .to_series()
    )


def _spans(runs: pl.DataFrame, span: Span) -> bool:
    edge = EDGE_SHARE * (span[1] - span[0])
    return bool((runs["first"] <= span[0] + edge).any() and (runs["last"] >= span[1] - edge).any())


def _aircraft(cells: pl.DataFrame) -> pl.DataFrame:
    hour = pl.col("cell").dt.truncate("1h")
    return cells.group_by(hour=hour).agg(aircraft=pl.col("identity").unique())


def lacking_on_shared_days(store: Store, old: Sequence[Part], new: Sequence[Part]) -> pl.Series:
    """The times of the rows of `old` that `new` does not have, in the columns that both have."""
    found = [pl.Series("time", [], INSTANT)]
    for kind, day in {(part.kind, part.day) for part in old if part.kind in TRACK_KINDS}:
        first, second = (
            [part.path(store) for part in parts if (part.kind, part.day) == (kind, day)]
            for parts in (old, new)
        )
        found += [_lacking(kind, first, second)] if second else []
    return pl.concat(found)


def _lacking(kind: str, old: Sequence[Path], new: Sequence[Path]) -> pl.Series:
    first, second = (pl.concat(map(read_delivered, files), how="diagonal") for files in (old, new))
    shared = set(first.collect_schema()) & set(second.collect_schema())
    if kind == POSITIONS:
        shared &= {"time", "latitude", "longitude", "altitude_ft", *IDENTITIES}
    return first.join(second, sorted(shared), "anti", nulls_equal=True).collect()["time"]
