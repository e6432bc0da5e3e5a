"""Strategic lateral offsets: aircraft that keep 0, 1 or 2 NM right of the centre line."""

import numpy as np
from numpy.typing import ArrayLike

from models.laws import Floats, Laws
from models.overlap import log_overlap_probabilities

OFFSETS_NM = (0, 1, 2)
# By how much two offsets can change the distance between two aircraft.
SHIFTS_NM = np.arange(-4, 5)


def shift_shares(
    first: Floats, second: Floats, *, first_heading: int, second_heading: int, second_side: int
) -> Floats:
    """The share of pairs at each of SHIFTS_NM, from each aircraft's shares of the three offsets.

    Look along the routes: a heading is 1 for flying that way and -1 for the other, and the side is
    1 if the second route is to the right. Aircraft that meet right side to right side are closer.
    """
    shares = np.zeros((len(SHIFTS_NM), *first.shape[1:]))
    for own_nm in OFFSETS_NM:
        for other_nm in OFFSETS_NM:
            shift_nm = second_side * (second_heading * other_nm - first_heading * own_nm)
            shares[shift_nm - SHIFTS_NM[0]] += first[own_nm] * second[other_nm]
    return shares


def shifted_overlap(
    laws: Laws, shares: Floats, *, spacing_nm: float, size_nm: ArrayLike, second: Laws | None = None
) -> Floats:
    """The overlap probability under each law, averaged over the shifts of `shift_shares`."""
    used = shares.reshape(len(SHIFTS_NM), -1).any(axis=1)
    separation_nm = spacing_nm + SHIFTS_NM[used, None]
    overlap = np.exp(
        log_overlap_probabilities(laws, separation=separation_nm, size=size_nm, second=second)
    )
    return np.asarray(np.sum(shares[used].reshape(len(overlap), -1) * overlap, axis=0))
