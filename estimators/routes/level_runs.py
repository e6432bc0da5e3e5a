"""The parts of each passage that are flown at one level: the traffic that an intruder meets."""

import numpy as np

from estimators.arrays import HOUR_US, SECOND_US, Columns, chosen, group_edges
from estimators.routes.matching import NO_PASSAGE, Matched
from estimators.routes.stretches import Lane
from estimators.tracks.trajectories import Tracks, flight_level
from models.seen_errors import SAME_LEVEL_FT


def level_runs(tracks: Tracks, m: Matched, lane: Lane) -> Columns:
    """Places are shares of the stretch, and `heading` is 1 in the order of the route's fixes."""
    altitude_ft = tracks.altitude_ft[m.rows]
    level = flight_level(altitude_ft)
    counts = (m.passage != NO_PASSAGE) & m.inside & m.in_band & ~m.labelled_elsewhere
    first, last = group_edges(m.passage, level, counts)
    step_us = np.diff(m.clock_us, append=m.clock_us[-1:])
    step_us[last] = 0
    steady_us = np.add.reduceat(
        step_us * (np.abs(altitude_ft - 100 * level) <= SAME_LEVEL_FT), first
    )
    first, last, steady_us = (values[counts[first]] for values in (first, last, steady_us))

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
        "flight_level": level[first],
        "speed_kt": np.abs(nm_per_us) * HOUR_US,
        "steady_s": steady_us / SECOND_US,
    }
    return chosen(columns, columns["from_share"] != columns["to_share"])
