"""The measurements of a month, or of several pooled, to its risks."""

import datetime as dt
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pyarrow as pa

from estimators.assessments import exposure
from estimators.assessments.period import assess_period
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
from flows.workspace.periods import is_month, months_of, span_of
from flows.workspace.settings import Workspace
from warehouse.tables import MONTHLY_ONLY

MEASURED = (
    *("passages", "profiles", "crossings", "filters"),
    *("unknown_routes", "unplaced", "twins"),
    *("flights", "traffic", "entries", "density"),
)
MAX_HELD_BYTES = 120_000_000
# A pair belongs to the period of its first flight, and the second can be this far behind.
PAIR_REACH = dt.timedelta(hours=2)


@dataclass(frozen=True)
class AssessJob(Job):
    period: str
    measured: list[str]
    searched: list[str]
    workspace: Workspace
    # The days whose data it uses.
    days: set[dt.date]


def month_job(
    run: RunContext, period: str, measured: Measured, searched: Mapping[dt.date, str]
) -> AssessJob:
    start, end = span_of(period)
    near = [(c, f) for c, f in measured if c.span[1] >= start and c.span[0] < end + PAIR_REACH]
    cohorts = [folder for _, folder in near]
    own = [folder for day, folder in searched.items() if start.date() <= day < end.date()]
    folder = run.folder("results", period, [key_of(f) for f in cohorts + own], run.settings_digest)
    days = {day for cohort, _ in near for day in cohort.days}
    return AssessJob(run.store, folder, period, cohorts, own, run.workspace, days)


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
