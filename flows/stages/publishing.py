"""The last stage: build the warehouse and the reports aside, commit, and swap them in."""

import datetime as dt
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from flows.engine.hashing import code_digest, digest
from flows.engine.parquet_files import write_tables
from flows.stages.assessing import Assessed
from flows.stages.context import RunContext
from flows.stages.linking import Flights
from flows.stages.measuring import Measured
from flows.workspace import history, ledger
from flows.workspace.deliveries import Standing
from flows.workspace.request import REPORT_FILES, REPORTS, Outcome, Request, has_report, refusals
from reports.console import say
from reports.content import index_content, period_content
from reports.monthly import write_index, write_report
from warehouse import database
from warehouse.manifest import Period, Publication, Run
from warehouse.store import KEPT_PUBLICATIONS, Store, replace


@dataclass(frozen=True)
class PublishJob:
    request: Request
    run: Run
    days: dict[dt.date, str]
    flights: str
    measured: list[str]
    searched: list[str]
    periods: dict[str, Period]
    stale: list[str]

    def __str__(self) -> str:
        return f"publish {self.run.run_id}"


def publish_run(
    run: RunContext,
    in_use: Sequence[Standing],
    flights: Flights,
    measured: Measured,
    searched: Mapping[dt.date, str],
    assessed: Assessed,
) -> Outcome:
    job = PublishJob(
        request=run.request,
        run=run.record(in_use),
        days=flights.days,
        flights=flights.folder,
        measured=[folder for _, folder in measured],
        searched=list(searched.values()),
        periods=assessed.periods,
        stale=assessed.stale,
    )
    return run.runner.once("Publishing the warehouse and the reports", publish, job)


def publish(job: PublishJob) -> Outcome:
    workspace, run_id = job.request.workspace, job.run.run_id
    store, manifest = workspace.store, job.request.manifest.model_copy(deep=True)
    revisions = history.record_run(store, manifest, job.run, job.periods)
    records = f"records/{run_id}"
    with store.building(records) as folder:
        tables = ledger.record_tables(workspace, manifest, job.days, job.stale)
        write_tables(folder, tables | {"risk_history": [history.all_figures(store, manifest)]})
    publication = Publication(
        run_id=run_id,
        fingerprint=job.request.fingerprint,
        days=list(job.days.values()),
        flights=job.flights,
        measured=job.measured,
        searched=job.searched,
        tables=[
            job.flights,
            records,
            *(f for period in job.periods.values() for f in period.folders),
        ],
        rejected=ledger.with_rejected_rows(manifest),
    )
    manifest.publications = [*manifest.publications, publication][-KEPT_PUBLICATIONS:]
    built, drafts = database.build(store, manifest), store.scratch()
    reports = _draft_reports(store, built, list(job.periods), drafts, again=job.request.force)

    store.save(manifest)
    database.swap_in(store, built, manifest)
    _swap_reports(store, drafts, reports, run_id)
    store.clear_unused(manifest)
    assessed = [name for name, period in job.periods.items() if period.run.run_id == run_id]
    return Outcome(assessed, revisions, refusals(manifest))


def _draft_reports(
    store: Store, built: Path, periods: list[str], drafts: Path, *, again: bool
) -> dict[str, str]:
    """Write the reports whose content has changed, and return the hash of every one."""
    before, digests = store.published().reports, {}
    with database.reading(built) as connection:
        for period in periods:
            content = period_content(connection, period)
            digests[period] = digest(content, code_digest("reports"))
            if (
                again
                or digests[period] != before.get(period)
                or not has_report(store.workspace, period)
            ):
                (drafts / period).mkdir()
                for warning in write_report(content, drafts / period):
                    say(warning)
        write_index(index_content(connection), drafts / "index.html")
    return digests


def _swap_reports(store: Store, drafts: Path, reports: dict[str, str], run_id: str) -> None:
    target, published = store.workspace / REPORTS, store.published()
    for draft in sorted(path for path in drafts.rglob("*") if path.is_file()):
        place = target / draft.relative_to(drafts)
        place.parent.mkdir(parents=True, exist_ok=True)
        replace(draft, place)
    # A report on data that were all withdrawn must not stay on as if it were current.
    for period in published.reports.keys() - reports.keys():
        for name in REPORT_FILES:
            (target / period / name).unlink(missing_ok=True)
        if (target / period).is_dir() and not any((target / period).iterdir()):
            shutil.rmtree(target / period)
    store.note_published(
        published.model_copy(update={"reports": reports, "reports_run_id": run_id})
    )
