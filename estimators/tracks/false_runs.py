"""False positions and altitudes that last for more than one row."""

import math

import numpy as np
import polars as pl

from estimators.arrays import HOUR_US, SECOND_US, Flags, Floats, Ints, group_edges
from estimators.compiled import kernel
from estimators.tracks.motion import (
    IRREGULAR_SLACK_NM,
    MAX_ACCELERATION_NM_S2,
    Reports,
    Vectors,
    least_speed_kt,
)
from estimators.tracks.threads import Runs, Test
from estimators.tracks.times import LONG_STEP_US

# No aeroplane makes so little way so high, even into a jet stream.
HIGH_FT, SLOW_KT = 25_000, 100
FLYING_KT = 200
# Speeds are read over a time that is long against noise, and short against a holding pattern.
SLOW_WINDOW_US = (40 * SECOND_US, 130 * SECOND_US)
# A balloon or a glider is slow too, but changes its height by this much.
SOARING_FT = 500
SHIFT_SLACK_NM, SHIFT_TIMES_NOISE = 0.5, 10
# How much likelier it is that a track is true at both ends than in the middle. A small shift may
# well be a change of sensor, which says less.
FAR_OUTER_WEIGHT, NEAR_OUTER_WEIGHT = 5.0, 1.5
# Faster than a dive.
WILD_CLIMB_FT_S = 500
# A smaller change of height is believed once it has lasted, however abruptly it was reported.
WILD_FT = 5_000


def too_slow(r: Reports) -> Ints:
    """Targets that stand or creep at a cruising level, as spoofed receivers do."""
    return r.among_tracks_of(
        np.flatnonzero(least_speed_kt(r, *SLOW_WINDOW_US) < SLOW_KT), _too_slow
    )


def _too_slow(r: Reports) -> Ints:
    least_kt, is_high = least_speed_kt(r, *SLOW_WINDOW_US), r.altitude_ft >= HIGH_FT
    rows = pl.DataFrame(
        {
            "identity": r.identity,
            "slow": is_high & (least_kt < SLOW_KT),
            "flying": is_high & (least_kt > FLYING_KT) & (least_kt < np.inf),
            "ft": r.altitude_ft,
        }
    )
    slow_ft = pl.col("ft").filter("slow")
    soars = (slow_ft.max() - slow_ft.min() >= SOARING_FT) & (pl.col("flying").mean() < 0.05)
    return np.flatnonzero(rows.select(pl.col("slow") & ~soars.over("identity")).to_series())


def displaced(r: Reports) -> Ints:
    """Runs that a track jumps to and comes back from, and scraps that it jumps to at an end."""
    return r.among_tracks_of(np.flatnonzero(far_jumps(r) | (shifts_nm(r) != 0)), _displaced)


def _displaced(r: Reports) -> Ints:
    far, shift_nm = far_jumps(r), shifts_nm(r)
    runs = Runs(r, far | (shift_nm != 0))
    far_so_far, cancels = np.cumsum(runs.at_entry(far)), runs.cancelling(shift_nm)

    def over_far_jumps(test: Test) -> Test:
        return lambda a, b: np.where(far_so_far[b] > far_so_far[a], test(a, b), cancels(a, b))

    thread = runs.threads([over_far_jumps(runs.on_course), over_far_jumps(runs.within_reach)])
    weight = np.where(runs.at_entry(far), FAR_OUTER_WEIGHT, NEAR_OUTER_WEIGHT)
    is_scrap = ~pl.col("lasting") & pl.col("main_lasting")
    return _other_than_main(runs.compared(thread, weight), is_scrap | _REPLACES_MAIN)


def false_altitudes(r: Reports) -> Ints:
    """Runs that the altitude jumps to and comes back from."""
    return r.among_tracks_of(r.steep_steps(), _false_altitudes)


def _false_altitudes(r: Reports) -> Ints:
    before, after = r[:-1], r[1:]
    climb_ft, step_s = np.diff(r.altitude_ft), np.diff(r.time_us) / SECOND_US
    steep = np.sign(climb_ft) * (before.reaches(after) & ~before.climbs_to(after))
    # An emergency descent is steep for one step after another.
    goes_on = (steep == np.append(0, steep[:-1])) | (steep == np.append(steep[1:], 0))
    jumps = (steep != 0) & (~goes_on | (np.abs(climb_ft) > WILD_CLIMB_FT_S * (step_s + 1)))
    runs = Runs(r, jumps)
    thread = runs.threads([runs.cancelling(climb_ft * jumps + 0j)])
    at = _other_than_main(runs.compared(thread, NEAR_OUTER_WEIGHT), _REPLACES_MAIN)
    brief = r.time_us[runs.last] - r.time_us[runs.first] <= LONG_STEP_US
    wild = np.abs(runs.at_entry(climb_ft * jumps)) > WILD_FT
    return np.asarray(at[(brief | wild)[runs.of_row[at]]])


def unexplained_jumps(r: Reports) -> Ints:
    """The rows to which one aircraft jumps, where it cannot be told which side is true."""
    far = np.flatnonzero(far_jumps(r))
    return np.union1d(far[r[far].climbs_to(r[far + 1])], np.flatnonzero(shifts_nm(r))) + 1


