"""The stage that sets twelve months of deviation reports against the traffic of those months."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from estimators.assessments import exposure
from estimators.assessments.period import dimension_of
from estimators.operational.year import Year, assess_operational
from flows.engine.parquet_files import read, write_tables
from flows.stages.context import Job, RunContext, key_of
from flows.workspace.deliveries import Standing
from flows.workspace.periods import year_to
from flows.workspace.returns import delivered_reports
from flows.workspace.settings import Workspace


@dataclass(frozen=True)
class YearJob(Job):
    period: str
    # The results of each month of the year that has traffic.
    months: dict[str, str]
    reports: list[Standing]
    workspace: Workspace


def year_job(
    run: RunContext, period: str, results: Mapping[str, str], in_use: Sequence[Standing]
) -> YearJob | None:
    """`results` has the folder of each period. None if there are no deviation reports."""
    if not any(standing.delivery.reading.report_months for standing in in_use):
        return None
    year = year_to(period)
    months = {month: results[month] for month in year if month in results}
    reports = [s for s in in_use if set(year) & set(s.delivery.reading.report_months)]
    sources = sorted((s.delivery.name, s.delivery.reading.key, s.replaced) for s in reports)
    inputs = ([key_of(folder) for folder in months.values()], sources, run.settings_digest)
    folder = run.folder("years", period, *inputs)
    return YearJob(run.store, folder, period, months, reports, run.workspace)


def assess_year(job: YearJob) -> None:
    months, config = year_to(job.period), job.workspace.config
    reports = delivered_reports(job.workspace, job.reports).filter(pl.col("period").is_in(months))
    monthly = pl.concat(
        [exposure.SCHEMA.to_frame().with_columns(period=pl.lit(""))]
        + [
            read(job.store.path(folder) / "exposure.parquet")
            .with_columns(period=pl.lit(month))
            .collect()
            for month, folder in job.months.items()
        ]
    )
    stretches = {stretch.assessment: stretch for stretch in job.workspace.airspace.stretches}
    tables: defaultdict[str, list[pl.DataFrame]] = defaultdict(list, risk=[])
    for entry in config.assessments:
        sheet = assess_operational(
            dimension_of(entry),
            config.configured(entry),
            stretches.get(entry.name),
            Year(months, reports),
            monthly.filter(assessment=entry.name),
        )
        names = {"period": pl.lit(job.period), "assessment": pl.lit(entry.name)}
        for table, frames in sheet.tables.items():
            tables[table] += [frame.with_columns(**names) for frame in frames]
    with job.store.building(job.folder) as folder:
        write_tables(folder, tables)
