"""The main job: from the inbox to the warehouse and the reports.

A folder of the store is named after everything that went into it, so a stage whose folder exists
has nothing to do.
"""

import datetime as dt
import uuid
from collections.abc import Callable, Sequence
from typing import TypeVar

from flows.engine import processes
from flows.engine.hashing import code_digest, digest, version
from flows.engine.runners import Runner
from flows.stages import traffic
from flows.stages.publishing import PublishJob, publish
from flows.stages.reading import ReadJob, read_file, unreadable
from flows.stages.searching import SearchJob, search_day
from flows.stages.years import YearJob, assess_year
from flows.workspace import deliveries
from flows.workspace.periods import is_month, span_of, year_to
from flows.workspace.request import Outcome, Request, refusals
from ingest.errors import InputError
from warehouse.manifest import Period, Run

J = TypeVar("J", bound=traffic.Job)

# A pair belongs to the period of its first flight, and the second can be this far behind.
PAIR_REACH = dt.timedelta(hours=2)


def run_stages(request: Request, runner: Runner) -> Outcome:
    run = _Run(request, runner)
    run.read_files()
    days = run.merge_days()
    flights = run.link_flights(days)
    with processes.available(request.workspace.config.compute.workers):
        measured = run.measure_days(flights, days)
        searched = run.search_days(flights, days, [cohort for cohort, _ in measured])
        periods, stale = run.assess_periods(measured, searched)
    job = PublishJob(
        request=request,
        run=run.record(run.in_use),
        days=days,
        flights=flights,
        measured=[folder for _, folder in measured],
        searched=list(searched.values()),
        periods=periods,
        stale=stale,
    )
    return runner.once("Publishing the warehouse and the reports", publish, job)


