"""The first stage: a file of the inbox to a folder of the store, or to a refusal."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from estimators.tracks.identities import KINDS
from flows.engine.hashing import code_digest, digest
from flows.engine.packed_files import write_by_aircraft
from flows.engine.parquet_files import write_bulk
from flows.stages.context import Job, RunContext
from flows.workspace import deliveries
from flows.workspace.redeliveries.sketches import SKETCH, sketch_of, write_sketch
from flows.workspace.request import refusals
from ingest.errors import InputError
from ingest.inbox import signature
from ingest.readers.data_files import DataFile
from ingest.readers.deviation_reports import KIND as REPORTS
from ingest.readers.reviews import KIND as REVIEWS
from ingest.readers.routes import Route
from ingest.settings.airspace import InputRule
from ingest.values.file_names import callsign_in, date_in
from warehouse.manifest import Reading

_RECORD = "reading.json"


@dataclass(frozen=True)
class ReadJob(Job):
    key: str
    path: Path
    name: str
    signature: str
    rule: InputRule
    routes: list[Route]
    # Where the reading goes if it would be another with other routes.
    folder_with_routes: str

    def __str__(self) -> str:
        return self.name

    def earlier_reading(self) -> Reading | None:
        for folder in filter(self.store.has, (self.folder, self.folder_with_routes)):
            return Reading.model_validate_json((self.store.path(folder) / _RECORD).read_bytes())
        return None


def read_inbox(run: RunContext) -> None:
    """Read what is new, and enter it in the manifest."""
    manifest = run.manifest
    deliveries.record(manifest, run.request.arrivals, readings(run), run.time)
    deliveries.relink(run.store, manifest)
    run.store.save(manifest)
    if not manifest.deliveries:
        raise InputError("\n".join(refusals(manifest)))


def readings(run: RunContext) -> dict[str, Reading]:
    """Of each file in the inbox. The same bytes are read once, under the first of their names."""
    arrivals, routes = run.request.arrivals, digest(run.workspace.routes)
    jobs = {a.name: _read_job(run, a, routes) for a in arrivals if not a.unreadable}
    distinct = {job.key: job for job in reversed(jobs.values())}
    by_key = {key: found for key, job in distinct.items() if (found := job.earlier_reading())}
    new = [job for key, job in reversed(distinct.items()) if key not in by_key]
    results = run.runner.each("Reading files", read_file, new)
    by_key |= {job.key: reading for job, reading in zip(new, results, strict=True)}
    return {
        a.name: unreadable(a.unreadable) if a.unreadable else by_key[jobs[a.name].key]
        for a in arrivals
    }


def _read_job(run: RunContext, arrival: deliveries.Arrival, routes_digest: str) -> ReadJob:
    rule = run.config.rule_for(arrival.name)
    from_name = date_in(arrival.name), callsign_in(arrival.name)
    key = digest(arrival.sha256, rule.model_dump(), from_name, code_digest("ingest"))
    return ReadJob(
        store=run.store,
        folder=run.folder_of_key("deliveries", key),
        key=key,
        path=arrival.path,
        name=arrival.name,
        signature=arrival.signature,
        rule=rule,
        routes=run.workspace.routes,
        folder_with_routes=run.folder_of_key("deliveries", digest(key, routes_digest)),
    )


def read_file(job: ReadJob) -> Reading:
    """A refusal's message leaves out the file's name, since the same bytes may have several."""
    draft = job.store.scratch()
    reading = Reading(folder=job.folder, key=job.key)
    file = DataFile(job.path, job.name, job.rule, job.routes, job.store.scratch())
    try:
        _copy_batches(file, draft, reading)
        reading.refusal = None if reading.rows_kept else _why_nothing_was_kept(reading, draft)
    except InputError as error:
        refusal = str(error).removeprefix(f"{job.name}: ")
        draft, reading = job.store.scratch(), Reading(folder="", key=job.key, refusal=refusal)
    except OSError as error:
        if error.filename is None or Path(error.filename) != job.path:
            raise
        return unreadable(
            f"it cannot be read ({error.strerror}). Check the file and its permissions."
        )
    if not job.path.exists() or signature(job.path) != job.signature:
        return unreadable("it changed while it was read. Run again once it is whole.")
    reading.kind = file.kind
    is_plain = reading.kind in ("positions", REPORTS, REVIEWS) and not reading.refusal
    reading.folder = job.folder if is_plain else job.folder_with_routes
    (draft / _RECORD).write_text(reading.model_dump_json(), encoding="utf-8")
    job.store.keep(draft, reading.folder)
    return reading


def unreadable(cause: str) -> Reading:
    """With no key, the file is tried again in the next run."""
    return Reading(folder="", key="", refusal=cause)


def _copy_batches(file: DataFile, folder: Path, reading: Reading) -> None:
    rejections: Counter[str] = Counter()
    days: set[dt.date] = set()
    report_days: set[dt.date] = set()
    times: list[Any] = []
    sketches = []
    for number, batch in enumerate(file.batches()):
        kept = batch.kept
        if batch.kind == "positions":
            kept = kept[[name for name in kept.columns if kept[name].count() or name == "time"]]
            # The members of an archive may be several feeds.
            kept = kept.with_columns(member=pl.lit(batch.member)) if batch.member else kept
        for day, rows in _by_day(kept):
            path = folder / f"{batch.kind}-{day}-{number:05}.parquet"
            if batch.kind == "positions":
                write_by_aircraft(rows, path, KINDS)
            else:
                write_bulk(rows, path)
            sketches.append(sketch_of(batch.kind, rows))
            if batch.kind != REVIEWS:
                (report_days if batch.kind == REPORTS else days).add(day)
            times += [rows["time"].min(), rows["time"].max()]
        reading.rows_kept += batch.rows_kept
        if batch.rejected.height:
            batch.rejected.write_parquet(folder / f"rejected-{number:05}.parquet")
            rejections.update(dict(batch.rejected["reason"].value_counts().iter_rows()))
    if parts := sorted(folder.glob("rejected-*.parquet")):
        pl.scan_parquet(parts, glob=False).sink_parquet(folder / "rejected.parquet")
        for part in parts:
            part.unlink()
    write_sketch(sketches, folder / SKETCH)
    reading.rejections = dict(sorted(rejections.items(), key=lambda item: (-item[1], item[0])))
    reading.days, reading.notes = sorted(days), file.notes()
    reading.report_months = sorted({f"{day:%Y-%m}" for day in report_days})
    reading.span = (min(times), max(times)) if times else None


def _by_day(rows: pl.DataFrame) -> list[tuple[dt.date, pl.DataFrame]]:
    first, last = rows["time"].min(), rows["time"].max()
    if (
        isinstance(first, dt.datetime)
        and isinstance(last, dt.datetime)
        and first.date() == last.date()
    ):
        return [(first.date(), rows)]
    by_day = rows.with_columns(day=pl.col("time").dt.date())
    parts = by_day.partition_by("day", as_dict=True, include_key=False)
    return [(day, part) for (day,), part in parts.items()]


def _why_nothing_was_kept(reading: Reading, folder: Path) -> str:
    if not reading.rejections:
        return "there are no rows under the header. Export it again, or remove it."
    reason = next(iter(reading.rejections))
    rows = pl.scan_parquet(folder / "rejected.parquet", glob=False).filter(reason=reason)
    line, text = rows.select("line", "text").head(1).collect().row(0)
    return (
        f"none of its {reading.rows_rejected:,} rows is usable. Most often: {reason}, as in line "
        f"{line}: {text[:120]}\nCorrect the file, or describe it under [[inputs]] in airspace.toml."
    )
