"""The stage that searches a day for passings at adjacent levels."""

import datetime as dt
from dataclasses import dataclass

import polars as pl

from estimators.encounters.passings import MARGIN, find_passings
from flows.engine.memory import room_for, rows_in
from flows.engine.parquet_files import read, write_bulk
from flows.stages.context import Job, RunContext, key_of
from flows.stages.linking import Flights, by_flight


@dataclass(frozen=True)
class SearchJob(Job):
    day: dt.date
    flights: str
    # The day and its neighbours, since a flight's last position before midnight places it after.
    days: list[str]
    gap_minutes: float
    levels: tuple[int, int]


def search_days(run: RunContext, flights: Flights) -> dict[dt.date, str]:
    gap, levels = run.config.flight_gap_minutes, run.workspace.airspace.flight_levels
    jobs = []
    for day in flights.days if run.config.needs_passings else ():
        near = [d for n in (-1, 0, 1) if (d := day + dt.timedelta(days=n)) in flights.days]
        links = [c.digest for c in flights.cohorts if not set(near).isdisjoint(c.days)]
        days = [flights.days[d] for d in near]
        folder = run.folder("searched", day, [key_of(d) for d in days], links, levels)
        jobs.append(SearchJob(run.store, folder, day, flights.folder, days, gap, levels))
    run.fill("Searching for passings", search_day, jobs)
    return {job.day: job.folder for job in jobs}


def search_day(job: SearchJob) -> None:
    with room_for(rows_in([job.store.path(job.days[len(job.days) // 2]) / "positions.parquet"])):
        _search_day(job)


def _search_day(job: SearchJob) -> None:
    start = dt.datetime.combine(job.day, dt.time())
    reach = MARGIN + dt.timedelta(minutes=job.gap_minutes)
    positions = (
        read(*(job.store.path(day) / "positions.parquet" for day in job.days))
        .filter(pl.col("time").is_between(start - reach, start + dt.timedelta(days=1) + reach))
        .select("piece", "time", "latitude", "longitude", "altitude_ft")
        .collect()
    )
    pieces = (
        read(job.store.path(job.flights) / "pieces.parquet")
        .filter(pl.col("piece").is_in(positions["piece"].rle().struct.field("value").implode()))
        .sort("piece")
        .collect()
    )
    flight_ids = pieces["flight_id"].unique().sort()
    passings, searched = find_passings(
        by_flight(positions, pieces), flight_ids, job.day, job.levels
    )
    with job.store.building(job.folder) as folder:
        write_bulk(passings, folder / "passings.parquet")
        write_bulk(searched, folder / "searched.parquet")
