"""The stage that searches a day for encounters at one level, and passings at adjacent ones."""

import datetime as dt
from dataclasses import dataclass

import polars as pl

from estimators.encounters.passings import PASSINGS
from estimators.encounters.search import Search, search_tracks
from flows.engine.memory import room_for, rows_in
from flows.engine.parquet_files import read, write_bulk
from flows.stages.context import Job, RunContext, key_of
from flows.stages.linking import Flights, positions_of
from flows.stages.merging import POSITIONS_FILE
from warehouse.tables import TABLES

# Found as the day was cleaned, and handed on to its month with what the search finds.
FLAWS = ("false_positions", "sources")


@dataclass(frozen=True)
class SearchJob(Job):
    day: dt.date
    flights: str
    # The day and its neighbours, since a flight's last position before midnight places it after.
    days: dict[dt.date, str]
    gap_minutes: float
    search: Search


def search_days(run: RunContext, flights: Flights) -> dict[dt.date, str]:
    gap, search, jobs = run.config.flight_gap_minutes, Search.of(run.config), []
    for day in flights.days:
        near = [d for n in (-1, 0, 1) if (d := day + dt.timedelta(days=n)) in flights.days]
        links = [c.digest for c in flights.cohorts if not set(near).isdisjoint(c.days)]
        days = {d: flights.days[d] for d in near}
        folder = run.folder("searched", day, [*map(key_of, days.values())], links, search)
        jobs.append(SearchJob(run.store, folder, day, flights.folder, days, gap, search))
    run.fill("Searching for encounters", search_day, jobs)
    return {job.day: job.folder for job in jobs}


def search_day(job: SearchJob) -> None:
    with room_for(rows_in([job.store.path(job.days[job.day]) / POSITIONS_FILE])):
        _search_day(job)


def _search_day(job: SearchJob) -> None:
    start = dt.datetime.combine(job.day, dt.time())
    reach = job.search.margin + dt.timedelta(minutes=job.gap_minutes)
    span = start - reach, start + dt.timedelta(days=1) + reach
    pieces = (
        read(job.store.path(job.flights) / "pieces.parquet")
        .filter(pl.col("last_time") >= span[0], pl.col("first_time") <= span[1])
        .filter(pl.col("day").is_in(list(job.days)))
        .sort("piece")
        .collect()
    )
    place = ("time", "latitude", "longitude", "altitude_ft")
    positions = positions_of(job.store, job.days, pieces, place)
    names = pl.col("callsign", "icao24", "source").drop_nulls().first()
    flights = pieces.group_by("flight_id", maintain_order=True).agg(names).sort("flight_id")
    tables = search_tracks(positions, flights, job.day, job.search)
    for name in PASSINGS:
        tables.setdefault(name, TABLES["passings"].frame().drop("period"))
    for name in FLAWS:
        tables[name] = read(job.store.path(job.days[job.day]) / f"{name}.parquet").collect()
    with job.store.building(job.folder) as folder:
        for name, rows in tables.items():
            write_bulk(rows, folder / f"{name}.parquet")