def shifts_nm(r: Reports) -> Vectors:
    """For each step, how far the whole track moved aside in it, if no turn can account for that."""
    shift_nm = np.zeros(max(len(r) - 1, 0), dtype=np.complex128)
    east_nm, north_nm = r[:-1].offset_nm(r[1:])
    step_us = np.diff(r.time_us) * r.are_close(slice(-1), slice(1, None))
    suspects = _sudden_steps(east_nm, north_nm, step_us, IRREGULAR_SLACK_NM)
    if len(own := r.tracks_of(np.flatnonzero(suspects))) >= 4:
        shift_nm[own[:-1]] = _shifts_nm(r[own])
    return shift_nm


@kernel
def _sudden_steps(east_nm: Floats, north_nm: Floats, step_us: Ints, along_slack_nm: float) -> Flags:
    """Those that the steps beside them do not foretell. No other can be a shift."""
    sudden = np.zeros(len(step_us), np.bool_)
    for n in range(len(step_us)):
        a = n - 1 if n > 0 and step_us[n - 1] else n + 1
        b = n + 1 if n + 1 < len(step_us) and step_us[n + 1] else n - 1
        if not step_us[n] or a > b + 1:
            continue
        times_a, times_b = step_us[n] / step_us[a], step_us[n] / step_us[b]
        before = complex(east_nm[a] * times_a, north_nm[a] * times_a)
        after = complex(east_nm[b] * times_b, north_nm[b] * times_b)
        moved = complex(east_nm[n], north_nm[n]) - (before + after) * 0.5
        if moved.real**2 + moved.imag**2 > SHIFT_SLACK_NM**2:
            in_track = moved * np.exp(-1j * np.angle(before + after))
            along_nm = max(abs(in_track.real) - along_slack_nm, 0)
            sudden[n] = math.hypot(along_nm, in_track.imag) > SHIFT_SLACK_NM + abs(after - before)
    return sudden


def _shifts_nm(r: Reports) -> Vectors:
    velocity_nm_s, step_s = r[:-1].velocity_nm_s(r[1:]), np.diff(r.time_us) / SECOND_US
    velocity_nm_s[~r.are_close(slice(-1), slice(1, None))] = np.nan
    padded = np.pad(velocity_nm_s, 1, constant_values=np.nan)
    before, own, after = (padded[k : len(step_s) + k] * step_s for k in range(3))
    # Of three steps, two agree even in a track that shifts all the time. In noise, none do.
    rough_nm = np.minimum.reduce(np.abs([after - before, own - before, own - after]))
    at_end = np.isnan(before) | np.isnan(after)
    before, after = (
        np.where(np.isnan(before), after, before),
        np.where(np.isnan(after), before, after),
    )
    usual_nm, own_s = (before + after) / 2, step_s.clip(0, 300) * (np.diff(r.identity) == 0)
    span_s = np.convolve(own_s, np.ones(3), "same")
    flyable_nm = MAX_ACCELERATION_NM_S2 * step_s * span_s / 4 + np.abs(after - before)
    least_nm = np.maximum(
        SHIFT_SLACK_NM + flyable_nm, SHIFT_TIMES_NOISE * r[1:].usual(rough_nm, 0.4)
    )
    # A late time stamp moves a position along the track, and does no harm.
    in_track = (own - usual_nm) * np.exp(-1j * np.angle(usual_nm))
    along_nm = (np.abs(in_track.real) - IRREGULAR_SLACK_NM).clip(min=0)
    is_shift = np.hypot(along_nm, in_track.imag) > least_nm
    # With a step on one side only, it takes a track that is known to shift, and not in that step.
    sure = is_shift & ~at_end
    beside_one = np.convolve(sure, np.ones(3), "same") > 0
    is_shift = sure | (is_shift & ~beside_one & np.isin(r.identity[1:], r.identity[1:][sure]))
    return np.where(is_shift, own - usual_nm, 0)


def slow_suspects(r: Reports) -> Ints:
    """A quick look at one row in each minute."""
    at, _ = group_edges(r.identity, r.time_us // (60 * SECOND_US))
    some = r[at]
    east_nm, north_nm = some[:-1].offset_nm(some[1:])
    limit_nm = FLYING_KT / HOUR_US * np.diff(some.time_us)
    slow = (east_nm**2 + north_nm**2 < limit_nm**2) & (some.altitude_ft[1:] >= HIGH_FT)
    return at[1:][slow & some.are_close(slice(-1), slice(1, None))]


_REPLACES_MAIN = (
    pl.col("overlaps") & ~pl.col("alongside") & ~(pl.col("encloses") & pl.col("lasting"))
)


def far_jumps(r: Reports) -> Flags:
    return np.asarray((np.diff(r.identity) == 0) & ~r[:-1].reaches(r[1:]))


def _other_than_main(rows: pl.DataFrame, is_false: pl.Expr) -> Ints:
    return np.flatnonzero(rows.select(~pl.col("is_main") & is_false).to_series())
