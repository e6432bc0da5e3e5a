"""When, how high and how fast each passage crosses each gate."""

import numpy as np

from estimators.arrays import HOUR_US, SECOND_US, Columns, Flags, Ints, chosen
from estimators.compiled import kernel
from estimators.routes.matching import MARGIN_US, Matched, row_before
from estimators.routes.stretches import GATE_OVERHANG_NM, Lane
from estimators.tracks.trajectories import Tracks, flight_level
from models.laws import Floats

SPEED_WINDOW_US, TREND_US = 120 * SECOND_US, 300 * SECOND_US
# A reported speed that differs more than this from the positions' is in another unit, or stale.
SPEED_TOLERANCE = 0.25


def gate_crossings(tracks: Tracks, matched: Matched, lane: Lane) -> Columns:
    """One row for each passage and gate that it crosses, both by their numbers."""
    m, gates = matched, np.array(lane.gate_nm)
    passage = np.repeat(np.arange(len(m.first)), len(gates))
    gate = np.tile(np.arange(len(gates)), len(m.first))
    a, b = _steps_over(m, gates)

    # Where the data begins or ends just short of a gate, there is no step over it.
    extrapolated = a == b
    step_nm = np.where(extrapolated, 1, m.along_nm[b] - m.along_nm[a])
    part = np.where(extrapolated, 0, (gates[gate] - m.along_nm[a]) / step_nm)
    clock_us = m.clock_us[a] + np.rint(part * (m.clock_us[b] - m.clock_us[a])).astype(np.int64)
    row_a, row_b = m.rows[a], m.rows[b]
    reported_kt = _between(tracks.groundspeed_kt[row_a], tracks.groundspeed_kt[row_b], part)
    derived_kt, middle_us = _speed_kt(m, passage, clock_us)
    agrees = np.abs(reported_kt - derived_kt) <= SPEED_TOLERANCE * derived_kt
    speed_kt = np.where(agrees, reported_kt, derived_kt)
    short_nm = extrapolated * m.direction[passage] * (gates[gate] - m.along_nm[a])
    short_us, within_margin = _time_to_go(tracks, row_a, short_nm, speed_kt)
    # A speed from after the gate already has some of the drift that a plan made there cannot know.
    late_us = np.where(agrees, clock_us, middle_us) - (clock_us + short_us)
    at = np.flatnonzero((late_us > 0) & (within_margin | ~extrapolated))
    speed_kt[at] -= late_us[at] * _gain_kt_per_us(tracks, m, passage[at], clock_us[at], agrees[at])
    cross_nm = _between(m.cross_nm[a], m.cross_nm[b], part)
    within = (a >= m.first[passage]) & (b <= m.last[passage])
    on_route = within | (np.abs(cross_nm) <= lane.corridor_nm) | (m.labelled[a] & m.labelled[b])
    level = flight_level(_between(tracks.altitude_ft[row_a], tracks.altitude_ft[row_b], part))
    time_us = tracks.time_us[row_a] + clock_us - m.clock_us[a] + short_us
    # A route of a system need not run past all of its gates.
    is_abeam = np.abs(gates - gates.clip(lane.start_nm, lane.end_nm)) <= 2 * GATE_OVERHANG_NM
    return chosen(
        {
            "passage": passage,
            "flight": m.flight[a],
            "gate": gate,
            "time": time_us.view("datetime64[us]"),
            "flight_level": level,
            "forward": (m.direction[passage] > 0) != lane.opposed,
            "speed_kt": speed_kt,
            "cross_nm": cross_nm * m.direction[passage],
            "extrapolated": np.abs(short_us) >= SECOND_US,
            "speed_overruled": ~agrees & ~np.isnan(reported_kt),
        },
        on_route & (within_margin | ~extrapolated) & is_abeam[gate],
    )


