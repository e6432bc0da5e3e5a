"""The passes over a lane's positions that `deviations.LaneRows` makes."""

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Flags, Floats, Ints
from estimators.compiled import kernel

PROFILE_STEPS, PROFILE_BANDS = 60, 61


@kernel
def signed_and_timed(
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
def summed_by_bin(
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
def summed_by_cell(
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
def left_after_filters(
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
