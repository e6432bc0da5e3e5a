"""Where each passage is across the route at a few places, and how rough its track is there."""

import math

import numpy as np

from estimators.arrays import MINUTE_US, Columns, Flags, Floats, Ints
from estimators.compiled import kernel
from estimators.routes.matching import Matched
from estimators.routes.stretches import Lane

STATIONS = 8
# Of the six positions around a place. Over longer, a flight's own wandering looks like noise.
MAX_SPAN_US = 6 * MINUTE_US


def cross_sections(m: Matched, lane: Lane) -> Columns:
    """`cross_nm` is to the right of the route as it is listed, whichever way the flight goes."""
    step_nm = (lane.end_nm - lane.start_nm) / STATIONS
    rows = _steps_over_stations(
        *(m.first, m.last, m.inside & ~m.in_turn, m.clock_us, m.along_nm), lane.start_nm, step_nm
    )
    a, station = rows[rows > 0], np.nonzero(rows)[1]
    to_go_nm = lane.start_nm + (station + 0.5) * step_nm - m.along_nm[a]
    part = to_go_nm / (m.along_nm[a + 1] - m.along_nm[a])
    return {
        "passage": m.passage[a],
        "station": station,
        "cross_nm": m.cross_nm[a] + part * (m.cross_nm[a + 1] - m.cross_nm[a]),
        # Of the variance of one position's noise, what is left between two.
        "noise_share": part**2 + (1 - part) ** 2,
        "near_kink_nm": _kink_nm(m, a, 1),
        "far_kink_nm": _kink_nm(m, a, 2),
    }


@kernel
def _steps_over_stations(
    first: Ints,
    last: Ints,
    usable: Flags,
    clock_us: Ints,
    along_nm: Floats,
    start_nm: float,
    step_nm: float,
) -> Ints:
    """For each passage and station, the first row to step over it amid six usable ones, or 0."""
    rows = np.zeros((len(first), STATIONS), np.int64)
    for passage in range(len(first)):
        run, passed = 0, 0
        for after in range(first[passage], last[passage] - 1):
            before = passed
            passed = min(max(math.floor((along_nm[after] - start_nm) / step_nm + 0.5), 0), STATIONS)
            run = run + 1 if usable[after] else 0
            if passed == before or run < 4 or not (usable[after + 1] and usable[after + 2]):
                continue
            # Radar error along the track can take a flight over one place twice.
            station = min(before, passed)
            if (
                not rows[passage, station]
                and clock_us[after + 2] - clock_us[after - 3] <= MAX_SPAN_US
            ):
                rows[passage, station] = after - 1
    return rows


def _kink_nm(m: Matched, at: Ints, apart: int) -> Floats:
    """From the line between two neighbours, scaled so that white noise keeps its own size."""
    before, after = at - apart, at + apart
    span_us = np.maximum(m.clock_us[after] - m.clock_us[before], 1)
    part = (m.clock_us[at] - m.clock_us[before]) / span_us
    line_nm = m.cross_nm[before] + part * (m.cross_nm[after] - m.cross_nm[before])
    return np.asarray((m.cross_nm[at] - line_nm) / np.sqrt(1 + part**2 + (1 - part) ** 2))
