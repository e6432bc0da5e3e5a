"""What each passage of a stretch gives to the deviation fit, and what the filters leave out."""

import numpy as np
import polars as pl

from estimators.arrays import SECOND_US, Columns, Flags, Ints, group_edges, medians
from estimators.routes.lane_sums import (
    PROFILE_BANDS,
    PROFILE_STEPS,
    left_after_filters,
    signed_and_timed,
    summed_by_bin,
    summed_by_cell,
)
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
        self._cross_nm, self._seconds = signed_and_timed(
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
        first, bins, seconds, moment = summed_by_bin(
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
        seconds = summed_by_cell(
            *(self._at, self._passage, self._cross_nm, self._seconds),
            *(m.along_nm, m.inside, kept),
            *(lane.start_nm, lane.end_nm, lane.corridor_nm),
        )
        cells = np.flatnonzero(seconds)
        return {"cell": cells, "ms": np.rint(1000 * seconds[cells]).astype(np.int64)}

    def filters(self, kept: Flags) -> Columns:
        """For each flight that entered the corridor, its positions left after each filter."""
        m = self._m
        first, counts = left_after_filters(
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
