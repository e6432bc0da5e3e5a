"""What each passage of a stretch gives to the deviation fit, and what the filters leave out."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from estimators.arrays import SECOND_US, Columns, Flags, Ints, group_edges, medians
from estimators.compiled import kernel
from estimators.routes.matching import NO_PASSAGE, Matched
from estimators.routes.stretches import Lane
from estimators.statistics.binned_errors import SIGNED_BINS, signed_bin_index
from estimators.tracks.times import LONG_STEP_US
from estimators.tracks.trajectories import Tracks
from models.laws import Floats

# What is left after each filter, in the order they apply.
FILTERS = (
    "In the corridor, at the assessed levels",
    "Not labelled with another route",
    "Flying along the route for 10 NM or more",
    "Not counted on the other route, or under another identity",
    "Outside fly-by turns",
)
STEP_SLACK = 1.1
PROFILE_STEPS, PROFILE_BANDS = 60, 61
# More than any range of deviations, so that passages sort one after another.
_PASSAGE_SPAN_NM = 32_768.0


class LaneRows:
    """The positions of a route's passages that lie in one stretch."""

    def __init__(self, tracks: Tracks, matched: Matched, lane: Lane) -> None:
        self._tracks, self._m, self._lane = tracks, matched, lane
        m = matched
        self._in_stretch = m.in_band & (m.along_nm >= lane.start_nm) & (m.along_nm <= lane.end_nm)
        self._at = np.flatnonzero(
            self._in_stretch & (m.passage != NO_PASSAGE) & ~m.labelled_elsewhere
        )
        self._passage = m.passage[self._at]
        self._cross_nm, self._seconds = _signed_and_timed(
            self._at, self._passage, m.first, m.last, m.direction, m.cross_nm, m.clock_us, SECOND_US
        )
        self._straight = ~m.in_turn[self._at]
        self._fitted = self._straight & m.inside[self._at]

    def passages(self) -> Columns:
        m, (start, end) = self._m, group_edges(self._passage)
        first, last = self._at[start], self._at[end]
        has_straight = np.logical_or.reduceat(self._straight, start)
        used = self._straight | np.repeat(~has_straight, end - start + 1)
        cross_nm, base_nm = self._cross_nm[used], self._passage[used] * _PASSAGE_SPAN_NM
        # One sort orders the values of every passage. The stable one is quick on smooth data.
        signed_nm, size_nm = (
            np.sort(base_nm + x, kind="stable") - base_nm for x in (cross_nm, np.abs(cross_nm))
        )
        edges, time = group_edges(base_nm), self._tracks.time_us.view("datetime64[us]")
        (before_s, entry), (after_s, exit_) = self._beyond(first, -1), self._beyond(last, 1)
        outer_s = self._step_s(first, -1, in_passage=True) + self._step_s(last, 1, in_passage=True)
        between_s = np.add.reduceat(self._seconds, start) - outer_s / 2
        whole = self._passage[start]
        return {
            "passage": whole,
            "low_share": np.minimum(entry, exit_),
            "high_share": np.maximum(entry, exit_),
            "sparse_share": _sparse_shares(m)[whole],
            "median_nm": medians(size_nm, *edges).round(6),
            "offset_nm": medians(signed_nm, *edges).round(6),
            "max_nm": np.where(has_straight, size_nm[edges[1]].round(6), np.nan),
            "fitted_positions": np.add.reduceat(self._fitted, start, dtype=np.int64),
            "hours": (between_s + before_s + after_s).round(3) / 3600,
            "flight": m.flight[first],
            "forward": (m.direction[m.passage[first]] > 0) != self._lane.opposed,
            "first_time": time[m.rows[first]],
            "last_time": time[m.rows[last]],
            "distance_nm": np.abs(m.along_nm[last] - m.along_nm[first]),
        }

    def _step_s(self, rows: Ints, side: int, *, in_passage: bool = False) -> Floats:
        """To the flight's next position on one side, or 0."""
        m, passage = self._m, self._m.passage[rows]
        ends = (m.first[passage], m.last[passage]) if in_passage else m.flight_edges(rows)
        return np.asarray(
            np.abs(m.clock_us[(rows + side).clip(*ends)] - m.clock_us[rows]) / SECOND_US
        )

    def _beyond(self, rows: Ints, side: int) -> tuple[Floats, Floats]:
        """The seconds flown in the stretch past these outermost rows, and the share reached.

        A flight within a step of the stretch's end flies to it. Any other gets halfway to its next
        position.
        """
        m, lane, passage = self._m, self._lane, self._m.passage[rows]
        first, last = m.first[passage], m.last[passage]
        nm_s = (
            (m.along_nm[last] - m.along_nm[first])
            / (m.clock_us[last] - m.clock_us[first])
            * SECOND_US
        )
        end_nm = np.where(side * nm_s > 0, lane.end_nm, lane.start_nm)
        to_end_s, step_s = np.abs((end_nm - m.along_nm[rows]) / nm_s), self._step_s(rows, side)
        reach_s = STEP_SLACK * np.where(step_s > 0, step_s, self._step_s(rows, -side))
        seconds = np.where(to_end_s <= reach_s, to_end_s, step_s / 2)
        share = (m.along_nm[rows] + side * nm_s * seconds - lane.start_nm) / (
            lane.end_nm - lane.start_nm
        )
        return seconds, 1 - share if lane.opposed else share

    def histograms(self) -> Columns:
        """The time each passage spent at each distance, and the sum of time by distance."""
        first, bins, seconds, moment = _summed_by_bin(
            *group_edges(self._passage),
            self._fitted,
            signed_bin_index(self._cross_nm),
            self._seconds,
            self._cross_nm,
            SIGNED_BINS,
        )
        return {"passage": self._passage[first], "bin": bins, "seconds": seconds, "moment": moment}

    def profile(self, kept: Flags) -> Columns:
        """Time spent in each cell of a grid over the corridor."""
        m, lane = self._m, self._lane
        seconds = _summed_by_cell(
            *(self._at, self._passage, self._cross_nm, self._seconds),
            *(m.along_nm, m.inside, kept),
            *(lane.start_nm, lane.end_nm, lane.corridor_nm),
        )
        cells = np.flatnonzero(seconds)
        return {"cell": cells, "ms": np.rint(1000 * seconds[cells]).astype(np.int64)}

    def filters(self, kept: Flags) -> Columns:
        """For each flight that entered the corridor, its positions left after each filter."""
        m = self._m
        first, counts = _left_after_filters(
            self._in_stretch & m.inside, m.flight, m.labelled_elsewhere, m.passage, kept, m.in_turn
        )
        return {
            "time": np.tile(self._tracks.time_us[m.rows[first]], len(FILTERS)).view(
                "datetime64[us]"
            ),
            "step": np.repeat(np.arange(1, len(FILTERS) + 1), len(first)),
            "positions": counts.T.ravel(),
        }


