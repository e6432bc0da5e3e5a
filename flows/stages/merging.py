"""The rows of all deliveries, day by day, cleaned and cut into pieces of flight."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from estimators.arrays import Ints, ranges
from estimators.tracks.feeds.naming import with_files
from estimators.tracks.flights import cut_into_pieces
from flows.engine.memory import room_for, rows_in
from flows.engine.packed_files import read_packed, write_packed
from flows.engine.parquet_files import read, write_bulk
from flows.stages.context import Job, RunContext, keys_of
from flows.workspace.deliveries import Part, Standing
from flows.workspace.redeliveries.tracks import POSITIONS, SAMPLE, TRACK_KINDS
from ingest.readers.positions import SCHEMA
from ingest.readers.traffic_samples import LEGS

# The track and the vertical rate are stored as delivered. The stages take both from the positions.
_USED = pl.Schema({n: t for n, t in SCHEMA.items() if n not in ("track_deg", "vertical_rate_fpm")})
POSITIONS_FILE = "positions.parquet"
STORED = ("time", "latitude", "longitude", "altitude_ft", "groundspeed_kt")


@dataclass(frozen=True)
class MergeJob(Job):
    day: dt.date
    # Each with the name of its file.
    parts: dict[Part, str]
    gap_minutes: float


def merge_days(run: RunContext, in_use: Sequence[Standing]) -> dict[dt.date, str]:
    gap, jobs = run.config.flight_gap_minutes, []
    by_day: defaultdict[dt.date, dict[Part, str]] = defaultdict(dict)
    for standing in in_use:
        for part in (part for part in standing.parts if part.kind in TRACK_KINDS):
            by_day[part.day].setdefault(part, standing.delivery.name)
    for day, named in sorted(by_day.items()):
        # A day's only file needs no name, and can be renamed at no cost.
        is_alone = len({name for part, name in named.items() if part.kind == POSITIONS}) < 2
        parts = {part: "" if is_alone else named[part] for part in sorted(named)}
        names = sorted((keys_of([part]), name) for part, name in parts.items())
        jobs.append(MergeJob(run.store, run.folder("days", day, names, gap), day, parts, gap))
    run.fill("Sorting positions by day", merge_day, jobs)
    return {job.day: job.folder for job in jobs}


def merge_day(job: MergeJob) -> None:
    """One day's positions, cleaned and in pieces of flight, and its sampled legs."""
    with room_for(rows_in(part.path(job.store) for part in job.parts if part.kind == POSITIONS)):
        _merge_day(job)


def _positions(job: MergeJob) -> pl.DataFrame:
    files = defaultdict(list)
    for part, name in job.parts.items():
        if part.kind != POSITIONS:
            continue
        if (rows := read_packed(part.path(job.store), [*_USED, "member"])).height:
            member = rows.drop_in_place("member")[0] if "member" in rows else ""
            files[": ".join(filter(None, (name, member)))].append(rows)
    return _joined(with_files(files), _USED)


def _joined(parts: Sequence[pl.DataFrame], schema: pl.Schema) -> pl.DataFrame:
    """Columns that a file does not have are not stored."""
    schema = pl.Schema(schema | ({"file": pl.String()} if parts and "file" in parts[0] else {}))
    # Columns of one type can share their nulls.
    nulls = {t: pl.Series(dtype=t).clear(sum(map(len, parts))) for t in set(schema.values())}

    # Column by column, since polars would first copy each part to bring its chunks into line.
    def joined(name: str, kind: pl.DataType) -> pl.Series:
        if not any(name in part for part in parts):
            return nulls[kind]
        own = [part[name] if name in part else nulls[kind].head(part.height) for part in parts]
        return pl.concat(own, rechunk=True)

    return pl.DataFrame({name: joined(name, kind) for name, kind in schema.items()})


def _merge_day(job: MergeJob) -> None:
    day = cut_into_pieces(_positions(job), job.day, gap_minutes=job.gap_minutes)
    legs = _joined([read(p.path(job.store)).collect() for p in job.parts if p.kind == SAMPLE], LEGS)
    pieces, order = _in_order_of_start(day.pieces)
    labelled = ["route"] if day.positions["route"].count() else []
    counts = {
        "removed": dict(day.removed["reason"].value_counts().iter_rows()),
        "irregular_steps": day.irregular_steps,
    }
    with job.store.building(job.folder) as folder:
        write_packed(day.positions[[*STORED, *labelled, "piece"]], folder / POSITIONS_FILE, order)
        write_bulk(day.removed, folder / "removed.parquet")
        write_bulk(day.false_positions, folder / "false_positions.parquet")
        write_bulk(day.sources, folder / "sources.parquet")
        write_bulk(pieces, folder / "pieces.parquet")
        write_bulk(legs.unique(), folder / "legs.parquet")
        (folder / "counts.json").write_text(json.dumps(counts), encoding="utf-8")


def _in_order_of_start(pieces: pl.DataFrame) -> tuple[pl.DataFrame, Ints]:
    """The pieces with the `first_row` of each, and the order of the rows.

    The days on either side then need only the first or the last groups of the file.
    """
    sizes = pieces["positions"].to_numpy()
    by_start = np.argsort(pieces["first_time"].to_numpy(), kind="stable")
    ends, first_row = np.cumsum(sizes), np.empty_like(sizes)
    first_row[by_start] = np.cumsum(sizes[by_start]) - sizes[by_start]
    order, _ = ranges((ends - sizes)[by_start], ends[by_start] - 1)
    return pieces.with_columns(first_row=first_row), order
