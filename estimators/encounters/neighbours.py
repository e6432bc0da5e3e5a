"""Which flights may be near each other, without trying all pairs.

A minute of a track is a ball in space. The balls of each minute are put in order along one axis, so
that each is tried only against the next few. Those that come near are followed tick by tick.
"""

import math

import numpy as np

from estimators.arrays import Floats, Ints, ranges
from estimators.compiled import kernel
from estimators.encounters.paths import Ticks
from estimators.tracks.trajectories import flight_level

TICKS_PER_BALL = 6
MAX_REACH_FT = 2_000
# Farther than any two balls can be, so that the minutes sort one after another.
_APART_NM = 65_536.0


class Balls:
    """No reach that is asked for may be wider than those that it is made with."""

    def __init__(self, ticks: Ticks, reach_nm: float, reach_ft: float) -> None:
        self._ticks = ticks
        steps, minute = np.flatnonzero(ticks.begins), ticks.tick // TICKS_PER_BALL
        is_first = np.ones(len(steps) + 1, dtype=bool)
        is_first[1:-1] = (np.diff(steps) > 1) | (np.diff(minute)[steps[:-1]] != 0)
        self._first, self._last = steps[is_first[:-1]], steps[is_first[1:]]
        balls = _balls(ticks.xyz, ticks.altitude_ft, self._first, self._last)
        self._lowest_ft, self._highest_ft = balls[:, 4], balls[:, 5]
        axis = np.argmax([np.var(balls[::16, n]) for n in range(3)]) if len(balls) else 0
        place_nm = (minute[self._first] - minute.min(initial=2**62)) * _APART_NM + balls[:, axis]
        order = np.argsort(place_nm)
        # Heights are compared by whole levels, which can add one to the reach.
        pairs, self._gap_nm = _near_pairs(
            balls.take(order, 0),
            place_nm[order],
            balls[:, 3].max(initial=0),
            reach_nm,
            reach_ft + 1000,
        )
        self._a, self._b = np.sort(order[pairs].reshape(-1, 2).T, axis=0)

    def at_levels_apart(self, levels: int, reach_nm: float) -> tuple[Ints, Ints]:
        """Steps of two flights at one tick, the lower first, that may come within reach."""
        low, high = self._ticks.levels
        near = self._gap_nm <= reach_nm
        a, b = np.append(self._a[near], self._b[near]), np.append(self._b[near], self._a[near])
        lowest = flight_level(self._lowest_ft[[a, b]]).clip(min=low // 10 * 10) - [
            [0],
            [10 * levels],
        ]
        highest = flight_level(self._highest_ft[[a, b]]).clip(max=high) - [[0], [10 * levels]]
        shared = lowest.max(axis=0) <= highest.min(axis=0)
        return self._shared_steps(a[shared], b[shared])

    def at_one_level(self, reach_nm: float, reach_ft: float) -> tuple[Ints, Ints]:
        """Steps of two flights at one tick, in their order, that may come within both reaches."""
        low, high = self._ticks.levels
        a, b = (ball[self._gap_nm <= reach_nm] for ball in (self._a, self._b))
        # Two that are within reach both come to the altitude halfway between them.
        lowest = flight_level(self._lowest_ft[[a, b]].max(axis=0) - reach_ft / 2)
        highest = flight_level(self._highest_ft[[a, b]].min(axis=0) + reach_ft / 2)
        beyond = MAX_REACH_FT // 100
        shared = lowest.clip(min=low - beyond) // 10 <= highest.clip(max=high + beyond) // 10
        return self._shared_steps(a[shared], b[shared])

    def _shared_steps(self, a: Ints, b: Ints) -> tuple[Ints, Ints]:
        """The steps that both balls have, tick by tick."""
        first, last = self._first[[a, b]], self._last[[a, b]]
        start, end = self._ticks.tick[first].max(axis=0), self._ticks.tick[last].min(axis=0)
        tick, pair = ranges(start, np.maximum(end, start - 1))
        row_of_tick_0 = first - self._ticks.tick[first]
        return row_of_tick_0[0][pair] + tick, row_of_tick_0[1][pair] + tick


@kernel
def _balls(xyz: Floats, altitude_ft: Floats, first: Ints, last: Ints) -> Floats:
    """A row for each run of steps: its middle, its radius, and its least and greatest altitude."""
    balls = np.empty((len(first), 6))
    for n in range(len(first)):
        start, end = first[n], last[n] + 1
        x = (xyz[0, start] + xyz[0, end]) / 2
        y = (xyz[1, start] + xyz[1, end]) / 2
        z = (xyz[2, start] + xyz[2, end]) / 2
        squared_nm2, lowest_ft, highest_ft = 0.0, np.inf, -np.inf
        for row in range(start, end + 1):
            spoke_nm2 = (xyz[0, row] - x) ** 2 + (xyz[1, row] - y) ** 2 + (xyz[2, row] - z) ** 2
            squared_nm2 = max(squared_nm2, spoke_nm2)
            lowest_ft = min(lowest_ft, altitude_ft[row])
            highest_ft = max(highest_ft, altitude_ft[row])
        for column, value in enumerate((x, y, z, math.sqrt(squared_nm2), lowest_ft, highest_ft)):
            balls[n, column] = value
    return balls


@kernel
def _near_pairs(
    balls: Floats, place_nm: Floats, widest_nm: float, reach_nm: float, reach_ft: float
) -> tuple[Ints, Floats]:
    """The two balls of each pair in turn, and the gap between them. `place_nm` is in order."""
    pairs, gaps_nm = [], []
    for a in range(len(balls)):
        limit_nm = place_nm[a] + balls[a, 3] + reach_nm + widest_nm
        for b in range(a + 1, len(balls)):
            if place_nm[b] > limit_nm:
                break
            apart_nm2 = 0.0
            for axis in range(3):
                apart_nm2 += (balls[a, axis] - balls[b, axis]) ** 2
            radii_nm = balls[a, 3] + balls[b, 3]
            apart_ft = max(balls[a, 4] - balls[b, 5], balls[b, 4] - balls[a, 5])
            if (apart_nm2 <= (reach_nm + radii_nm) ** 2) & (apart_ft <= reach_ft):
                pairs.append(a)
                pairs.append(b)
                gaps_nm.append(math.sqrt(apart_nm2) - radii_nm)
    return np.array(pairs), np.array(gaps_nm)
