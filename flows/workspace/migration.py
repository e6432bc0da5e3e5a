"""A store of an earlier format to today's.

Format 2 adds hashes, sketches and editions. Format 3 may have packed files beside the others, so it
needs only its number. No stored file is changed, each step can be done twice, and the manifest is
written last. A migration that is killed is finished by the next command.
"""

import json
import shutil
from pathlib import Path

import polars as pl

from flows.engine.parquet_files import read, read_delivered
from flows.workspace import editions
from flows.workspace.deliveries import parts_in
from flows.workspace.redeliveries import sketches, tracks
from warehouse.checksums import SUMS, read_sums, write_sums
from warehouse.manifest import FORMAT, Edition, Manifest, Reading
from warehouse.store import Store, replace

# The files without which a folder of each kind is no use.
_NEEDED = {
    "deliveries": ["reading.json"],
    "history": ["risk_history.parquet"],
    "studies": ["studies.parquet", "study_parameters.parquet"],
    "results": ["risk.parquet", "parameters.parquet", "periods.parquet"],
    "years": ["risk.parquet"],
    "records": ["files.parquet", "findings.parquet", "risk_history.parquet"],
    "days": ["positions.parquet", "removed.parquet"],
    "flights": ["flights.parquet", "pieces.parquet"],
    "measured": ["deviations.parquet"],
}


def up_to_date(store: Store) -> Manifest:
    """The manifest, in today's format. The caller holds the lock."""
    manifest = store.load()
    if not manifest.has_hashes:
        for folder in store.folders():
            seal(store, manifest, folder)
        for name, period in manifest.periods.items():
            if forms := list((store.workspace / editions.REPORTS / name).glob("report.*")):
                draft = store.scratch()
                for form in forms:
                    shutil.copyfile(form, draft / form.name)
                edition = Edition(period=name, number=1, **period.run.model_dump())
                editions.keep(store, manifest, edition, draft)
    if manifest.format < FORMAT:
        manifest.format = FORMAT
        store.save(manifest)
    return manifest


def seal(store: Store, manifest: Manifest, folder: str) -> None:
    """Give hashes to a folder that has none, if it looks whole."""
    path = store.path(folder)
    if read_sums(path) is not None or faults_without_hashes(store, manifest, folder):
        return
    draft = store.scratch() / "new"
    if folder.startswith("deliveries"):
        parts = (part for part in parts_in(store, folder) if part.kind in tracks.TRACK_KINDS)
        found = (sketches.sketch_of(p.kind, read_delivered(p.path(store)).collect()) for p in parts)
        sketches.write_sketch(found, draft)
        replace(draft, path / sketches.SKETCH)
    write_sums(path, draft)
    replace(draft, path / SUMS)


def faults_without_hashes(store: Store, manifest: Manifest, folder: str) -> dict[Path, str]:
    """What the files themselves and the manifest's counts can show."""
    path = store.path(folder)
    if not path.is_dir():
        return {path: "missing"}
    needed = (path / name for name in _NEEDED.get(folder.partition("/")[0], []))
    faults = {file: "missing" for file in needed if not file.exists()}
    rows = {}
    for file in path.glob("[!.]*.*"):
        try:
            if file.suffix == ".parquet":
                rows[file.name] = read(file).select(pl.len()).collect().item()
            elif file.suffix == ".json":
                json.loads(file.read_bytes())
        except (OSError, ValueError, pl.exceptions.PolarsError):
            faults[file] = "damaged"
    readings = (d.reading for d in manifest.deliveries if d.reading.folder == folder)
    if not faults and not all(_has_its_rows(store, reading, rows) for reading in readings):
        faults[path] = "some of its files are missing"
    return faults


def _has_its_rows(store: Store, reading: Reading, rows: dict[str, int]) -> bool:
    parts = parts_in(store, reading.folder)
    # A row of a traffic sample becomes any number of legs.
    counted = tracks.SAMPLE in (reading.kind or "") or (
        sum(rows[part.name] for part in parts) == reading.rows_kept
    )
    days = {part.day for part in parts}
    return (
        counted
        and days.issuperset(reading.days)
        and {f"{day:%Y-%m}" for day in days}.issuperset(reading.report_months)
        and rows.get("rejected.parquet", 0) == reading.rows_rejected
    )
