"""The files that have come in, and the rows of each that count.

A delivery counts, in the inbox or not, until it is retracted. `redeliveries` has the rules by
which a later one under its name replaces some of its rows.
"""

import datetime as dt
import functools
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from ingest.errors import InputError, suggestion
from ingest.formats.tables import is_harmless
from ingest.inbox import inbox_files, sha256, signature
from reports.console import say
from warehouse.manifest import Delivery, Manifest, Reading
from warehouse.store import Store

MIN_HASH_PREFIX = 8
HASHING_THREADS = 4
# The findings that ask the user to decide on a delivery.
DOUBTS = ("likely-ghosts", "events-left-out", "traffic-replaced", "refused-file-gone")
GHOSTS, LEFT_OUT, OTHER_TRAFFIC, REFUSED_AND_GONE = DOUBTS


@dataclass(frozen=True)
class Arrival:
    name: str
    path: Path
    signature: str = ""
    sha256: str = ""
    unreadable: str | None = None


def list_inbox(
    workspace: Path, manifest: Manifest, while_new_are_hashed: Callable[[], object]
) -> list[Arrival]:
    """The files of the inbox. Only those that have been touched are hashed again."""

    def arrival(name: str, path: Path) -> Arrival:
        try:
            stamp = signature(path)
            known_stamp, known_hash = manifest.hashes.get(name, ("", ""))
            return Arrival(
                name, path, stamp, known_hash if stamp == known_stamp else _hash(path, stamp)
            )
        except OSError as error:
            cause = f"it cannot be read ({error.strerror}). Check the file and its permissions."
            return Arrival(name, path, unreadable=cause)

    files = inbox_files(workspace)
    with ThreadPoolExecutor(HASHING_THREADS) as pool:
        arrivals = pool.map(arrival, files, files.values())
        if not manifest.knows(files):
            while_new_are_hashed()
        return list(arrivals)


@functools.lru_cache(maxsize=100_000)
def _hash(path: Path, stamp: str) -> str:
    """A run through Prefect lists the inbox before its flow, and again within it."""
    return sha256(path)


def record(
    manifest: Manifest,
    arrivals: Sequence[Arrival],
    readings: Mapping[str, Reading],
    now: dt.datetime,
) -> None:
    manifest.hashes = {a.name: (a.signature, a.sha256) for a in arrivals if not a.unreadable}
    folders = manifest.delivered_folders | {d.reading.folder for d in manifest.unused}
    refused = [*manifest.refused_earlier, *(d for d in manifest.unused if d.reading.refusal)]
    received = {(d.name, d.sha256): d.received for d in (*refused, *manifest.unused)}
    manifest.unused = []
    in_inbox = {(arrival.name, arrival.sha256) for arrival in arrivals}
    latest = {delivery.name: delivery for delivery in manifest.deliveries}
    by_hash: defaultdict[str, list[Delivery]] = defaultdict(list)
    for delivery in manifest.deliveries:
        by_hash[delivery.sha256].append(delivery)
    for arrival in arrivals:
        name, reading = arrival.name, readings[arrival.name]
        new = Delivery(name=name, sha256=arrival.sha256, reading=reading, received=now)
        known = latest.get(name)
        others = [d for d in by_hash[new.sha256] if d.name != name and not d.moved_to]
        original = next((d for d in others if (d.name, d.sha256) in in_inbox), None)
        if reading.refusal:
            new.received = received.get((name, new.sha256), now)
            manifest.unused.append(new)
        elif known and known.sha256 == new.sha256 and not known.moved_to:
            known.reading, known.cleared = reading, False
        elif original and (not known or known.sha256 == new.sha256):
            new.moved_to = original.name
            manifest.unused.append(new)
        else:
            for other in others:
                other.moved_to = None if (other.name, other.sha256) in in_inbox else name
            manifest.deliveries.append(new)
            by_hash[new.sha256].append(new)
    manifest.refused_earlier = [d for d in refused if not _is_known(d, manifest)]
    held = manifest.delivered_folders | {d.reading.folder for d in manifest.unused}
    manifest.obsolete = sorted({*manifest.obsolete, *folders} - held - {""})


def relink(store: Store, manifest: Manifest) -> None:
    """Give a delivery whose folder is lost that of the same bytes, or else refuse."""
    kept = [delivery for delivery in manifest.deliveries if not delivery.cleared]
    sound = {d.sha256: d.reading for d in kept if store.has(d.reading.folder)}
    for delivery in kept:
        if not store.has(delivery.reading.folder) and delivery.sha256 not in manifest.retracted:
            if delivery.sha256 not in sound:
                raise InputError(
                    f"{delivery.label}: its rows are lost from the store, and the file could not "
                    f"be read again. Restore {store.path(delivery.reading.folder)} from a backup, "
                    f"or do without it: airrisk retract DIR {delivery.sha256[:12]}"
                )
            delivery.reading = sound[delivery.sha256]
    manifest.obsolete = [folder for folder in manifest.obsolete if store.has(folder)]


