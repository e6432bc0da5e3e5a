"""The measurements of a month, or of several pooled, to its risks."""

import datetime as dt
import functools
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pyarrow as pa

from estimators.assessments import exposure
from estimators.assessments.period import Results, assess_period
from estimators.encounters.passings import PASSINGS
from estimators.encounters.same_level import SAME_ENCOUNTER
from estimators.evidence.weighing import EVENTS
from estimators.routes.calendar import Dated
from estimators.routes.histograms import Histograms
from flows.engine import processes
from flows.engine.parquet_files import (
    read,
    write_bulk,
    write_tables,
)
from flows.engine.tuning import release_memory
from flows.stages.context import Job, RunContext, key_of
from flows.stages.measuring import Measured
from flows.stages.searching import FLAWS
from flows.workspace.periods import is_month, months_of, span_of
from flows.workspace.reviews import reviews_around
from flows.workspace.settings import Workspace
from warehouse.tables import MONTHLY_ONLY, TABLES

MEASURED = (
    *("passages", "profiles", "crossings", "filters"),
    *("unknown_routes", "unplaced", "twins"),
    *("checkpoints", "cross_sections", "steps", "level_runs", "departures", "departure_pieces"),
    *("flights", "traffic", "entries", "density", "track_ends"),
)
# The same cells come every day, so these are summed as they are read.
_TIME_BY_CELL = {"profiles": "ms", "density": "in_band_us"}
# What the twelve-month figure needs. It also publishes the margins, once it has added the total's.
HANDED_ON = {"exposure": exposure.SCHEMA, "track_events": EVENTS} | {
    name: TABLES[name].frame().schema for name in ("margins", "risk_curves")
}
MAX_HELD_BYTES = 120_000_000
# A pair belongs to the period of its first flight, and the second can be this far behind.
PAIR_REACH = dt.timedelta(hours=2)


@dataclass(frozen=True)
class AssessJob(Job):
    period: str
    measured: list[str]
    searched: list[str]
    # Those of the days on either side that have an encounter at the midnight in between.
    bordering: list[str]
    reviews: pl.DataFrame
    workspace: Workspace
    # The days whose data it uses.
    days: set[dt.date]
    stretches: dict[str, Dated]


def month_job(
    run: RunContext,
    period: str,
    measured: Measured,
    searched: Mapping[dt.date, str],
    reviews: pl.DataFrame,
) -> AssessJob:
    start, end = span_of(period)
    near = [(c, f) for c, f in measured if c.span[1] >= start and c.span[0] < end + PAIR_REACH]
    cohorts = [folder for _, folder in near]
    own = [folder for day, folder in searched.items() if start.date() <= day < end.date()]
    edges = ((start.date() - dt.timedelta(days=1), start), (end.date(), end))
    bordering = [
        searched[day]
        for day, midnight in edges
        if day in searched and _reaches(run.store.path(searched[day]), midnight)
    ]
    reviews, keys = reviews_around(reviews, period), [key_of(f) for f in cohorts + own + bordering]
    folder = run.folder("results", period, keys, reviews.rows(), run.settings_digest)
    days = {day for cohort, _ in near for day in cohort.days}
    stretches = run.workspace.calendar.over(cohort.day for cohort, _ in near)
    return AssessJob(
        run.store, folder, period, cohorts, own, bordering, reviews, run.workspace, days, stretches
    )


def _reaches(searched: Path, midnight: dt.datetime) -> bool:
    near = (pl.col("first_time") <= midnight + SAME_ENCOUNTER) & (
        pl.col("last_time") >= midnight - SAME_ENCOUNTER
    )
    return bool(read(searched / "spells.parquet").select(near.any()).collect().item())


def handed_on_file(folder: Path, name: str) -> Path:
    return folder / f"handed-on-{name}.parquet"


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


def _of_all_days(folders: list[Path], name: str) -> pl.DataFrame:
    rows = read(*(folder / f"{name}.parquet" for folder in folders))
    if time := _TIME_BY_CELL.get(name):
        rows = rows.group_by(pl.exclude(time)).sum()
    return rows.collect()


def _in_least_memory(assess: Callable[..., Results], *arguments: object) -> Results:
    """This is the peak of a run, and each process would keep what it has freed."""
    release_memory()
    return assess(*arguments)


def assess_month(job: AssessJob) -> None:
    """Pairs, fits, parameters, risks and findings of one month, or of several pooled."""
    pa.default_memory_pool().release_unused()
    folders = [job.store.path(folder) for folder in job.measured]
    with ThreadPoolExecutor(1) as pool:
        stored = pool.submit(_StoredHistograms, [f / "histograms.parquet" for f in folders])
        measured = {name: _of_all_days(folders, name) for name in MEASURED}
    for name in (*PASSINGS, *FLAWS, "searched"):
        rows = read(*(job.store.path(folder) / f"{name}.parquet" for folder in job.searched))
        measured[name] = rows.drop("flight_a", "flight_b", strict=False).collect()
    spells = (job.store.path(folder) / "spells.parquet" for folder in job.searched + job.bordering)
    measured |= {"spells": read(*spells).collect(), "reviews": job.reviews}
    workspace = job.workspace
    measured["flights"] = measured["flights"].join(workspace.aircraft, "aircraft_type", "left")
    config, months = workspace.config, months_of(job.period)
    is_shared = len(config.assessments) >= processes.MIN_ASSESSMENTS
    elsewhere = functools.partial(processes.call, _in_least_memory) if is_shared else None
    results = assess_period(months, measured, stored.result(), config, job.stretches, elsewhere)
    del measured, stored
    release_memory()
    handed_on = {
        name: pl.concat([schema.to_frame(), *results.pop(name, [])], how="diagonal_relaxed").select(
            *schema
        )
        for name, schema in HANDED_ON.items()
    }
    results.setdefault("risk", [])
    tables = {
        name: [part.with_columns(period=pl.lit(job.period)) for part in parts if part.height]
        for name, parts in results.items()
        if is_month(job.period) or name not in MONTHLY_ONLY
    }
    with job.store.building(job.folder) as folder:
        write_tables(folder, tables)
        for name, frame in handed_on.items():
            write_bulk(frame, handed_on_file(folder, name))
