"""The faults of surveillance data that no single row shows.

Only what an aircraft cannot have done is removed. A real excursion is smooth, however far it goes,
and it is the tail that the risk depends on.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from estimators.arrays import HOUR_US, SECOND_US, Flags, Ints, in_blocks
from models.laws import Floats

DUPLICATE = "another position has the same time"
# No airliner covers more ground than this. The slack allows for clock and radar errors.
MAX_SPEED_KT = 900.0
JUMP_SLACK_NM = 10.0
IRREGULAR_SLACK_NM = 2.0
AIRBORNE_FT = 5_000
CRUISE_FT, CRUISE_KT = 10_000, 250
# That of a turn at 45° of bank.
MAX_ACCELERATION_NM_S2 = 0.0053
SPIKE_NM, SPIKE_TIMES_NOISE = 1.0, 12
# Fewer positions than this, as just before midnight, cannot show how noisy a track is.
MIN_POSITIONS_FOR_NOISE = 7
SPIKE_FT, MAX_CLIMB_FT_S = 400, 70
NEIGHBOUR_US = 300 * SECOND_US


@dataclass(frozen=True)
class Reports:
    """Positions in the order of identity and time."""

    identity: Ints
    time_us: Ints
    latitude: Floats
    longitude: Floats
    altitude_ft: Floats

    def __getitem__(self, rows: Ints | Flags | slice) -> "Reports":
        return Reports(*(values[rows] for values in vars(self).values()))

    def offset_nm(self, to: "Reports") -> tuple[Floats, Floats]:
        east_deg = to.longitude - self.longitude
        east_deg -= 360 * np.rint(east_deg / 360)
        squeeze = np.cos(np.radians(self.latitude, dtype=np.float32))
        return east_deg * (60 * squeeze), (to.latitude - self.latitude) * 60

    def reaches(self, to: "Reports", slack_nm: float = JUMP_SLACK_NM) -> Flags:
        east_nm, north_nm = self.offset_nm(to)
        limit_nm = MAX_SPEED_KT / HOUR_US * (to.time_us - self.time_us) + slack_nm
        near = east_nm * east_nm + north_nm * north_nm <= limit_nm * limit_nm
        return np.asarray(near & (self.identity == to.identity))


def find_faults(reports: Reports) -> dict[str, Ints]:
    """The rows to remove, by reason."""
    tests = {
        DUPLICATE: _duplicates,
        "position repeated under a later time": _frozen,
        "altitude of 0 in cruise": _zero_altitudes,
        "lone altitude spike": _altitude_spikes,
        "lone position spike": _position_spikes,
    }
    rows, faults = np.arange(len(reports.identity)), {}
    for reason, test in tests.items():
        found = test(reports) if len(rows) > 1 else rows[:0]
        if len(found):
            faults[reason] = rows[found]
            kept = np.ones(len(rows), dtype=bool)
            kept[found] = False
            rows, reports = rows[kept], reports[kept]
    return faults


def _duplicates(r: Reports) -> Ints:
    later = np.flatnonzero(r.time_us[1:] == r.time_us[:-1]) + 1
    return later[r[later - 1].reaches(r[later])]


def _frozen(r: Reports) -> Ints:
    later = (
        np.flatnonzero((r.latitude[1:] == r.latitude[:-1]) & (r.longitude[1:] == r.longitude[:-1]))
        + 1
    )
    return later[_close(r, later - 1, later) & (r.altitude_ft[later] >= AIRBORNE_FT)]


def _zero_altitudes(r: Reports) -> Ints:
    """Next to cruising altitudes, and moving faster than anything on the ground."""
    zero = np.flatnonzero(r.altitude_ft == 0)
    real = np.flatnonzero(r.altitude_ft != 0) if len(zero) else zero
    if not len(real):
        return real
    place = np.searchsorted(real, zero)
    high, fast = np.zeros((2, len(zero)), dtype=bool)
    for side in (0, 1):
        nearest = real[(place - 1 + side).clip(0, len(real) - 1)]
        high |= (r.identity[nearest] == r.identity[zero]) & (r.altitude_ft[nearest] >= CRUISE_FT)
        other = (zero - 1 + 2 * side).clip(0, len(r.identity) - 1)
        hours = np.abs(r.time_us[other] - r.time_us[zero]) / HOUR_US
        fast |= _close(r, zero, other) & (
            np.hypot(*r[zero].offset_nm(r[other])) > CRUISE_KT * hours
        )
    return zero[high & fast]


def _altitude_spikes(r: Reports) -> Ints:
    climb_ft = np.diff(r.altitude_ft)
    steep = np.abs(climb_ft) > SPIKE_FT + MAX_CLIMB_FT_S / SECOND_US * np.diff(r.time_us)
    at = np.flatnonzero(steep[:-1] & steep[1:]) + 1
    returns = np.abs(climb_ft[at - 1] + climb_ft[at]) < np.abs(climb_ft[at]) / 2
    lone = ~np.isin(at - 1, at) | ~np.isin(at + 1, at)
    return at[returns & lone & _close(r, at - 1, at) & _close(r, at, at + 1)]


def _position_spikes(r: Reports) -> Ints:
    """Farther from the line between its neighbours than any turn, where they lie smoothly."""
    a, b, c = r[:-2], r[1:-1], r[2:]
    miss_nm = np.pad(in_blocks(len(b.identity), lambda at: _miss_nm(a[at], b[at], c[at])), 1)
    at = np.flatnonzero(miss_nm > SPIKE_NM)
    at = at[_close(r, at - 1, at) & _close(r, at, at + 1)]
    at = at[miss_nm[at] > SPIKE_NM + _widest_turn_nm(r, at)]
    at = at[r[at - 1].reaches(r[at + 1], IRREGULAR_SLACK_NM)]
    at = at[_smooth_without(r, at, miss_nm, -1) & _smooth_without(r, at, miss_nm, 1)]
    # In a noisy track a wild point is part of the noise, which belongs in the fit.
    return at[miss_nm[at] > SPIKE_TIMES_NOISE * _noise_nm(r, at, miss_nm)] if len(at) else at


def _widest_turn_nm(r: Reports, at: Ints) -> Floats:
    """How far an aircraft can get from the line between the neighbours of these rows."""
    before_s, after_s = ((r.time_us[at + k] - r.time_us[at + k - 1]) / SECOND_US for k in (0, 1))
    return MAX_ACCELERATION_NM_S2 * before_s * after_s / 2


def _smooth_without(r: Reports, at: Ints, miss_nm: Floats, side: int) -> Flags:
    """Whether the neighbour on one side lies in line once these rows are gone."""
    beyond = (at + 2 * side).clip(0, len(miss_nm) - 1)
    without_nm = _miss_nm(r[beyond], r[at + side], r[at - side])
    return (without_nm < miss_nm[at] / 4) | ~_close(r, at + side, beyond)


def _noise_nm(r: Reports, at: Ints, miss_nm: Floats) -> Floats:
    """The usual miss in the tracks of these rows."""
    own = np.isin(r.identity, r.identity[at])
    noise = (
        pl.DataFrame({"identity": r.identity[own], "nm": miss_nm[own]})
        .group_by("identity")
        .agg(pl.when(pl.len() >= MIN_POSITIONS_FOR_NOISE).then(pl.col("nm").median()))
        .fill_null(np.inf)
        .sort("identity")
    )
    return noise["nm"].to_numpy()[np.searchsorted(noise["identity"], r.identity[at])]


def _miss_nm(before: Reports, middle: Reports, after: Reports) -> Floats:
    """From the middle position to where steady flight between the others would put it."""
    span_us = after.time_us - before.time_us
    part = (middle.time_us - before.time_us) / np.where(span_us == 0, 1, span_us)
    (east_a, north_a), (east_b, north_b) = middle.offset_nm(before), middle.offset_nm(after)
    east_nm, north_nm = east_a + part * (east_b - east_a), north_a + part * (north_b - north_a)
    return np.asarray(np.sqrt(east_nm * east_nm + north_nm * north_nm))


def _close(r: Reports, a: Ints, b: Ints) -> Flags:
    same = r.identity[a] == r.identity[b]
    return np.asarray(same & (np.abs(r.time_us[a] - r.time_us[b]) <= NEIGHBOUR_US))
