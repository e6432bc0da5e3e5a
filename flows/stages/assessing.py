"""Which periods there are, and which of them this run assesses."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from flows.stages.context import RunContext, key, key_of
from flows.stages.measuring import Measured
from flows.stages.months import AssessJob, assess_month, month_job
from flows.stages.years import YearJob, assess_year, year_job
from flows.workspace.deliveries import Standing
from flows.workspace.periods import is_month, span_of
from flows.workspace.reviews import delivered_reviews
from ingest.errors import InputError
from warehouse.manifest import Period


@dataclass(frozen=True)
class Assessed:
    periods: dict[str, Period] = field(default_factory=dict)
    # Those that --period leaves out of date.
    stale: list[str] = field(default_factory=list)


def assess_periods(
    run: RunContext, in_use: Sequence[Standing], measured: Measured, searched: Mapping[dt.date, str]
) -> Assessed:
    names = _period_names(run, {day for cohort, _ in measured for day in cohort.days})
    reviews = delivered_reviews(run.workspace, in_use)
    jobs = {name: month_job(run, name, measured, searched, reviews) for name in names}
    folders = {name: job.folder for name, job in jobs.items()}
    assessed, years = Assessed(), []
    needed: dict[str, AssessJob] = {}
    for name, job in jobs.items():
        year = year_job(run, name, folders, in_use)
        kept = run.manifest.periods.get(name)
        kept = kept if kept and run.store.has(*kept.folders) else None
        is_current = bool(kept and kept.key == _period_key(job, year))
        if run.request.period in (None, name) and (run.request.force or not is_current):
            months = {month: jobs[month] for month in (name, *year.months)}
            assessed.periods[name] = _period(run, job, year, list(months.values()), in_use)
            needed |= months
            years.append(year)
        elif kept:
            assessed.periods[name] = kept
            assessed.stale.extend([] if is_current else [name])
    run.fill("Fitting laws and working out risks", assess_month, list(needed.values()))
    run.fill("Weighing twelve months of errors", assess_year, years)
    return assessed


def _period_key(job: AssessJob, year: YearJob) -> str:
    return key(key_of(job.folder), key_of(year.folder))


def _period(
    run: RunContext,
    job: AssessJob,
    year: YearJob,
    months: Sequence[AssessJob],
    in_use: Sequence[Standing],
) -> Period:
    days = {day for month in months for day in month.days}
    used = [s for s in in_use if not days.isdisjoint(s.delivery.reading.days)]
    reviewed_in = {name for month in months for name in month.reviews["file"]}
    reviews = [s for s in in_use if s.delivery.name in reviewed_in]
    used += [s for s in (*(year.reports or ()), *reviews) if s not in used]
    return Period(
        folder=job.folder,
        year=year.folder,
        key=_period_key(job, year),
        run=run.record(used),
        inputs=sorted((s.delivery.name, s.delivery.sha256, s.delivery.reading.key) for s in used),
    )


def _period_names(run: RunContext, days: set[dt.date]) -> list[str]:
    """The months that have data, and the pools of them that were ever asked for."""
    months, asked = sorted({f"{day:%Y-%m}" for day in days}), run.request.period

    def has_data(period: str) -> bool:
        start, end = span_of(period)
        return any(start <= span_of(month)[0] < end for month in months)

    if asked and not has_data(asked):
        there = f"There are data for {', '.join(months)}." if months else "Add data to the inbox."
        raise InputError(f"--period {asked}: there are no data for this period. {there}")
    pools = {p for p in (*run.manifest.periods, asked) if p and not is_month(p) and has_data(p)}
    return months + sorted(pools)