def _gain_kt_per_us(
    tracks: Tracks, m: Matched, passage: Ints, clock_us: Ints, is_reported: Flags
) -> Floats:
    """How the speed changes from these instants on: the lesser of a short and a long trend.

    A change that comes later says nothing of the speed before. Nor does too short a passage.
    """
    speed_kt, at_us = _speed_kt(m, passage, clock_us)
    first = row_before(m.clock_us, clock_us).clip(m.first[passage], m.last[passage])

    def trend(span_us: int) -> Floats:
        later_kt, later_us = _speed_kt(m, passage, clock_us + span_us)
        last = row_before(m.clock_us, clock_us + span_us).clip(m.first[passage], m.last[passage])
        reported_kt = tracks.groundspeed_kt[m.rows[last]] - tracks.groundspeed_kt[m.rows[first]]
        gain_kt = np.where(is_reported, reported_kt, later_kt - speed_kt)
        over_us = np.where(is_reported, m.clock_us[last] - m.clock_us[first], later_us - at_us)
        usable = (over_us >= span_us / 4) & (np.abs(gain_kt) <= SPEED_TOLERANCE * speed_kt)
        return np.where(usable, gain_kt / np.maximum(over_us, 1), 0)

    return np.asarray(np.median([trend(SPEED_WINDOW_US), trend(TREND_US), 0 * speed_kt], axis=0))


def _time_to_go(
    tracks: Tracks, row: Ints, short_nm: Floats, speed_kt: Floats
) -> tuple[Ints, Flags]:
    """From a row to a gate ahead or behind, and whether the track ends there, near enough.

    Sparse reports end up to a step short. To count those few that end near a gate would leave each
    with few of its neighbours, and so lower the occupancy.
    """
    short_us = np.rint(short_nm / np.maximum(speed_kt, 1) * HOUR_US).astype(np.int64)
    flight = tracks.flight[row]
    edge_row = np.where(short_nm > 0, tracks.last_row[flight], tracks.first_row[flight])
    inner = np.where(short_nm > 0, row - 1, row + 1).clip(0, len(tracks.flight) - 1)
    margin_us = np.maximum(np.abs(tracks.time_us[row] - tracks.time_us[inner]), MARGIN_US)
    return short_us, (row == edge_row) & (np.abs(short_us) <= margin_us)


def _steps_over(m: Matched, gate_nm: Floats) -> tuple[Ints, Ints]:
    """The rows before and after each passage first reaches each gate, or its nearest row twice."""
    first, last = m.flight_edges(m.first)
    start = np.maximum(row_before(m.clock_us, m.clock_us[m.first] - MARGIN_US), first)
    end = np.minimum(np.searchsorted(m.clock_us, m.clock_us[m.last] + MARGIN_US), last)
    after = _first_past(m.along_nm, start, end, m.direction, gate_nm, np.argsort(gate_nm))
    within = start[:, None], end[:, None]
    return (after - 1).clip(*within).ravel(), after.clip(*within).ravel()


@kernel
def _first_past(
    along_nm: Floats, start: Ints, end: Ints, direction: Ints, gate_nm: Floats, order: Ints
) -> Ints:
    """For each run of rows and each gate, the first that is at it or past it, or else `end` + 1."""
    after = np.empty((len(start), len(order)), np.int64)
    for run in range(len(start)):
        row, way = start[run], direction[run]
        for n in range(len(order)):
            gate = order[n if way > 0 else -1 - n]
            while row <= end[run] and way * along_nm[row] < way * gate_nm[gate]:
                row += 1
            after[run, gate] = row
    return after


def _speed_kt(m: Matched, passage: Ints, clock_us: Ints) -> tuple[Floats, Ints]:
    """Ground speed from the positions of the passage around each instant, and their middle."""
    first, last = m.first[passage], m.last[passage]
    from_us = np.minimum(clock_us - SPEED_WINDOW_US // 2, m.clock_us[last] - SPEED_WINDOW_US)
    from_us = np.maximum(from_us, m.clock_us[first])
    a = row_before(m.clock_us, from_us).clip(first, last)
    b = np.searchsorted(m.clock_us, from_us + SPEED_WINDOW_US).clip(first, last)
    distance_nm = np.hypot(m.along_nm[b] - m.along_nm[a], m.cross_nm[b] - m.cross_nm[a])
    speed_kt = distance_nm / np.maximum(m.clock_us[b] - m.clock_us[a], 1) * HOUR_US
    return speed_kt, (m.clock_us[a] + m.clock_us[b]) // 2


def _between(start: Floats, end: Floats, part: Floats) -> Floats:
    return start + part * (end - start)