def _sparse_shares(m: Matched) -> Floats:
    """Of each passage's time, the share between positions that are far apart."""
    step_us = np.diff(m.clock_us)
    at = np.flatnonzero(step_us > LONG_STEP_US)
    at = at[(m.passage[at] == m.passage[at + 1]) & (m.passage[at] != NO_PASSAGE)]
    sparse_us = np.bincount(m.passage[at], step_us[at], len(m.first))
    return np.asarray(sparse_us / (m.clock_us[m.last] - m.clock_us[m.first]))


@kernel
def _signed_and_timed(
    at: Ints,
    passage: Ints,
    first: Ints,
    last: Ints,
    direction: Ints,
    cross_nm: Floats,
    clock_us: Ints,
    second_us: int,
) -> tuple[Floats, Floats]:
    """How far some rows are to the right of their direction, and the seconds each stands for.

    Those are half the time to the position before, and half to the one after, within the passage.
    """
    right_nm, seconds = np.empty(len(at)), np.empty(len(at))
    for n in range(len(at)):
        row, own = at[n], passage[n]
        before, after = max(row - 1, first[own]), min(row + 1, last[own])
        right_nm[n] = cross_nm[row] * direction[own]
        seconds[n] = (clock_us[after] - clock_us[before]) / (2 * second_us)
    return right_nm, seconds


