"""The flights of each day against the routes."""

import datetime as dt
import itertools
import operator
from dataclasses import dataclass

import polars as pl

from estimators.routes.calendar import NUMBERS_PER_DAY
from estimators.routes.measurement import batch_key, measure
from estimators.routes.stretches import Airspace
from estimators.tracks.flights import DESCRIPTION
from flows.engine import processes
from flows.engine.hashing import digest
from flows.engine.memory import MAX_ROWS_AT_ONCE, room_for
from flows.engine.packed_files import write_packed
from flows.engine.parquet_files import read, write_bulk
from flows.stages.context import Job, RunContext, key_of
from flows.stages.linking import Cohort, Flights, positions_of
from flows.stages.merging import STORED

# Of the usual memory, for a day that is measured in batches.
BATCHED_SHARE = 0.4
# Each cohort of flights, and the folder of its measurements.
Measured = list[tuple[Cohort, str]]


@dataclass(frozen=True)
class MeasureJob(Job):
    day: dt.date
    flights: str
    days: dict[dt.date, str]
    airspace: Airspace


def measure_days(run: RunContext, flights: Flights) -> Measured:
    jobs = []
    for cohort in flights.cohorts:
        airspace = run.workspace.calendar.on(cohort.day)
        geometry = digest(airspace)
        days = {day: flights.days[day] for day in cohort.days}
        folder = run.folder("measured", cohort.digest, [*map(key_of, days.values())], geometry)
        jobs.append(MeasureJob(run.store, folder, cohort.day, flights.folder, days, airspace))
    run.fill("Measuring deviations and crossings", measure_day, jobs)
    return [(cohort, job.folder) for cohort, job in zip(flights.cohorts, jobs, strict=True)]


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
    rows = pieces["positions"].to_numpy().sum()
    # A process keeps the memory of its largest day, so large ones stay in this one.
    shared = (
        len(job.airspace.stretches) >= processes.MIN_ASSESSMENTS and rows < MAX_ROWS_AT_ONCE / 2
    )
    with room_for(share * rows):
        (processes.call if shared else operator.call)(_measure_day, job, pieces, legs, flights)


def _measure_day(
    job: MeasureJob, pieces: pl.DataFrame, legs: pl.DataFrame, flights: pl.DataFrame
) -> None:
    positions = positions_of(job.store, job.days, pieces, [*STORED, "route"])
    with job.store.building(job.folder) as folder:
        files = (folder / f"deviations-{number:03}.parquet" for number in itertools.count())
        tables = measure(
            positions,
            legs,
            flights,
            job.airspace,
            first_passage=job.day.toordinal() * NUMBERS_PER_DAY,
            keep_deviations=lambda rows: write_packed(rows, next(files)),
        )
        for name, rows in (tables | {"flights": flights}).items():
            write_bulk(rows, folder / f"{name}.parquet")
