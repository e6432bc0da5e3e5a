"""One later delivery laid over what is left of an earlier one. No delivered file is changed."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

import polars as pl
from pydantic import BaseModel

from flows.engine.packed_files import write_packed
from flows.engine.parquet_files import read, read_delivered, write_bulk
from flows.workspace.deliveries import Part
from flows.workspace.redeliveries import events, tracks
from ingest.readers.deviation_reports import NIL
from warehouse.manifest import Span
from warehouse.store import Store

RECORD = "replacement.json"
_DAY = dt.timedelta(days=1)


class Replacement(BaseModel):
    # The files that lost rows, and how many each has left. Those are in the same folder.
    left_in: dict[str, int] = {}
    # The rows that were replaced, by kind, and their first and last time.
    rows: dict[str, int] = {}
    span: Span | None = None
    # Of positions and legs: the rows that are left, and those of them amid the later traffic.
    left: int = 0
    left_span: Span | None = None
    left_amid: int = 0
    # The aircraft that lost rows, and those of them that the later delivery does not have at all.
    aircraft: int = 0
    aircraft_gone: int = 0
    # Of events and reviews: those that were changed, and the clearances that were dropped.
    corrected: int = 0
    lapsed: int = 0
    # The kind, line and time of each that the later delivery could be expected to have, and lacks.
    lacking: list[tuple[str, int, dt.datetime]] = []

    def applied_to(self, parts: Sequence[Part], folder: str) -> tuple[Part, ...]:
        return tuple(
            Part(part.name, folder) if part.name in self.left_in else part
            for part in parts
            if self.left_in.get(part.name, 1)
        )


def may_replace(old: Sequence[Part], old_span: Span, new: Sequence[Part], new_span: Span) -> bool:
    """Told from names and times alone, so that a daily feed costs nothing."""
    for kind in {part.kind for part in old} & {part.kind for part in new}:
        before, after = ({p.day for p in parts if p.kind == kind} for parts in (old, new))
        if kind in tracks.TRACK_KINDS:
            reach = tracks.RULES[kind].reach
            overlap = old_span[0] <= new_span[1] + reach and new_span[0] - reach <= old_span[1]
            if overlap and not _around(after).isdisjoint(before):
                return True
        elif any(_in_months(day, min(after) - _DAY, max(after) + _DAY) for day in before):
            return True
    return False


def _around(days: set[dt.date]) -> set[dt.date]:
    return {day + step * _DAY for day in days for step in (-1, 0, 1)}


def _in_months(day: dt.date, first: dt.date, last: dt.date) -> bool:
    return f"{first:%Y-%m}" <= f"{day:%Y-%m}" <= f"{last:%Y-%m}"


def read_events(store: Store, parts: Sequence[Part], kind: str) -> pl.DataFrame:
    """With null in the columns that an earlier version did not store."""
    schema = events.SCHEMAS[kind]
    rows = [
        read(part.path(store))
        .match_to_schema(schema, missing_columns="insert")
        .with_columns(part=pl.lit(part.name))
        for part in parts
        if part.kind == kind
    ]
    return pl.concat([schema.to_frame().with_columns(part=pl.lit("")).lazy(), *rows]).collect()


def numbered(rows: pl.DataFrame, kind: str) -> pl.DataFrame:
    """With `repeat`, which counts through the rows of one delivery that are alike."""
    repeat = pl.int_range(pl.len()).over(events.fields(kind))
    return rows.drop("part").sort("line").with_columns(repeat=repeat)


class Overlay:
    """Writes what is left of each file that loses rows to `draft`, and keeps the account."""

    def __init__(self, store: Store, old: Sequence[Part], new: Sequence[Part], draft: Path) -> None:
        self._store, self._old, self._new, self._draft = store, old, new, draft
        self.found = Replacement()

    def replace_tracks(self, kind: str, old_span: Span, shifts: Sequence[dt.timedelta]) -> None:
        old, new = ([p for p in parts if p.kind == kind] for parts in (self._old, self._new))
        days = _around({part.day for part in old}) & _around({part.day for part in new})
        near = [[p.path(self._store) for p in parts if p.day in days] for parts in (old, new)]
        cover = tracks.Cover(kind, near[0], near[1], old_span, shifts) if all(near) else None
        found, aircraft = self.found, set[tuple[str, bool]]()
        for part in old:
            if cover and part.day in days:
                rows = read_delivered(part.path(self._store)).collect()
                marks = cover.over(rows)
                self._take_out(part.name, kind, rows, marks["replaced"])
                aircraft.update(marks.filter("replaced")["identity", "known"].unique().iter_rows())
                left = marks.filter(~pl.col("replaced"))
                found.left_amid += int(left["amid"].sum())
            else:
                left = read(part.path(self._store)).select("time").collect()
            found.left += left.height
            found.left_span = _widened(found.left_span, left["time"])
        found.aircraft += len(aircraft)
        found.aircraft_gone += sum(not known for _, known in aircraft)

    def replace_events(self, kind: str, *, retracted: bool) -> None:
        """A clearance takes risk away, so one that was revised never comes back by itself."""
        table = read_events(self._store, self._old, kind)
        old = table.drop("part").to_dicts()
        new = read_events(self._store, self._new, kind).drop("part").to_dicts()
        if not old or not new:
            return
        if retracted:
            new = [row for row in new if not events.is_clearance(row)]
        repeated, corrected = events.replaced_rows(kind, old, new)
        clearances = {number for number, row in enumerate(old) if events.is_clearance(row)}
        gone = corrected & clearances if retracted else repeated | corrected
        if not retracted:
            is_resend = 2 * len(gone) >= len(old)
            lapsed = clearances - gone if is_resend else set()
            gone |= lapsed
            first, last = (edge(row["time"] for row in new) for edge in (min, max))
            self.found.lapsed += len(lapsed)
            self.found.lacking += [
                (kind, row["line"], row["time"])
                for number, row in enumerate(old)
                if number not in gone and row.get("kind") != NIL
                if is_resend or _in_months(row["time"], first, last)
            ]
        self.found.corrected += len(corrected & gone)
        table = table.with_columns(gone=pl.int_range(pl.len()).is_in(sorted(gone)))
        for (name,), rows in table.partition_by("part", as_dict=True).items():
            self._take_out(str(name), kind, rows.drop("part", "gone"), rows["gone"])

    def _take_out(self, name: str, kind: str, rows: pl.DataFrame, gone: pl.Series) -> None:
        if not gone.any():
            return
        found, left = self.found, rows.filter(~gone)
        found.left_in[name] = left.height
        found.rows[kind] = found.rows.get(kind, 0) + rows.height - left.height
        found.span = _widened(found.span, rows["time"].filter(gone))
        if left.height:
            (write_packed if kind == tracks.POSITIONS else write_bulk)(left, self._draft / name)


def _widened(span: Span | None, times: pl.Series) -> Span | None:
    ends = [t for t in (*(span or ()), times.min(), times.max()) if isinstance(t, dt.datetime)]
    return (min(ends), max(ends)) if ends else None
