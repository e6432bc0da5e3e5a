"""Rows that repeat another, and single false positions and altitudes."""

import numpy as np

from estimators.arrays import HOUR_US, Flags, Floats, Ints
from estimators.tracks.motion import IRREGULAR_SLACK_NM, Reports, miss_nm, widest_turn_nm

AIRBORNE_FT = 5_000
CRUISE_FT, CRUISE_KT = 10_000, 250
SPIKE_NM, SPIKE_TIMES_NOISE = 1.0, 12


def duplicates(r: Reports) -> Ints:
    later = np.flatnonzero(r.time_us[1:] == r.time_us[:-1]) + 1
    return later[r[later - 1].reaches(r[later])]


def frozen(r: Reports) -> Ints:
    later = (
        np.flatnonzero((r.latitude[1:] == r.latitude[:-1]) & (r.longitude[1:] == r.longitude[:-1]))
        + 1
    )
    return later[r.are_close(later - 1, later) & (r.altitude_ft[later] >= AIRBORNE_FT)]


def zero_altitudes(r: Reports) -> Ints:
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
        fast |= r.are_close(zero, other) & (
            np.hypot(*r[zero].offset_nm(r[other])) > CRUISE_KT * hours
        )
    return zero[high & fast]


def altitude_spikes(r: Reports) -> Ints:
    steep, ft = r.steep_steps(), r.altitude_ft
    at = steep[1:][np.diff(steep) == 1]
    returns = np.abs(ft[at + 1] - ft[at - 1]) < np.abs(ft[at + 1] - ft[at]) / 2
    lone = ~np.isin(at - 1, at) | ~np.isin(at + 1, at)
    spikes: Ints = at[returns & lone & r.are_close(at - 1, at) & r.are_close(at, at + 1)]
    return spikes


def position_spikes(r: Reports) -> Ints:
    """Farther from the line between its neighbours than any turn, where they lie smoothly."""
    off_nm = np.pad(miss_nm(r[:-2], r[1:-1], r[2:]), 1)
    at = np.flatnonzero(off_nm > SPIKE_NM)
    at = at[r.are_close(at - 1, at) & r.are_close(at, at + 1)]
    at = at[off_nm[at] > SPIKE_NM + widest_turn_nm(r, at)]
    at = at[r[at - 1].reaches(r[at + 1], IRREGULAR_SLACK_NM)]
    at = at[_smooth_without(r, at, off_nm, -1) & _smooth_without(r, at, off_nm, 1)]
    # In a noisy track a wild point is part of the noise, which belongs in the fit.
    own = r.tracks_of(at)
    usual_nm = r[own].usual(off_nm[own], 0.5)[np.searchsorted(own, at)] if len(at) else 0
    return np.asarray(at[off_nm[at] > SPIKE_TIMES_NOISE * usual_nm])


def _smooth_without(r: Reports, at: Ints, off_nm: Floats, side: int) -> Flags:
    """Whether the neighbour on one side lies in line once these rows are gone."""
    beyond = (at + 2 * side).clip(0, len(off_nm) - 1)
    without_nm = miss_nm(r[beyond], r[at + side], r[at - side])
    return (without_nm < off_nm[at] / 4) | ~r.are_close(at + side, beyond)
