"""The risk from operational errors. See docs/vertical-risk.md and docs/tracks.md."""

import numpy as np
from numpy.typing import ArrayLike

from models.laws import Floats, Laws
from models.overlap import log_overlap_probabilities


def level_crossing_hours(*, height_nm: float, climb_speed_kt: float) -> float:
    """Time for which an aircraft that passes through a level overlaps the aircraft on it."""
    return 2 * height_nm / climb_speed_kt


def vertical_risk(
    *,
    wrong_level_hours: float,
    accidents_per_wrong_hour: float,
    levels_crossed: float,
    accidents_per_level_crossed: float,
    reported_flight_hours: float,
) -> float:
    """The accidents to be expected from the large height deviations, per flight hour."""
    at_wrong_level = wrong_level_hours * accidents_per_wrong_hour
    return (at_wrong_level + levels_crossed * accidents_per_level_crossed) / reported_flight_hours


def lateral_risk(*, py_large: float, risk_per_overlap: float) -> float:
    """The lateral form, whose other factors are `risk_per_overlap`, with the tail's Py(Sy)."""
    return py_large * risk_per_overlap


def track_risk(
    *,
    encounter_accidents: float,
    tracked_flight_hours: float,
    departure_accidents: float = 0.0,
    unseen_risk: float = 0.0,
) -> float:
    """The accidents to be expected from what the tracks show, per hour of those tracks."""
    return (departure_accidents + encounter_accidents) / tracked_flight_hours + unseen_risk


def tail_weight(*, events_per_flight: ArrayLike, threshold_nm: float, spacing_nm: float) -> Floats:
    """The weight of a DE tail whose scale is the spacing, given how often it passes the threshold.

    Only e^(-threshold / scale) of such a tail lies beyond the threshold and is reported.
    """
    unreported = np.exp(min(threshold_nm / spacing_nm, 700))
    return np.asarray(np.minimum(np.multiply(events_per_flight, unreported), 1))


def tail_overlap(
    *, weight: Floats, core_nm: float, spacing_nm: float, wingspan_nm: float
) -> Floats:
    """The part of Py(Sy) in which at least one aircraft is in that tail. The core is a DE law."""
    core, tail = (np.full_like(weight, scale) for scale in (core_nm, spacing_nm))
    mixed, neither = (
        np.exp(log_overlap_probabilities(laws, separation=spacing_nm, size=wingspan_nm))
        for laws in (Laws("DDE", core, tail, weight), Laws("DE", core, core, 0 * weight))
    )
    return np.asarray(np.where(weight > 0, (mixed - (1 - weight) ** 2 * neither).clip(min=0), 0))