def _is_known(refused: Delivery, manifest: Manifest) -> bool:
    """Whether another entry speaks for a refused file: it was read after all, or is still there."""
    if refused.reading.key:
        return any(d.sha256 == refused.sha256 for d in (*manifest.deliveries, *manifest.unused))
    # It was never read whole, so any bytes under its name are the same file.
    return refused.name in manifest.hashes or any(d.name == refused.name for d in manifest.unused)


@dataclass(frozen=True, order=True)
class Part:
    """A file of the store with some of a delivery's rows, of one kind and one day."""

    name: str
    folder: str

    @property
    def kind(self) -> str:
        return self.name.partition("-")[0]

    @property
    def day(self) -> dt.date:
        return dt.date.fromisoformat(self.name.partition("-")[2][:10])

    def path(self, store: Store) -> Path:
        return store.path(self.folder) / self.name


def parts_in(store: Store, folder: str) -> tuple[Part, ...]:
    files = store.path(folder).glob("[!.]*-????-??-??-*.parquet")
    return tuple(sorted(Part(file.name, folder) for file in files))


@dataclass(frozen=True)
class Standing:
    delivery: Delivery
    status: str
    # The rows that no later delivery has replaced.
    parts: tuple[Part, ...] = ()
    # The hashes of those that have replaced some.
    replaced: tuple[str, ...] = ()


def rows_at_fault(delivery: Delivery) -> int:
    """The rejected rows that may be data, unlike a total or a repeated header."""
    return sum(n for reason, n in delivery.reading.rejections.items() if not is_harmless(reason))


def find(manifest: Manifest, workspace: Path, wanted: str) -> list[Delivery]:
    """The deliveries under a name in the inbox, oldest first, or the one whose hash begins so."""
    refused = (d for d in (*manifest.refused_earlier, *manifest.unused) if d.sha256)
    known = sorted([*manifest.deliveries, *refused], key=lambda delivery: delivery.received)
    inbox, path = (workspace / "inbox").resolve(), Path(wanted).resolve()
    given = wanted.replace("\\", "/")
    names = [wanted, given, given.removeprefix("inbox/")]
    if path.is_relative_to(inbox):
        names.append(path.relative_to(inbox).as_posix())
    for name in names:
        if found := [delivery for delivery in known if delivery.name == name]:
            return found
    found = [d for d in known if len(wanted) >= MIN_HASH_PREFIX and d.sha256.startswith(wanted)]
    if not found:
        hint = (
            suggestion(given, sorted({d.name for d in known})) if known else "Nothing was read yet."
        )
        raise InputError(f"{wanted}: no file of this name has been delivered. {hint}")
    return found


def retract(
    manifest: Manifest, found: Sequence[Delivery], *, undo: bool, every: bool
) -> list[Delivery]:
    """Of several, the last alone. Asking twice never goes on to the one before."""
    retracted = set(manifest.retracted)
    among = [d for d in found if d.sha256 in retracted] if undo else []
    chosen = list({d.sha256: d for d in (among or found)[0 if every else -1 :]}.values())
    hashes = {delivery.sha256 for delivery in chosen}
    held = {d.sha256 for d in manifest.deliveries if not d.cleared}
    for delivery in manifest.deliveries:
        if undo and delivery.sha256 in hashes - held:
            raise InputError(
                f"{delivery.label}: its rows were purged. Put the file back in the inbox, run, "
                "and then undo its retraction."
            )
        lost = delivery.cleared and delivery.sha256 not in retracted | hashes
        if not undo and lost and not hashes.isdisjoint(delivery.replaced_by):
            say(f"{delivery.label} was replaced by this one and purged, so it cannot count again.")
    manifest.retracted = sorted(retracted - hashes if undo else retracted | hashes)
    return chosen


def spent(store: Store, manifest: Manifest) -> list[Delivery]:
    """Those with no row that counts. Reports and reviews are small, and are kept.

    So is a file that is in the inbox, which would only be read again.
    """
    retracted, in_inbox = (
        set(manifest.retracted),
        {sha256 for _, sha256 in manifest.hashes.values()},
    )
    return [
        d
        for d in manifest.deliveries
        if not d.cleared and d.sha256 not in in_inbox
        if d.sha256 in retracted or (d.wholly_replaced and retracted.isdisjoint(d.replaced_by))
        if d.reading.days or not store.has(d.reading.folder)
    ]


def clear(manifest: Manifest, chosen: Sequence[Delivery]) -> None:
    for delivery in chosen:
        delivery.cleared = True
    manifest.obsolete += {d.reading.folder for d in chosen} - manifest.delivered_folders
    for publication in manifest.publications:
        publication.rejected = [r for r in publication.rejected if r[2] not in manifest.obsolete]
    # The next run brings the files table up to date.
    manifest.current.fingerprint = ""
