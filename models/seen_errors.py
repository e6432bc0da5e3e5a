"""The accidents to be expected from what tracks show. See docs/tracks.md for the derivations.

Each is the general Reich form (models.reich.general_risk) over the time that one event lasts.
"""

import math

import numpy as np
from scipy import optimize

from models import reich
from models.laws import Floats, Law, Laws
from models.overlap import log_overlap_probabilities

# Two aircraft that report altitudes this close are at one level, as far as reports can tell.
SAME_LEVEL_FT = 200.0


def accidents_off_route(
    *,
    overlap_hours: Floats,
    aircraft_per_nm: Floats,
    pz0: float,
    box: reich.Box,
    along_kt: Floats,
    across_kt: Floats,
    vertical_kt: float,
) -> Floats:
    """From one flight that is within a wingspan of a stream of others for so many hours."""
    abreast = 2 * box.length_nm * aircraft_per_nm
    entries = _entries_per_hour(box, along_kt, across_kt, vertical_kt)
    return reich.ACCIDENTS_PER_COLLISION * overlap_hours * abreast * pz0 * entries


def stopped_short_overlap(*, spacing_nm: float, wingspan_nm: float) -> float:
    """Py of one flight on a DE law whose scale is the spacing, the scale at which it is highest."""
    return 2 * wingspan_nm * math.exp(-1) / (2 * spacing_nm)


def accidents_per_passing(
    *,
    py0: Floats,
    pz: Floats,
    box: reich.Box,
    along_kt: Floats,
    across_kt: float,
    vertical_kt: float,
) -> Floats:
    """From two flights that pass each other on one route: 2 Py(0) Pz (1 + 2λx K / ẋ)."""
    hours_abreast = 2 * box.length_nm / along_kt
    entries = _entries_per_hour(box, along_kt, across_kt, vertical_kt)
    return reich.ACCIDENTS_PER_COLLISION * hours_abreast * py0 * pz * entries


def accidents_per_close_encounter(
    *, pz: Floats, box: reich.Box, relative_speed_kt: Floats, vertical_kt: float
) -> Floats:
    """From two flights that pass within a diameter d: 2 Pz (1 + (πd / 2Vrel) ż/2λz)."""
    hours_over = math.pi * diameter_nm(box) / (2 * relative_speed_kt)
    from_above = hours_over * vertical_kt / (2 * box.height_nm)
    return reich.ACCIDENTS_PER_COLLISION * pz * (1 + from_above)


def diameter_nm(box: reich.Box) -> float:
    return max(box.length_nm, box.wingspan_nm)


def vertical_overlap(*, apart_ft: Floats, pz0: float, height_ft: float) -> Floats:
    """Pz of two flights that report altitudes so far apart, under the DE law that gives Pz(0)."""

    def excess(ratio: float) -> float:
        return 1 - (1 + ratio / 2) * math.exp(-ratio) - min(max(pz0, 1e-6), 1 - 1e-6)

    laws = Laws.of([Law("DE", height_ft / optimize.brentq(excess, 1e-9, 100))])
    beyond_ft = np.maximum(np.abs(apart_ft) - SAME_LEVEL_FT, 0)
    there, level = (
        log_overlap_probabilities(laws, separation=ft, size=height_ft) for ft in (beyond_ft, 0)
    )
    return np.asarray(pz0 * np.exp(there - level))


def _entries_per_hour(
    box: reich.Box, along_kt: Floats, across_kt: Floats | float, vertical_kt: float
) -> Floats:
    """ẋ/2λx + ẏ/2λy + ż/2λz: how often an overlap begins, for each hour of it."""
    sideways = across_kt / (2 * box.wingspan_nm) + vertical_kt / (2 * box.height_nm)
    return along_kt / (2 * box.length_nm) + sideways
