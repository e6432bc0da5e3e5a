"""Which flights may be near each other, without trying all pairs.

A minute of a track is a ball in space. A k-d tree gives the balls of one minute and one layer of
height that come near each other, and only those are followed tick by tick.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from estimators.arrays import Floats, Ints, group_edges, ranges
from estimators.encounters.paths import Ticks, length
from estimators.tracks.trajectories import flight_level

TICKS_PER_BALL = 6
MAX_REACH_FT = 2_000
# Farther than any two balls can reach, so that minutes and layers stay apart in the tree.
_APART_NM = 10_000.0
_LAYERS_PER_MINUTE = 128


class Balls:
    def __init__(self, ticks: Ticks) -> None:
        self._ticks, self._steps = ticks, np.flatnonzero(ticks.begins)
        minute = ticks.tick[self._steps] // TICKS_PER_BALL
        self._edges, ends = group_edges(ticks.flight[self._steps], minute)
        self._minute = minute[self._edges]
        self._first, self._last = self._steps[self._edges], self._steps[ends]
        self._centre = (ticks.xyz[:, self._first] + ticks.xyz[:, self._last + 1]) / 2
        centres = np.repeat(self._centre, ends - self._edges + 1, axis=1)
        spokes_nm = length(ticks.xyz[:, self._steps] - centres)
        self._radius_nm = np.maximum.reduceat(spokes_nm, self._edges)

    def at_levels_apart(self, levels: int, reach_nm: float) -> tuple[Ints, Ints]:
        """Steps of two flights at one tick, the lower first, that may come within reach."""
        low, high = self._ticks.levels
        lowest, highest = (level // 10 for level in self._extremes(self._ticks.level))
        ball, layer = self._in_layers(lowest.clip(min=low // 10), highest.clip(max=high // 10))
        if not len(ball):
            return ball, ball
        below, above = (self._tree(ball, layer - up) for up in (0, levels))
        limit_nm = reach_nm + 2 * self._radius_nm[ball].max()
        near = below.sparse_distance_matrix(above, limit_nm, output_type="ndarray")
        return self._shared_steps(ball[near["i"]], ball[near["j"]], near["v"], reach_nm)

    def at_one_level(self, reach_nm: float, reach_ft: float) -> tuple[Ints, Ints]:
        """Steps of two flights at one tick, in their order, that may come within both reaches."""
        low, high = self._ticks.levels
        lowest_ft, highest_ft = self._extremes(self._ticks.altitude_ft)
        # Two that are within reach both come to the altitude halfway between them.
        lowest = flight_level(lowest_ft - reach_ft / 2).clip(min=low - MAX_REACH_FT // 100) // 10
        highest = flight_level(highest_ft + reach_ft / 2).clip(max=high + MAX_REACH_FT // 100) // 10
        ball, layer = self._in_layers(lowest, highest)
        if not len(ball):
            return ball, ball
        limit_nm = reach_nm + 2 * self._radius_nm[ball].max()
        near = ball[self._tree(ball, layer).query_pairs(limit_nm, output_type="ndarray")]
        count = len(self._first)
        a, b = np.divmod(np.unique(near.min(axis=1) * count + near.max(axis=1)), count)
        return self._shared_steps(a, b, length(self._centre[:, a] - self._centre[:, b]), reach_nm)

    def _extremes(self, values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """The least and the greatest value in each ball."""
        at_starts, at_end = values[self._steps], values[self._last + 1]
        return (
            np.minimum(np.minimum.reduceat(at_starts, self._edges), at_end),
            np.maximum(np.maximum.reduceat(at_starts, self._edges), at_end),
        )

    def _in_layers(self, lowest: Ints, highest: Ints) -> tuple[Ints, Ints]:
        """Each ball once for every layer that it is in, with that layer in its own minute."""
        layer, ball = ranges(lowest, np.maximum(highest, lowest - 1))
        first_minute = self._minute.min(initial=2**62)
        return ball, (self._minute[ball] - first_minute) * _LAYERS_PER_MINUTE + layer

    def _tree(self, ball: Ints, layer: Ints) -> KDTree:
        points = np.column_stack([_APART_NM * layer, *self._centre[:, ball]])
        return KDTree(points, leafsize=32, compact_nodes=False, balanced_tree=False)

    def _shared_steps(
        self, a: Ints, b: Ints, apart_nm: Floats, reach_nm: float
    ) -> tuple[Ints, Ints]:
        """Of the balls that are within reach, the steps that both have, tick by tick."""
        close = (apart_nm <= reach_nm + self._radius_nm[a] + self._radius_nm[b]) & (a != b)
        a, b = a[close], b[close]
        first_tick, last_tick = self._ticks.tick[self._first], self._ticks.tick[self._last]
        start = np.maximum(first_tick[a], first_tick[b])
        end = np.minimum(last_tick[a], last_tick[b])
        tick, pair = ranges(start, np.maximum(end, start - 1))
        row_of_tick_0 = self._first - first_tick
        return row_of_tick_0[a][pair] + tick, row_of_tick_0[b][pair] + tick
