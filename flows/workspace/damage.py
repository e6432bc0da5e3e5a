"""Finding what is damaged in a workspace, and mending it before a run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from flows.workspace import editions, migration
from flows.workspace.deliveries import Arrival
from warehouse import database
from warehouse.checksums import Checker, read_sums
from warehouse.manifest import Delivery, Manifest
from warehouse.store import Store, StoreError
from warehouse.tables import TABLES

Faults = dict[Path, str]
# The tables of each kind of folder that risk.duckdb has a whole copy of, and what picks their rows.
_COPIED = {
    "history": ("run_id", ["risk_history"]),
    "studies": ("study_id", ["studies", "study_parameters"]),
}


@dataclass
class Damage:
    # By folder of the store.
    stored: dict[str, Faults] = field(default_factory=dict)
    # In what is published from the store, and in the note of that.
    published: Faults = field(default_factory=dict)

    @property
    def faults(self) -> Faults:
        return {p: f for own in (*self.stored.values(), self.published) for p, f in own.items()}


def inspect(store: Store, manifest: Manifest, checker: Checker) -> Damage:
    """Changes nothing."""
    damage = Damage()
    for folder in sorted({*manifest.folders, *store.folders()}):
        if not manifest.has_hashes:
            faults = migration.faults_without_hashes(store, manifest, folder)
        else:
            faults = checker.folder_faults(store.path(folder))
        if faults:
            damage.stored[folder] = faults
    if manifest.has_hashes and (manifest.publications or manifest.studies):
        damage.published = _published_faults(store, manifest, checker)
    return damage


def _published_faults(store: Store, manifest: Manifest, checker: Checker) -> Faults:
    published = store.published()
    if not published.workspace:
        return {store.root / "published.json": "missing or damaged"}
    # With no hash noted, it was last published in format 1.
    faults = database.faults(store, checker) if published.database_sha256 else {}
    if published.index_sha256:
        index = {editions.INDEX: published.index_sha256}
        faults |= checker.faults(store.workspace / editions.REPORTS, index)
        for _, folder, sums in editions.copies(store, manifest):
            faults |= checker.faults(folder, sums)
    return faults


def mend(
    store: Store,
    manifest: Manifest,
    damage: Damage,
    arrivals: Sequence[Arrival],
    *,
    same_inputs: bool,
) -> list[str]:
    """Clear the way for a run to rebuild all that is damaged, and say so. Or else refuse.

    `same_inputs` is whether the run is asked just what the last one was.
    """
    said, blocked, actions = [], [], []
    closed = {f: name for name in manifest.closed for f in manifest.periods[name].folders}
    at_hand = {arrival.sha256 for arrival in arrivals} | {
        d.sha256
        for d in manifest.deliveries
        if not (d.cleared or d.reading.folder in damage.stored)
    }
    lost = set()
    for folder, faults in damage.stored.items():
        kind, (path, fault) = folder.partition("/")[0], next(iter(faults.items()))
        what = f"{path}: {fault}."
        restore = f"Restore {store.path(folder)} from a backup"
        owners = [d for d in manifest.deliveries if d.reading.folder == folder and not d.cleared]
        if kind in ("deliveries", *_COPIED) and _only_lacks_hashes(store, manifest, folder):
            said.append(f"{what} The files look whole, and have been hashed again.")
        elif owners:
            if owners[0].sha256 in at_hand:
                said.append(f"{what} {owners[-1].name} is read again.")
            elif owners[0].sha256 in manifest.retracted:
                said.append(f"{what} It is of {owners[-1].label}, which is retracted.")
                lost.add(folder)
            else:
                blocked.append(
                    f"{what} It is of {owners[-1].label}. {restore}{_or_else(owners[-1])}"
                )
            actions.append((folder, True))
        elif folder in (*manifest.history, *manifest.studies):
            if _from_database(store, folder):
                said.append(f"{what} It has been rebuilt from risk.duckdb.")
            else:
                blocked.append(f"{what} Nothing else holds this record. {restore}.")
        elif edition := next((e for e in manifest.editions if e.folder == folder), None):
            if editions.take_back(store, edition):
                said.append(f"{what} It has been restored from {editions.copy_of(store, edition)}.")
            else:
                said.append(f"{what} Its copy in reports/ is not whole either. {restore}.")
                lost.add(folder)
                actions.append((folder, True))
        elif folder in closed and not (same_inputs and _is_as_if_open(manifest, closed[folder])):
            blocked.append(
                f"{what} It holds the results of {closed[folder]}, which is closed. {restore}, or "
                f"let them be worked out anew with: airrisk close DIR {closed[folder]} --undo"
            )
        else:
            said.append(f"{what} It is worked out again if it is needed.")
            actions.append((folder, False))
    if blocked:
        raise StoreError("\n".join([*blocked, "The store is damaged, so nothing was published."]))
    # What was lost for good before is no reason to publish again.
    if damage.published or any(f not in lost or store.has(f) for f in damage.stored):
        store.note_published(reports_run_id="")
    for folder, is_precious in actions:
        if is_precious and store.has(folder):
            said.append(f"What was left of it is now {store.set_aside(store.path(folder))}.")
        store.discard(folder)
    return said + _of_published(damage.published)


def _of_published(faults: Faults) -> list[str]:
    more = f" So are {len(faults) - 1:,} other published files." if len(faults) > 1 else ""
    return [f"{p}: {f}. It is put in place again.{more}" for p, f in list(faults.items())[:1]]


def _or_else(delivery: Delivery) -> str:
    # Rows that were replaced would count again if the file came in anew.
    again = "" if delivery.replaced_by else ", put the file back in the inbox"
    return f"{again}, or do without it: airrisk retract DIR {delivery.sha256[:12]}"


def _only_lacks_hashes(store: Store, manifest: Manifest, folder: str) -> bool:
    """As when a folder was restored from a backup of format 1."""
    if read_sums(store.path(folder)) is not None or folder not in manifest.delivered_folders.union(
        manifest.history, manifest.studies
    ):
        return False
    migration.seal(store, manifest, folder)
    return read_sums(store.path(folder)) is not None


def _is_as_if_open(manifest: Manifest, period: str) -> bool:
    if_open = manifest.closed[period].if_open
    return if_open is not None and if_open.folders == manifest.periods[period].folders


def _from_database(store: Store, folder: str) -> bool:
    kind, _, name = folder.partition("/")
    column, tables = _COPIED[kind]
    if database.faults(store, Checker(store.workspace, {})):
        return False
    with database.reading(store.database) as connection:
        rows = {
            t: connection.sql(f"FROM {t} WHERE {column} = ?", params=[name]).pl() for t in tables
        }
    if rows[tables[0]].is_empty():
        return False
    draft = store.scratch()
    for table, frame in rows.items():
        TABLES[table].frame([frame]).write_parquet(draft / f"{table}.parquet")
    store.discard(folder)
    store.keep(draft, folder)
    return True
