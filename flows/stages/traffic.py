"""The stages of a run. Each takes a job that names folders of the store, and fills a new one."""

import datetime as dt
import hashlib
import json
import operator
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
from pydantic import BaseModel, TypeAdapter

from estimators.arrays import group_edges, ranges
from estimators.assessments import exposure
from estimators.assessments.period import assess_period
from estimators.routes.histograms import Histograms
from estimators.routes.measurement import batch_key, measure
from estimators.routes.sample_legs import link_legs
from estimators.routes.stretches import Airspace
from estimators.tracks.flights import DESCRIPTION, cut_into_pieces, flights_of, link_pieces
from flows.engine import processes
from flows.engine.memory import MAX_ROWS_AT_ONCE, room_for, rows_in
from flows.engine.parquet_files import positions_writer, read, write_bulk, write_positions
from flows.engine.tuning import release_memory
from flows.workspace.deliveries import Source
from flows.workspace.periods import is_month, months_of
from flows.workspace.settings import Workspace
from ingest.readers.positions import SCHEMA
from ingest.readers.traffic_samples import LEGS
from warehouse.manifest import Span
from warehouse.store import Store
from warehouse.tables import MONTHLY_ONLY, TABLES

MEASURED = (
    *("passages", "profiles", "crossings", "filters"),
    *("unknown_routes", "unplaced", "twins"),
    *("flights", "traffic", "entries", "density"),
)
MAX_HELD_BYTES = 120_000_000
# Of the usual memory, for a day that is measured in batches.
BATCHED_SHARE = 0.4
# Stored as delivered. The stages take both from the positions.
_UNUSED = ("track_deg", "vertical_rate_fpm")


@dataclass(frozen=True)
class Job:
    store: Store
    folder: str

    def __str__(self) -> str:
        """What Prefect calls the task run."""
        subject = (getattr(self, name, None) for name in ("day", "period"))
        return " ".join(map(str, filter(None, [self.folder.partition("/")[0], *subject])))


@dataclass(frozen=True)
class MergeJob(Job):
    day: dt.date
    sources: list[Source]
    gap_minutes: float


@dataclass(frozen=True)
class LinkJob(Job):
    days: list[str]
    gap_minutes: float


@dataclass(frozen=True)
class MeasureJob(Job):
    day: dt.date
    flights: str
    days: list[str]
    airspace: Airspace


@dataclass(frozen=True)
class AssessJob(Job):
    period: str
    measured: list[str]
    searched: list[str]
    workspace: Workspace


class Cohort(BaseModel):
    """The flights that begin on one day."""

    day: dt.date
    # The days that hold their positions.
    days: list[dt.date]
    span: Span
    # Changes whenever their pieces are joined differently.
    digest: str


_COHORTS = TypeAdapter(list[Cohort])


def write_tables(folder: Path, tables: dict[str, list[pl.DataFrame]]) -> None:
    def write(name: str) -> None:
        rows = TABLES[name].lazy_frame(tables[name])
        rows.sink_parquet(folder / f"{name}.parquet", compression="lz4")

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, tables))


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


def link_flights(job: LinkJob) -> None:
    """The pieces of all days joined into flights, and the sampled legs matched to them."""

    def of_all_days(name: str, nothing: pl.DataFrame) -> pl.DataFrame:
        files = [job.store.path(day) / f"{name}.parquet" for day in job.days]
        return read(*files).collect() if files else nothing

    no_pieces = cut_into_pieces(SCHEMA.to_frame(), dt.date.min, gap_minutes=job.gap_minutes).pieces
    pieces = link_pieces(of_all_days("pieces", no_pieces), gap_minutes=job.gap_minutes)
    seen = flights_of(pieces)
    legs, only_sampled = link_legs(of_all_days("legs", LEGS.to_frame()), seen)
    pieces, legs = pieces.sort("start_day", "piece"), legs.sort("start_day", maintain_order=True)
    # A sampled flight belongs to the day and the month of its entry.
    parts = pl.concat(
        [
            pieces.select("start_day", "day", "first_time", "last_time", "flight_id", "piece"),
            legs.select(
                "start_day",
                "flight_id",
                "radar_last",
                day=pl.col("time").dt.date(),
                first_time="time",
                last_time="to_time",
            ),
        ],
        how="diagonal",
    )
    cohorts = [
        Cohort(
            day=rows["start_day"][0],
            days=rows["day"].unique().sort().to_list(),
            span=rows.select(pl.col("first_time").min(), pl.col("last_time").max()).row(0),
            digest=hashlib.sha256(rows.write_csv().encode()).hexdigest(),
        )
        for rows in parts.sort("start_day", maintain_order=True).partition_by("start_day")
    ]
    with job.store.building(job.folder) as folder:
        kept = pieces.select("start_day", "piece", "flight_id", *DESCRIPTION)
        kept.write_parquet(folder / "pieces.parquet", row_group_size=20_000)
        legs.write_parquet(folder / "legs.parquet", row_group_size=20_000)
        write_tables(folder, {"flights": [seen, only_sampled]})
        (folder / "cohorts.json").write_bytes(_COHORTS.dump_json(cohorts))


