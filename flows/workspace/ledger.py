"""The account of files and runs that goes into the warehouse, and the findings on files."""

import datetime as dt
import itertools
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from estimators.parameters.worksheet import counted
from estimators.tracks.geodesy import centreline
from flows.workspace.deliveries import Standing, standings
from flows.workspace.periods import months_of, year_to
from flows.workspace.request import refusals
from flows.workspace.returns import delivered_reports, return_findings, returns_of
from flows.workspace.reviews import delivered_reviews, review_findings
from flows.workspace.settings import Workspace
from warehouse.manifest import Delivery, Manifest

NOTABLE_REJECTED_SHARE = 0.01
MAX_NOTES = 10


def record_tables(
    workspace: Workspace, manifest: Manifest, days: Mapping[dt.date, str], stale: Sequence[str]
) -> dict[str, list[pl.DataFrame]]:
    config, periods, stored = workspace.config, manifest.periods, standings(manifest)
    counts = {
        day: json.loads((workspace.store.path(folder) / "counts.json").read_bytes())
        for day, folder in days.items()
    }
    low, high = config.flight_levels
    in_use = [standing for standing in stored if standing.status == "read"]
    reports = delivered_reports(workspace, in_use)
    rows: dict[str, list[dict[str, Any]]] = {
        "airspace": [
            {
                "name": config.name,
                "simulated": config.simulated,
                "lowest_level": low,
                "highest_level": high,
                "agency": config.report.agency,
                "logo": workspace.logo,
            }
        ],
        "routes": [
            {
                "route": route.name,
                "position": number,
                "fix": fix,
                "latitude": lat,
                "longitude": lon,
                "along_nm": nm,
            }
            for route in workspace.routes
            for number, (fix, lat, lon, nm) in enumerate(
                zip(
                    route.fixes,
                    route.latitudes,
                    route.longitudes,
                    centreline(route).fix_nm,
                    strict=True,
                ),
                1,
            )
        ],
        "files": [_stored_file(s) for s in stored]
        + [_unused_file(d, manifest) for d in manifest.unused],
        "runs": [run.model_dump() for run in manifest.runs],
        "provenance": [
            {"period": name} | period.run.model_dump() for name, period in periods.items()
        ],
        "period_files": [
            {"period": name, "name": file, "sha256": sha256}
            for name, period in periods.items()
            for file, sha256, _ in period.inputs
        ],
        "findings": [
            {"period": name, "severity": severity, "code": code, "message": message}
            for name in periods
            for severity, code, message in itertools.chain(
                _findings(name, manifest, stored, counts, name in stale),
                return_findings(name, list(periods), reports, in_use, bool(config.vertical)),
                review_findings(in_use),
            )
        ],
    }
    return {
        "deviation_reports": [reports],
        "reviews": [delivered_reviews(workspace, in_use)],
        "returns": [returns_of(reports, list(periods))],
        **{name: [pl.DataFrame(table, infer_schema_length=None)] for name, table in rows.items()},
    }


def with_rejected_rows(manifest: Manifest) -> list[tuple[str, str, str]]:
    return [
        (delivery.name, delivery.sha256, delivery.reading.folder)
        for delivery in (*manifest.deliveries, *manifest.unused)
        if delivery.reading.rejections and not delivery.moved_to and not delivery.cleared
    ]


def _file(delivery: Delivery, status: str, messages: Sequence[str]) -> dict[str, Any]:
    """Rows are counted under the one name that stands for their bytes."""
    reading, counts = delivery.reading, not (delivery.moved_to or delivery.cleared)
    kept, rejected = (reading.rows_kept, reading.rows_rejected) if counts else (0, 0)
    first_time, last_time = reading.span or (None, None)
    if delivery.moved_to:
        messages = [f"The same bytes as {delivery.moved_to}."]
    return {
        "name": delivery.name,
        "sha256": delivery.sha256 or None,
        "kind": reading.kind,
        "status": status,
        "rows_read": kept + rejected,
        "rows_kept": kept,
        "rows_rejected": rejected,
        "message": " ".join(messages) or None,
        "first_time": first_time,
        "last_time": last_time,
    }


