"""Which feed each position comes from: the one that its row names, or else its file."""

import datetime as dt
import posixpath
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
import polars as pl

from estimators.arrays import Ints, group_edges
from estimators.tracks.identities import KINDS, Tracks, numbered
from estimators.tracks.motion import Reports, miss_nm

# Files that follow one another often share their last few seconds.
MIN_OVERLAP = dt.timedelta(minutes=1)
# So many files of one aircraft each are an export by flight.
MIN_FLIGHT_FILES = 4
Span = tuple[dt.datetime, dt.datetime]
_ENDINGS = r"(\.[A-Za-z][A-Za-z0-9]{1,6}){1,2}(?=$|: )"
_DATE = r"(?<!\d)20\d\d([-_./]?)(0\d|1[0-2])(\1[0-3]\d([-_T ]?\d\d(?:[-_:h]?\d\d){0,2}Z?)?)?(?!\d)"


def with_files(files: Mapping[str, Sequence[pl.DataFrame]]) -> list[pl.DataFrame]:
    """The parts of one day's files. If the files may be several feeds, `file` names their feeds."""
    spans = {name: _span(parts) for name, parts in files.items()}
    feeds = _feeds_of(files, spans) if _overlap(list(spans.values())) else {}
    if len({*feeds.values()}) < 2:
        return [part for parts in files.values() for part in parts]
    return [
        part.hstack([pl.repeat(feeds[name], part.height, eager=True).alias("file")])
        for name, parts in files.items()
        for part in parts
    ]


def with_feeds(rows: pl.DataFrame) -> pl.DataFrame:
    """With `feed`, a number for each source of each file, if there are several."""
    given = [pl.col(name) for name in ("file", "source") if name in rows and rows[name].count()]
    if not given:
        return rows
    feed = np.zeros(rows.height, dtype=np.int64)
    for column in rows.select(name.fill_null("") for name in given):
        own, names = numbered(column)
        feed = feed * len(names) + own
    return rows.with_columns(feed=feed) if feed.any() else rows


def with_sources(tracks: Tracks) -> Tracks:
    """Rows that name no source take their file's name, if the files prove to be several feeds."""
    if "file" not in tracks.rows:
        return tracks
    file = numbered(tracks.rows["file"])[0][tracks.order]
    shared = in_several(tracks.reports, file)
    if _are_parts_of_one(tracks, shared, file[shared]):
        return replace(tracks, rows=with_feeds(tracks.rows.drop("file", "feed")))
    return replace(
        tracks, rows=tracks.rows.with_columns(pl.col("source").fill_null(pl.col("file")))
    )


def in_several(r: Reports, feed: Ints) -> Ints:
    """The reports of the identities that more than one feed has."""
    return r.tracks_of(np.flatnonzero((np.diff(feed) != 0) & (np.diff(r.identity) == 0)))


def feed_by_feed(r: Reports, feed: Ints) -> tuple[Ints, Reports]:
    """The order and the reports, with an identity for each aircraft in each feed."""
    key = r.identity * (feed.max() + 1) + feed
    order = np.argsort(key, kind="stable")
    number = np.cumsum(np.diff(key[order], prepend=key[order[0]]) > 0)
    return order, replace(r[order], identity=number)


def _are_parts_of_one(tracks: Tracks, shared: Ints, feed: Ints) -> bool:
    """Whether the files only divide or repeat the rows of one feed.

    Put together, they then have the same ids, a steady rate, and no more kinks than each alone.
    """
    r = tracks.reports[shared]
    is_new = np.ones(len(r), dtype=bool)
    is_new[1:] = (np.diff(r.time_us) != 0) | (np.abs(r[:-1].move_nm(r[1:])) > 0.001)
    is_step = r.are_close(slice(-1), slice(1, None))
    changes = np.flatnonzero(is_step & (feed[1:] != feed[:-1]))
    ids = tracks.rows.select("flight_id", "track_number")
    before, after = (ids[tracks.order[shared[changes + k]]] for k in (0, 1))
    if any(before[name].ne_missing(after[name]).sum() > len(changes) / 2 for name in ids.columns):
        return False
    r, feed = r[is_new], feed[is_new]
    is_step = r.are_close(slice(-1), slice(1, None))
    is_change, steps_us = is_step & (feed[1:] != feed[:-1]), np.diff(r.time_us)
    # One change for each aircraft is a handover from file to file.
    if is_change.sum() <= len(group_edges(r.identity)[0]):
        return True
    if np.quantile(steps_us[is_change], 0.1) < np.median(steps_us[is_step]) / 2:
        return False
    mixed_nm = miss_nm(r[:-2], r[1:-1], r[2:])[is_change[1:] & is_step[:-1]]
    _, each = feed_by_feed(r, feed)
    own_nm = miss_nm(each[:-2], each[1:-1], each[2:])[each.are_close(slice(-2), slice(2, None))]
    return not (len(own_nm) and len(mixed_nm)) or bool(
        np.median(mixed_nm) <= 1.2 * np.median(own_nm) + 0.001
    )


def _feeds_of(
    files: Mapping[str, Sequence[pl.DataFrame]], spans: Mapping[str, Span]
) -> dict[str, str]:
    """Names that differ only in their digits are of one feed, unless their times overlap."""
    singles = [name for name, parts in files.items() if _is_one_aircraft(parts)]
    feeds = {}
    if len(singles) >= MIN_FLIGHT_FILES:
        feeds = {name: _tidy(_folder_of(name)) or "flights" for name in singles}
    alike = defaultdict(list)
    for name in files.keys() - feeds.keys():
        alike[re.sub(r"\d+", "", _tidy(name))].append(name)
    for pattern, names in alike.items():
        is_series = len({*map(_tidy, names)}) > 1 and not _overlap([spans[name] for name in names])
        feeds |= {name: (_tidy(pattern) if is_series else _tidy(name)) or name for name in names}
        if len({feeds[name] for name in names}) == 1 and _overlap([spans[name] for name in names]):
            feeds |= {name: name for name in names}
    return feeds


def _tidy(name: str) -> str:
    """Without its date and its ending, so that a feed keeps its name from day to day."""
    bare = re.sub(_DATE, "", re.sub(_ENDINGS, "", name))
    return "/".join(filter(None, (part.strip("-_. ") for part in re.split("/|: ", bare))))


def _folder_of(name: str) -> str:
    return posixpath.dirname(name.replace(": ", "/"))


def _is_one_aircraft(parts: Sequence[pl.DataFrame]) -> bool:
    kind = next((kind for kind in KINDS if all(kind in part for part in parts)), None)
    if kind is None:
        return False
    names = pl.concat(part[kind] for part in parts)
    return bool(names.eq_missing(names[0]).all())


def _span(parts: Sequence[pl.DataFrame]) -> Span:
    times = pl.concat(part["time"] for part in parts)
    return cast(Span, (times.min(), times.max()))


def _overlap(spans: Sequence[Span]) -> bool:
    reached = dt.datetime.min
    for first, last in sorted(spans):
        if min(reached, last) - first >= MIN_OVERLAP:
            return True
        reached = max(reached, last)
    return False