@kernel
def _summed_by_bin(
    first: Ints, last: Ints, counts: Flags, bins: Ints, seconds: Floats, nm: Floats, bin_count: int
) -> tuple[Ints, NDArray[np.int16], NDArray[np.float32], NDArray[np.float32]]:
    """For each run of rows and each bin that it has: its first row, the bin, and the two sums."""
    owner, found = np.empty(len(bins), np.int64), np.empty(len(bins), np.int16)
    totals, moments = np.empty(len(bins), np.float32), np.empty(len(bins), np.float32)
    total, moment, size = np.zeros(bin_count), np.zeros(bin_count), 0
    for run in range(len(first)):
        low, high = bin_count, -1
        for row in range(first[run], last[run] + 1):
            if counts[row]:
                low, high = min(low, bins[row]), max(high, bins[row])
                total[bins[row]] += seconds[row]
                moment[bins[row]] += seconds[row] * nm[row]
        for own in range(low, high + 1):
            if total[own]:
                owner[size], found[size] = first[run], own
                totals[size], moments[size] = total[own], moment[own]
                total[own], moment[own], size = 0, 0, size + 1
    return owner[:size], found[:size], totals[:size], moments[:size]


@kernel
def _summed_by_cell(
    at: Ints,
    passage: Ints,
    right_nm: Floats,
    seconds: Floats,
    along_nm: Floats,
    inside: Flags,
    kept: Flags,
    start_nm: float,
    end_nm: float,
    corridor_nm: float,
) -> Floats:
    """The seconds of some rows in each cell of a grid over the corridor, step by step."""
    total = np.zeros(PROFILE_STEPS * PROFILE_BANDS)
    for n in range(len(at)):
        if inside[at[n]] and kept[passage[n]]:
            step = _place((along_nm[at[n]] - start_nm) / (end_nm - start_nm), PROFILE_STEPS)
            band = _place((right_nm[n] / corridor_nm + 1) / 2, PROFILE_BANDS)
            total[step * PROFILE_BANDS + band] += seconds[n]
    return total


def _place(share: float, count: int) -> int:
    return min(max(int(share * count), 0), count - 1)


@kernel
def _left_after_filters(
    entered: Flags, flight: Ints, elsewhere: Flags, passage: Ints, kept: Flags, in_turn: Flags
) -> tuple[Ints, Ints]:
    """Each flight's first row that has entered, and how many of those pass each filter."""
    most = flight[-1] - flight[0] + 1 if len(flight) else 0
    first, counts, size = np.empty(most, np.int64), np.zeros((most, 5), np.int64), 0
    for row in range(len(flight)):
        if not entered[row]:
            continue
        if not size or flight[row] != flight[first[size - 1]]:
            first[size], size = row, size + 1
        own = not elsewhere[row]
        along = own and passage[row] >= 0
        once = along and kept[passage[row]]
        for step, passes in enumerate((True, own, along, once, once and not in_turn[row])):
            counts[size - 1, step] += passes
    return first[:size], counts[:size]


def deviation_profile(cells: pl.DataFrame, lane: Lane) -> pl.DataFrame:
    """The cells of `LaneRows.profile`, summed and placed."""
    step_nm = (lane.end_nm - lane.start_nm) / PROFILE_STEPS
    band_nm = 2 * lane.corridor_nm / PROFILE_BANDS
    totals = cells.filter(route=lane.route.name).group_by("route", "cell").agg(pl.col("ms").sum())
    return totals.sort("cell").select(
        "route",
        along_nm=(pl.col("cell") // PROFILE_BANDS + 0.5) * step_nm + lane.start_nm,
        cross_nm=(pl.col("cell") % PROFILE_BANDS + 0.5) * band_nm - lane.corridor_nm,
        length_nm=step_nm,
        width_nm=band_nm,
        hours=pl.col("ms") / 3_600_000,
    )