def cohorts_in(store: Store, flights: str) -> list[Cohort]:
    return _COHORTS.validate_json((store.path(flights) / "cohorts.json").read_bytes())


def by_flight(positions: pl.DataFrame, pieces: pl.DataFrame) -> pl.DataFrame:
    """With `flight`, which counts through the sorted flight ids, and in its order."""
    of_piece = pieces["flight_id"].rank("dense").cast(pl.Int64).to_numpy() - 1
    first, last = group_edges(positions["piece"].to_numpy())
    flight = of_piece[np.searchsorted(pieces["piece"], positions["piece"][first])]
    # The days are in order, and so are the pieces of each, so this leaves flights in time order.
    order = np.argsort(flight, kind="stable")
    rows, owner = ranges(first[order], last[order])
    return positions.drop("piece")[rows].with_columns(flight=flight[order][owner])


def measure_day(job: MeasureJob) -> None:
    """Deviations, passages and gate crossings of the flights that begin on one day."""
    pieces, legs = (
        read(job.store.path(job.flights) / f"{name}.parquet").filter(start_day=job.day).collect()
        for name in ("pieces", "legs")
    )
    # Those with positions come first, since their numbers count through them.
    both = pl.concat([pieces.sort("flight_id", maintain_order=True), legs], how="diagonal")
    flights = both.group_by("flight_id", maintain_order=True).agg(
        pl.col(*DESCRIPTION).drop_nulls().first()
    )
    share = BATCHED_SHARE if batch_key(flights.head(pieces["flight_id"].n_unique())) else 1
    rows = rows_in([job.store.path(job.days[0]) / "positions.parquet"])
    # A process keeps the memory of its largest day, so large ones stay in this one.
    shared = (
        len(job.airspace.stretches) >= processes.MIN_ASSESSMENTS and rows < MAX_ROWS_AT_ONCE / 2
    )
    with room_for(share * rows):
        (processes.call if shared else operator.call)(_measure_day, job, pieces, legs, flights)


def _measure_day(
    job: MeasureJob, pieces: pl.DataFrame, legs: pl.DataFrame, flights: pl.DataFrame
) -> None:
    days = read(*(job.store.path(day) / "positions.parquet" for day in job.days))
    positions = days.filter(pl.col("piece").is_in(pieces["piece"].implode())).collect()
    positions = by_flight(positions, pieces)
    with job.store.building(job.folder) as folder:
        with positions_writer(folder / "deviations.parquet") as write:
            tables = measure(
                positions,
                legs,
                flights,
                job.airspace,
                first_passage=job.day.toordinal() << 32,
                keep_deviations=write,
            )
        for name, rows in (tables | {"flights": flights}).items():
            write_bulk(rows, folder / f"{name}.parquet")


class _StoredHistograms:
    """Read once if they are small, and else day by day for each assessment."""

    def __init__(self, files: list[Path]) -> None:
        self._files = files
        small = sum(file.stat().st_size for file in files) <= MAX_HELD_BYTES
        self._held = list(self._read()) if small else None

    def __iter__(self) -> Iterator[Histograms]:
        return iter(self._held) if self._held else self._read()

    def _read(self) -> Iterator[Histograms]:
        return (Histograms.of(read(file).collect()) for file in self._files)


def assess_month(job: AssessJob) -> None:
    """Pairs, fits, parameters, risks and findings of one month, or of several pooled."""
    pa.default_memory_pool().release_unused()
    folders = [job.store.path(folder) for folder in job.measured]
    with ThreadPoolExecutor(1) as pool:
        stored = pool.submit(_StoredHistograms, [f / "histograms.parquet" for f in folders])
        measured = {
            name: read(*(f / f"{name}.parquet" for f in folders)).collect() for name in MEASURED
        }
    for name in ("passings", "searched") if job.searched else ():
        rows = read(*(job.store.path(folder) / f"{name}.parquet" for folder in job.searched))
        measured[name] = rows.drop("flight_a", "flight_b", strict=False).collect()
    workspace = job.workspace
    measured["flights"] = measured["flights"].join(workspace.aircraft, "aircraft_type", "left")
    config, months = workspace.config, months_of(job.period)
    elsewhere = processes.call if len(config.assessments) >= processes.MIN_ASSESSMENTS else None
    results = assess_period(
        months, measured, stored.result(), config, workspace.airspace, elsewhere
    )
    del measured, stored
    release_memory()
    exposures = [rows.select(*exposure.SCHEMA) for rows in results.pop("exposure")]
    tables = {
        name: [part.with_columns(period=pl.lit(job.period)) for part in parts if part.height]
        for name, parts in results.items()
        if is_month(job.period) or name not in MONTHLY_ONLY
    }
    with job.store.building(job.folder) as folder:
        write_tables(folder, tables)
        means = pl.concat([exposure.SCHEMA.to_frame(), *exposures], how="vertical_relaxed")
        write_bulk(means, folder / "exposure.parquet")
