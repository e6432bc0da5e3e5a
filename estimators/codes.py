"""Names as numbers."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from estimators.arrays import Ints
from estimators.compiled import kernel


def codes(column: pl.Series) -> tuple[Ints, pl.Series]:
    """The number of each row's value, and the values in the order in which they first come."""
    # Several times as quick as comparing the text. Two names with one hash of 64 bits are not to
    # be met.
    hashes, slots = column.hash().to_numpy(), 1 << 15
    while True:
        number, first = _numbered(hashes, slots)
        if 2 * len(first) < slots:
            return number, column.gather(first)
        slots *= 8


@kernel
def _numbered(hashes: NDArray[np.uint64], slots: int) -> tuple[Ints, Ints]:
    """Also the first row with each number. It gives up once half the slots are taken."""
    table, first = np.empty(slots, np.int32), np.empty(slots // 2, np.int64)
    table[:] = -1
    number, count = np.empty(len(hashes), np.int64), 0
    for row in range(len(hashes)):
        slot = np.int64(hashes[row]) & (slots - 1)
        while table[slot] >= 0 and hashes[first[table[slot]]] != hashes[row]:
            slot = (slot + 1) & (slots - 1)
        if table[slot] < 0:
            table[slot], first[count] = count, row
            count += 1
            if count == len(first):
                break
        number[row] = table[slot]
    return number, first[:count]
