"""The rows of all deliveries, day by day, cleaned and cut into pieces of flight."""

import datetime as dt
import json
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from estimators.tracks.flights import cut_into_pieces
from flows.engine.memory import room_for, rows_in
from flows.engine.parquet_files import (
    write_bulk,
    write_positions,
)
from flows.stages.context import Job, RunContext, key_of
from flows.workspace.deliveries import Source, Standing, sources_by_day
from ingest.readers.positions import SCHEMA
from ingest.readers.traffic_samples import LEGS

# Stored as delivered. The stages take both from the positions.
_UNUSED = ("track_deg", "vertical_rate_fpm")


@dataclass(frozen=True)
class MergeJob(Job):
    day: dt.date
    sources: list[Source]
    gap_minutes: float


def merge_days(run: RunContext, in_use: Sequence[Standing]) -> dict[dt.date, str]:
    gap, jobs = run.config.flight_gap_minutes, []
    for day, sources in sources_by_day(in_use).items():
        folder = run.folder("days", day, [(key_of(s.folder), s.replaced) for s in sources], gap)
        jobs.append(MergeJob(run.store, folder, day, sources, gap))
    run.fill("Sorting positions by day", merge_day, jobs)
    return {job.day: job.folder for job in jobs}


def merge_day(job: MergeJob) -> None:
    """One day's positions, cleaned and in pieces of flight, and its sampled legs."""
    folders = (job.store.path(source.folder) for source in job.sources)
    with room_for(rows_in(p for f in folders for p in f.glob(f"positions-{job.day}-*.parquet"))):
        _merge_day(job)


def _merge_day(job: MergeJob) -> None:
    def delivered(kind: str, schema: pl.Schema) -> pl.DataFrame:
        parts = [
            pl.read_parquet(file, glob=False)
            .drop(_UNUSED, strict=False)
            .filter(pl.lit(True), *(~pl.col("time").is_between(*s) for s in source.replaced))
            for source in job.sources
            for file in sorted(job.store.path(source.folder).glob(f"{kind}-{job.day}-*.parquet"))
        ]
        # Columns that a file does not have are not stored.
        rows = pl.concat(parts, how="diagonal") if parts else schema.to_frame()
        return rows.select(
            n if n in rows else pl.lit(None, t).alias(n)
            for n, t in schema.items()
            if n not in _UNUSED
        )

    day = cut_into_pieces(delivered("positions", SCHEMA), job.day, gap_minutes=job.gap_minutes)
    legs = delivered("traffic_sample", LEGS)
    counts = {
        "removed": dict(day.removed["reason"].value_counts().iter_rows()),
        "irregular_steps": day.irregular_steps,
    }
    with job.store.building(job.folder) as folder:
        write_positions(day.positions, folder / "positions.parquet")
        write_bulk(day.removed, folder / "removed.parquet")
        write_bulk(day.pieces, folder / "pieces.parquet")
        write_bulk(legs.unique(), folder / "legs.parquet")
        (folder / "counts.json").write_text(json.dumps(counts), encoding="utf-8")
