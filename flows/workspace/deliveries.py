"""Which files count, and for which times.

Whatever is in the inbox counts in full. What has left it still counts, except where newer bytes
under the same name have replaced it, or it was retracted.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from ingest.errors import InputError, suggestion
from ingest.inbox import inbox_files, sha256, signature
from warehouse.manifest import Delivery, Manifest, Reading, Span

KEEP_REPLACED = dt.timedelta(days=30)
MIN_HASH_PREFIX = 8
HASHING_THREADS = 4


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
            return Arrival(name, path, stamp, known_hash if stamp == known_stamp else sha256(path))
        except OSError as error:
            cause = f"it cannot be read ({error.strerror}). Check the file and its permissions."
            return Arrival(name, path, unreadable=cause)

    files = inbox_files(workspace)
    with ThreadPoolExecutor(HASHING_THREADS) as pool:
        arrivals = pool.map(arrival, files, files.values())
        if files.keys() - manifest.hashes.keys() - {d.name for d in manifest.unused}:
            while_new_are_hashed()
        return list(arrivals)


def record(
    manifest: Manifest,
    arrivals: Sequence[Arrival],
    readings: Mapping[str, Reading],
    now: dt.datetime,
) -> None:
    manifest.hashes = {a.name: (a.signature, a.sha256) for a in arrivals if not a.unreadable}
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
            manifest.unused.append(new)
        elif known and known.sha256 == new.sha256 and not known.moved_to:
            known.reading = reading
        elif original and (not known or known.sha256 == new.sha256):
            new.moved_to = original.name
            manifest.unused.append(new)
        else:
            for other in others:
                other.moved_to = None if (other.name, other.sha256) in in_inbox else name
            manifest.deliveries.append(new)
            by_hash[new.sha256].append(new)
    for delivery, later in zip(manifest.deliveries, _replacements(manifest), strict=True):
        long_ago = [d.reading.span for d in later if now - d.received > KEEP_REPLACED]
        delivery.cleared |= _covers(long_ago, delivery.reading.span)


@dataclass(frozen=True, order=True)
class Source:
    """A delivery's folder, and the spans of time in which a later delivery replaced its rows."""

    folder: str
    replaced: tuple[Span, ...]


@dataclass(frozen=True)
class Standing:
    delivery: Delivery
    status: str
    replaced: tuple[Span, ...]


def standings(manifest: Manifest) -> list[Standing]:
    result = []
    for delivery, later in zip(manifest.deliveries, _replacements(manifest), strict=True):
        spans = [d.reading.span for d in later]
        if delivery.sha256 in manifest.retracted:
            status = "retracted"
        elif delivery.moved_to:
            status = "duplicate"
        else:
            status = (
                "replaced" if delivery.cleared or _covers(spans, delivery.reading.span) else "read"
            )
        result.append(Standing(delivery, status, tuple(sorted({s for s in spans if s}))))
    return result


def sources_by_day(in_use: Sequence[Standing]) -> dict[dt.date, list[Source]]:
    days: defaultdict[dt.date, set[Source]] = defaultdict(set)
    for standing in in_use:
        for day in standing.delivery.reading.days:
            spans = tuple(s for s in standing.replaced if s[0].date() <= day <= s[1].date())
            days[day].add(Source(standing.delivery.reading.folder, spans))
    return {day: sorted(sources) for day, sources in sorted(days.items())}


def find(manifest: Manifest, workspace: Path, wanted: str) -> list[Delivery]:
    """The deliveries under a name in the inbox, or the one whose hash begins so."""
    known = [*manifest.deliveries, *(d for d in manifest.unused if d.sha256)]
    inbox, path = (workspace / "inbox").resolve(), Path(wanted).resolve()
    given = wanted.replace("\\", "/")
    names = [given, given.removeprefix("inbox/")]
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


def _replacements(manifest: Manifest) -> list[list[Delivery]]:
    """For each delivery, the later ones under its name that share some of its time."""
    later: defaultdict[str, list[Delivery]] = defaultdict(list)
    result = []
    for delivery in reversed(manifest.deliveries):
        span = delivery.reading.span
        result.append([d for d in later[delivery.name] if _overlap(d.reading.span, span)])
        if delivery.sha256 not in manifest.retracted:
            later[delivery.name].append(delivery)
    return result[::-1]


def _overlap(a: Span | None, b: Span | None) -> bool:
    return bool(a and b and a[0] <= b[1] and b[0] <= a[1])


def _covers(spans: Sequence[Span | None], span: Span | None) -> bool:
    return any(s and span and s[0] <= span[0] and span[1] <= s[1] for s in spans)