def _stored_file(standing: Standing) -> dict[str, Any]:
    replaced = [
        f"Rows from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} are replaced by a later "
        "delivery under this name."
        for start, end in standing.replaced[-MAX_NOTES:]
    ]
    return _file(standing.delivery, standing.status, replaced + standing.delivery.reading.notes)


def _unused_file(delivery: Delivery, manifest: Manifest) -> dict[str, Any]:
    refusal = delivery.reading.refusal
    status = "refused" if refusal else "duplicate"
    status = "retracted" if delivery.sha256 in manifest.retracted else status
    return _file(delivery, status, [f"{delivery.name}: {refusal}"] if refusal else [])


def _findings(
    period: str,
    manifest: Manifest,
    stored: Sequence[Standing],
    counts: Mapping[dt.date, Mapping[str, Any]],
    stale: bool,
) -> Iterator[tuple[str, str, str]]:
    if stale:
        yield (
            "warning",
            "out-of-date",
            "The data or the settings have changed since this period was assessed. "
            "Run airrisk without --period to bring it up to date.",
        )
    for refusal in refusals(manifest):
        yield (
            "error",
            "file-refused",
            f"A file was refused, and may hold data of this period. {refusal}",
        )
    months, year = set(months_of(period)), set(year_to(period))
    own = [
        s
        for s in stored
        if any(f"{day:%Y-%m}" in months for day in s.delivery.reading.days)
        or not year.isdisjoint(s.delivery.reading.report_months)
    ]
    for name in sorted({s.delivery.name for s in own if s.status == "retracted"}):
        yield "info", "file-retracted", f"{name} was retracted, and is left out."
    used = [standing.delivery for standing in own if standing.status == "read"]
    reasons = sum((Counter(delivery.reading.rejections) for delivery in used), Counter[str]())
    if reasons:
        total = reasons.total() + sum(delivery.reading.rows_kept for delivery in used)
        why = "; ".join(f"{reason} ({count:,})" for reason, count in sorted(reasons.items()))
        yield (
            "warning" if reasons.total() > NOTABLE_REJECTED_SHARE * total else "info",
            "rows-rejected",
            f"{reasons.total():,} of the {counted(total, 'row')} in this period's files were "
            f"rejected: {why}. Each is in rejected_rows.",
        )
    yield from _cleaning([row for day, row in counts.items() if f"{day:%Y-%m}" in months])
    noted: dict[str, list[str]] = {}
    for delivery in sorted(used, key=lambda delivery: delivery.name):
        for note in delivery.reading.notes:
            noted.setdefault(note, []).append(delivery.name)
    for note, names in list(noted.items())[:MAX_NOTES]:
        others = f" and {counted(len(names) - 1, 'other file')}" if len(names) > 1 else ""
        yield "info", "file-note", f"{names[0]}{others}: {note}"
    if len(noted) > MAX_NOTES:
        yield "info", "file-note", "The files table has more notes on how files were read."


def _cleaning(days: Sequence[Mapping[str, Any]]) -> Iterator[tuple[str, str, str]]:
    if removed := sum((Counter(day["removed"]) for day in days), Counter[str]()):
        why = "; ".join(f"{reason} ({count:,})" for reason, count in sorted(removed.items()))
        yield (
            "info",
            "positions-removed",
            f"Cleaning took out {counted(removed.total(), 'position')}: {why}. "
            "Each is in removed_positions.",
        )
    if irregular := sum(day["irregular_steps"] for day in days):
        yield (
            "warning",
            "irregular-steps",
            f"{counted(irregular, 'step')} from one position to the next could not have been flown "
            "in the time given. A clock may have run backwards, or two sensors disagree. The "
            "positions stay in, and gates near them may be timed wrongly.",
        )