class _Run:
    def __init__(self, request: Request, runner: Runner) -> None:
        self._request, self._runner = request, runner
        self._workspace, self._manifest = request.workspace, request.manifest
        self._store, self._config = self._workspace.store, self._workspace.config
        self._time = dt.datetime.now(dt.UTC).replace(tzinfo=None)
        self._id = f"{self._time:%Y%m%dT%H%M%S}-{uuid.uuid4().hex[:6]}"
        self._manifest.generation += request.force
        self._routes_digest = digest(self._workspace.routes)
        self._settings_digest = self._workspace.settings_digest("inputs")
        self.in_use: list[deliveries.Standing] = []

    def read_files(self) -> None:
        arrivals = self._request.arrivals
        jobs = {a.name: self._read_job(a) for a in arrivals if not a.unreadable}
        distinct = {job.key: job for job in reversed(jobs.values())}
        by_key = {key: found for key, job in distinct.items() if (found := job.earlier_reading())}
        new = [job for key, job in reversed(distinct.items()) if key not in by_key]
        results = self._runner.each("Reading files", read_file, new)
        by_key |= {job.key: reading for job, reading in zip(new, results, strict=True)}
        readings = {
            a.name: unreadable(a.unreadable) if a.unreadable else by_key[jobs[a.name].key]
            for a in arrivals
        }
        deliveries.record(self._manifest, arrivals, readings, self._time)
        self.in_use = [s for s in deliveries.standings(self._manifest) if s.status == "read"]
        if not self._manifest.deliveries:
            raise InputError("\n".join(refusals(self._manifest)))
        self._store.save(self._manifest)
        for standing in self.in_use:
            if not self._store.has(standing.delivery.reading.folder):
                raise InputError(
                    f"{standing.delivery.name}: its rows are missing from the store. "
                    "Put the file back in the inbox, or withdraw it with airrisk retract."
                )

    def merge_days(self) -> dict[dt.date, str]:
        gap, jobs = self._config.flight_gap_minutes, []
        for day, sources in deliveries.sources_by_day(self.in_use).items():
            key = _key(day, [(_key_of(s.folder), s.replaced) for s in sources], gap)
            jobs.append(traffic.MergeJob(self._store, self._folder("days", key), day, sources, gap))
        self._fill("Sorting positions by day", traffic.merge_day, jobs)
        return {job.day: job.folder for job in jobs}

    def link_flights(self, days: dict[dt.date, str]) -> str:
        folder = self._folder("flights", _key([_key_of(day) for day in days.values()]))
        job = traffic.LinkJob(
            self._store, folder, list(days.values()), self._config.flight_gap_minutes
        )
        self._fill("Building flights", traffic.link_flights, [job])
        return folder

    def measure_days(
        self, flights: str, days: dict[dt.date, str]
    ) -> list[tuple[traffic.Cohort, str]]:
        airspace, jobs = self._workspace.airspace, []
        cohorts, geometry = traffic.cohorts_in(self._store, flights), digest(airspace)
        for cohort in cohorts:
            needed = [days[day] for day in cohort.days]
            key = _key(cohort.digest, [_key_of(day) for day in needed], geometry)
            folder = self._folder("measured", key)
            jobs.append(
                traffic.MeasureJob(self._store, folder, cohort.day, flights, needed, airspace)
            )
        self._fill("Measuring deviations and crossings", traffic.measure_day, jobs)
        return [(cohort, job.folder) for cohort, job in zip(cohorts, jobs, strict=True)]

    def search_days(
        self, flights: str, days: dict[dt.date, str], cohorts: Sequence[traffic.Cohort]
    ) -> dict[dt.date, str]:
        gap, levels = self._config.flight_gap_minutes, self._workspace.airspace.flight_levels
        jobs = []
        for day in days if self._config.needs_passings else ():
            near = [d for n in (-1, 0, 1) if (d := day + dt.timedelta(days=n)) in days]
            links = [cohort.digest for cohort in cohorts if not set(near).isdisjoint(cohort.days)]
            folder = self._folder(
                "searched", _key(day, [_key_of(days[d]) for d in near], links, levels)
            )
            jobs.append(
                SearchJob(self._store, folder, day, flights, [days[d] for d in near], gap, levels)
            )
        self._fill("Searching for passings", search_day, jobs)
        return {job.day: job.folder for job in jobs}

    def assess_periods(
        self, measured: list[tuple[traffic.Cohort, str]], searched: dict[dt.date, str]
    ) -> tuple[dict[str, Period], list[str]]:
        """The results of each period, and the periods that --period leaves out of date."""
        asked, before = self._request.period, self._manifest.periods
        names = self._periods({day for cohort, _ in measured for day in cohort.days})
        plans = {name: self._assess_job(name, measured, searched) for name in names}
        periods, stale, needed, years = {}, [], [], []
        for name, (job, days) in plans.items():
            year = self._year_job(name, {period: plan[0] for period, plan in plans.items()})
            key = _key(_key_of(job.folder), year and _key_of(year.folder))
            kept = before.get(name)
            kept = kept if kept and self._store.has(*kept.folders) else None
            if asked in (None, name) and (self._request.force or not kept or kept.key != key):
                months = list(year.months) if year else []
                days = days.union(*(plans[month][1] for month in months))
                used = [s for s in self.in_use if not days.isdisjoint(s.delivery.reading.days)]
                used += [s for s in year.reports if s not in used] if year else []
                periods[name] = Period(
                    folder=job.folder,
                    year=year.folder if year else "",
                    key=key,
                    run=self.record(used),
                    inputs=_inputs(used),
                )
                needed += [name, *months]
                years += [year] if year else []
            elif kept:
                periods[name] = kept
                stale += [name] if kept.key != key else []
        jobs = [plans[name][0] for name in dict.fromkeys(needed)]
        self._fill("Fitting laws and working out risks", traffic.assess_month, jobs)
        self._fill("Weighing deviation reports", assess_year, years)
        return periods, stale

    def record(self, used: Sequence[deliveries.Standing]) -> Run:
        return Run(
            run_id=self._id,
            time=self._time,
            version=version(),
            config_sha256=self._workspace.settings_digest(),
            inputs_sha256=digest(sorted({(s.delivery.sha256, s.replaced) for s in used})),
        )

    def _read_job(self, arrival: deliveries.Arrival) -> ReadJob:
        rule = self._config.rule_for(arrival.name)
        key = digest(arrival.sha256, rule.model_dump(), code_digest("ingest"))
        return ReadJob(
            store=self._store,
            folder=self._folder("deliveries", key),
            key=key,
            path=arrival.path,
            name=arrival.name,
            signature=arrival.signature,
            rule=rule,
            routes=self._workspace.routes,
            folder_with_routes=self._folder("deliveries", digest(key, self._routes_digest)),
        )

    def _assess_job(
        self,
        period: str,
        measured: list[tuple[traffic.Cohort, str]],
        searched: dict[dt.date, str],
    ) -> tuple[traffic.AssessJob, set[dt.date]]:
        """With the days whose data it uses."""
        start, end = span_of(period)
        near = [(c, f) for c, f in measured if c.span[1] >= start and c.span[0] < end + PAIR_REACH]
        cohorts = [folder for _, folder in near]
        own = [folder for day, folder in searched.items() if start.date() <= day < end.date()]
        key = _key(period, [_key_of(folder) for folder in cohorts + own], self._settings_digest)
        folder = self._folder("results", key)
        job = traffic.AssessJob(self._store, folder, period, cohorts, own, self._workspace)
        return job, {day for cohort, _ in near for day in cohort.days}

    def _year_job(self, period: str, jobs: dict[str, traffic.AssessJob]) -> YearJob | None:
        """None in a workspace that has no deviation reports."""
        if not any(standing.delivery.reading.report_months for standing in self.in_use):
            return None
        year = year_to(period)
        months = {month: jobs[month].folder for month in year if month in jobs}
        reports = [s for s in self.in_use if set(year) & set(s.delivery.reading.report_months)]
        sources = sorted((s.delivery.name, s.delivery.reading.key, s.replaced) for s in reports)
        key = _key(period, [_key_of(f) for f in months.values()], sources, self._settings_digest)
        folder = self._folder("years", key)
        return YearJob(self._store, folder, period, months, reports, self._workspace)

    def _periods(self, days: set[dt.date]) -> list[str]:
        """The months that have data, and the pools of them that were ever asked for."""
        months, asked = sorted({f"{day:%Y-%m}" for day in days}), self._request.period

        def has_data(period: str) -> bool:
            start, end = span_of(period)
            return any(start <= span_of(month)[0] < end for month in months)

        if asked and not has_data(asked):
            there = (
                f"There are data for {', '.join(months)}." if months else "Add data to the inbox."
            )
            raise InputError(f"--period {asked}: there are no data for this period. {there}")
        pools = {
            p for p in (*self._manifest.periods, asked) if p and not is_month(p) and has_data(p)
        }
        return months + sorted(pools)

    def _folder(self, kind: str, key: str) -> str:
        return f"{kind}/{key[:24]}-{self._manifest.generation}"

    def _fill(self, label: str, stage: Callable[[J], None], jobs: Sequence[J]) -> None:
        self._runner.each(label, stage, [job for job in jobs if not self._store.has(job.folder)])


def _key(*parts: object) -> str:
    return digest(parts, code_digest("estimators", "flows", "models", "warehouse"))


def _key_of(folder: str) -> str:
    """Without the generation, so that --force for one month leaves the others up to date."""
    return folder.rpartition("-")[0]


def _inputs(used: Sequence[deliveries.Standing]) -> list[tuple[str, str, str]]:
    return sorted((s.delivery.name, s.delivery.sha256, s.delivery.reading.key) for s in used)
