"""The parts of each passage that are flown at one level: the traffic that an intruder meets."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from estimators.arrays import HOUR_US, SECOND_US, Columns, Flags, Floats, Ints, chosen
from estimators.compiled import kernel
from estimators.routes.matching import Matched
from estimators.routes.stretches import Lane, Stretch
from estimators.tracks.trajectories import Tracks
from models.seen_errors import SAME_LEVEL_FT


def level_runs(tracks: Tracks, m: Matched, lane: Lane) -> Columns:
    """Places are shares of the stretch, and `heading` is 1 in the order of the route's fixes."""
    counts = m.inside & m.in_band & ~m.labelled_elsewhere
    first, last, steady_us = _runs(
        m.first, m.last, counts, m.rows, m.clock_us, tracks.level, tracks.altitude_ft, SAME_LEVEL_FT
    )
    passage = m.passage[first]
    start, end = m.first[passage], m.last[passage]
    nm_per_us = (m.along_nm[end] - m.along_nm[start]) / (m.clock_us[end] - m.clock_us[start])
    # A run reaches halfway to the next. A passage reaches a step farther, to where it may begin.
    before = np.where(first == start, m.clock_us[first] - m.clock_us[start + 1], 0)
    after = np.where(last == end, m.clock_us[last] - m.clock_us[end - 1], 0)
    before += (m.clock_us[np.maximum(first - 1, start)] - m.clock_us[first]) // 2
    after += (m.clock_us[np.minimum(last + 1, end)] - m.clock_us[last]) // 2
    columns: Columns = {}
    for name, edge, row, beyond_us in (
        ("from", "first", first, before),
        ("to", "last", last, after),
    ):
        along_nm = (m.along_nm[row] + nm_per_us * beyond_us).clip(lane.start_nm, lane.end_nm)
        time_us = tracks.time_us[m.rows[row]] + (along_nm - m.along_nm[row]) / nm_per_us
        columns[f"{name}_share"] = (along_nm - lane.start_nm) / (lane.end_nm - lane.start_nm)
        columns[f"{edge}_time"] = time_us.astype(np.int64).view("datetime64[us]")
    columns |= {
        "passage": passage,
        "flight": m.flight[first],
        "heading": m.direction[passage],
        "flight_level": tracks.level[m.rows[first]].astype(np.int64),
        "speed_kt": np.abs(nm_per_us) * HOUR_US,
        "steady_s": steady_us / SECOND_US,
    }
    return chosen(columns, columns["from_share"] != columns["to_share"])


@kernel
def _runs(
    start: Ints,
    end: Ints,
    counts: Flags,
    rows: Ints,
    clock_us: Ints,
    level: NDArray[np.int16],
    altitude_ft: Floats,
    steady_ft: float,
) -> Ints:
    """The first and last of each run of rows that count at one level, and its time close to it."""
    runs, size = np.empty((3, len(rows)), np.int64), 0
    for passage in range(len(start)):
        for n in range(start[passage], end[passage] + 1):
            if not counts[n]:
                continue
            if n > start[passage] and counts[n - 1] and level[rows[n - 1]] == level[rows[n]]:
                if abs(altitude_ft[rows[n - 1]] - 100 * level[rows[n]]) <= steady_ft:
                    runs[2, size - 1] += clock_us[n] - clock_us[n - 1]
            else:
                runs[0, size], runs[2, size], size = n, 0, size + 1
            runs[1, size - 1] = n
    return runs[:, :size]


def sampled_runs(crossings: pl.DataFrame, stretch: Stretch) -> pl.DataFrame:
    """Level runs for the flights of a traffic sample: each gate stands for halfway to the next."""
    parts = []
    for lane in stretch.lanes:
        length_nm = lane.end_nm - lane.start_nm
        share = (np.array(lane.gate_nm) - lane.start_nm) / length_nm
        edges = np.concatenate([[lane.opposed], (share[1:] + share[:-1]) / 2, [not lane.opposed]])
        low, high = np.sort([edges[:-1], edges[1:]], axis=0).clip(0, 1)
        gates = pl.DataFrame({"gate": stretch.gates, "share": share, "low": low, "high": high})
        listed = (pl.col("direction") == "forward") != lane.opposed
        rows = crossings.filter("sampled", route=lane.route.name).join(gates, "gate")
        rows = rows.with_columns(
            heading=2 * listed.cast(pl.Int64) - 1,
            from_share=pl.when(listed).then("low").otherwise("high"),
            to_share=pl.when(listed).then("high").otherwise("low"),
        )
        us_per_share = pl.col("heading") * length_nm / pl.col("speed_kt") * HOUR_US
        parts.append(
            rows.select(
                *("assessment", "passage", "flight_id", "route", "heading", "flight_level"),
                *("speed_kt", "from_share", "to_share"),
                *(
                    pl.col("time").alias(f"{edge}_time")
                    + pl.duration(microseconds=(pl.col(end) - pl.col("share")) * us_per_share)
                    for edge, end in (("first", "from_share"), ("last", "to_share"))
                ),
            )
        )
    runs = pl.concat(parts).sort("passage", "first_time")
    return (
        runs.group_by(
            pl.struct("passage", "flight_level").rle_id().alias("run"), maintain_order=True
        )
        .agg(pl.exclude("to_share", "last_time").first(), pl.col("to_share", "last_time").last())
        .drop("run")
        .filter(pl.col("from_share") != pl.col("to_share"))
        .with_columns(
            steady_s=(pl.col("last_time") - pl.col("first_time")).dt.total_seconds(), sampled=True
        )
    )
