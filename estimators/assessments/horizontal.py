"""The encounters of a whole airspace, beside those that it would have with no control."""

import numpy as np
import polars as pl

from estimators.assessments.airspace_vertical import busiest_cells
from estimators.encounters.same_level import Minima
from estimators.evidence.encounter_risk import chance_events
from estimators.evidence.sightings import Sightings
from estimators.evidence.weighing import EVENTS
from estimators.parameters.worksheet import SIZES, Worksheet
from estimators.statistics.uncertainty import Spread
from models import seen_errors
from models.parameters import DEFAULTS

# An encounter that is allowed for and was not seen is of the slow kind, which weighs the most.
UNSEEN_SPEED_KT = DEFAULTS["vertical-airspace"]["passing_speed_same_kt"].value


def assess_horizontal(sheet: Worksheet, sightings: Sightings) -> None:
    """The risk itself is one of twelve months, and is left to those."""
    minima = Minima(sheet["minimum_nm"].value, sheet["minimum_ft"].value)
    events = chance_events(sheet, sightings.encounters(minima.widened))
    sheet.add("track_events", events.select(name for name in EVENTS if name in events))
    blind = sightings.encounters(minima, blind=True)
    (if_close,) = seen_errors.accidents_per_close_encounter(
        pz=np.array([sheet["pz0"].value]),
        box=sheet.box,
        relative_speed_kt=np.array([UNSEEN_SPEED_KT]),
        vertical_kt=sheet["vertical_speed_kt"].value,
    )
    sheet.handed_on |= {
        "encounters": Spread.exact(sightings.encounters(minima).filter("counts").height),
        "blind_encounters": Spread.exact(blind.height),
        "minimum_nm": Spread.exact(minima.widened.nm),
        "unseen_accidents": Spread.exact(
            if_close * seen_errors.diameter_nm(sheet.box) / minima.widened.nm
        ),
    }
    sheet.note_defaults(("pz0", "vertical_speed_kt", *SIZES))
    share = pl.col("encounters") / max(blind.height, 1)
    sheet.add("blind_spots", busiest_cells(blind, "encounters").with_columns(share=share))
