"""review.html: an analyst replays each departure and encounter, and saves the decisions."""

import base64
import bisect
import datetime as dt
import hashlib
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from reports.content import Content, Row, route_fixes
from reports.document import Document
from reports.formats import visible
from reports.forms.html import TEMPLATES, render
from reports.reading.seen import described
from reports.replays import REVIEW_REACH, Replay, Track, ended

FILE = "review.html"
# Times go in seconds, places in 0.0001° and heights in 25 ft, each as a step from the one before.
_UNITS = np.array([1, 1e-4, 1e-4, 25])


def write_review_page(
    content: Content, replays: Sequence[Replay], document: Document, folder: Path
) -> None:
    times: defaultdict[str, list[tuple[dt.datetime, int]]] = defaultdict(list)
    for number, replay in enumerate(replays):
        for flight, _ in _decided(replay):
            bisect.insort(times[flight], (replay.row["time"], number))
    seen, packed = content["seen"], _packed([t for replay in replays for t in replay.tracks])
    data = {
        "period": content["period"],
        "key": f"{content['provenance']['run_id']} {document.subtitle}",
        "left_out": seen["encounters"] + seen["departures"] - len(replays),
        "routes": [
            [visible(name), [[visible(f["fix"]), f["latitude"], f["longitude"]] for f in fixes]]
            for name, fixes in (route_fixes(content).items() if replays else ())
        ],
        "entries": [
            _entry(n, replays, times)
            | {"tracks": [[visible(t.name), next(packed)] for t in replay.tracks]}
            for n, replay in enumerate(replays)
        ],
    }
    script = (TEMPLATES / "review.js").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = render(FILE, document=document, data=data, script=script, script_hash=digest)
    # The hash is of these very bytes, so no line ending may change.
    (folder / FILE).write_bytes(page.encode())


def _decided(replay: Replay) -> list[tuple[str, str]]:
    """The flights by which a review can name it."""
    return replay.flights if replay.is_encounter else replay.flights[:1]


def _entry(
    number: int, replays: Sequence[Replay], times: dict[str, list[tuple[dt.datetime, int]]]
) -> Row:
    replay = replays[number]
    row = replay.row

    def others(flight: str) -> list[int]:
        return [
            n
            for time, n in times[flight]
            if n != number
            and time - REVIEW_REACH <= row["time"] <= ended(replays[n].row) + REVIEW_REACH
        ]

    # Name the flight whose other events this would touch least, departures above all.
    near, name = min(
        ((others(flight), name) for flight, name in _decided(replay)),
        key=lambda pair: sum(1 + 99 * (not replays[n].is_encounter) for n in pair[0]),
    )
    where = f"{row['review_file']}, line {row['review_line']}" if row["review_file"] else ""
    return {
        "kind": "encounter" if replay.is_encounter else "departure",
        "time": row["time"].isoformat(timespec="seconds") + "Z",
        "callsign": name,
        "flights": visible(" and ".join(own for _, own in _decided(replay))),
        "what": visible(described(replay)),
        "route": visible(row.get("route") or ""),
        "share": replay.share and float(f"{replay.share:.3g}"),
        "status": row["status"],
        "review": visible("; ".join(filter(None, [where, row["note"]]))),
        "near": len(near),
        "span": [round((end - row["time"]).total_seconds()) for end in (replay.start, replay.end)],
    }


def _packed(tracks: Sequence[Track]) -> Iterator[str]:
    """As text, since the JSON of millions of numbers is slow to write and to load."""
    points = np.concatenate([np.empty((0, len(_UNITS))), *(track.points for track in tracks)])
    whole = np.rint(points / _UNITS).astype(np.int64)
    edges = np.cumsum([0, *(len(track.points) for track in tracks)])
    steps = np.diff(whole, axis=0, prepend=0)
    steps[edges[:-1]] = whole[edges[:-1]]
    lines = pl.DataFrame(steps, orient="row").write_csv(include_header=False, line_terminator=",")
    commas = np.append(-1, np.flatnonzero(np.frombuffer(lines.encode(), np.uint8) == ord(",")))
    ends = commas[len(_UNITS) * edges].tolist()
    return (lines[before + 1 : after] for before, after in itertools.pairwise(ends))
