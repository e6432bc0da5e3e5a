"""The accidents to be expected from what tracks show. See docs/tracks.md for the derivations.

Each is the general Reich form (models.reich.general_risk) over the time that one event lasts.
"""

import math
from typing import Any

import numpy as np
from scipy import optimize

from models import reich, vertical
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
    return _general_form(abreast, overlap_hours, pz0, box, along_kt, across_kt, vertical_kt)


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
    return _general_form(hours_abreast, py0, pz, box, along_kt, across_kt, vertical_kt)


def accidents_per_close_encounter(
    *, pz: Any, box: reich.Box, relative_speed_kt: Any, vertical_kt: float
) -> Floats:
    """From two flights that pass within a diameter d: 2 Pz (1 + (πd / 2Vrel) ż/2λz)."""
    accidents = vertical.airspace_risk(
        pz_sz=pz,
        passings=[vertical.Passings(close=1, relative_speed_kt=relative_speed_kt)],
        flight_hours=1,
        diameter_nm=diameter_nm(box),
        height_nm=box.height_nm,
        vertical_speed_kt=vertical_kt,
    )
    return np.asarray(accidents)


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


def _general_form(
    px: Any, py: Any, pz: Any, box: reich.Box, along_kt: Any, across_kt: Any, vertical_kt: float
) -> Floats:
    """On arrays. With one share given as hours, the risk per hour becomes a number of accidents."""
    speed = reich.RelativeSpeed(along_kt=along_kt, across_kt=across_kt, vertical_kt=vertical_kt)
    return np.asarray(reich.general_risk(px=px, py=py, pz=pz, box=box, speed=speed))
