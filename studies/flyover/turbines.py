"""A table of wind turbines, to distances along and across a route."""

from dataclasses import dataclass
from pathlib import Path

from ingest.values.columns import LATITUDE, LONGITUDE, METRES_OR_FEET, Field
from studies.surveys import FARTHEST_M, NAME, Axis, Floats, Survey

FIELDS = {
    "name": NAME,
    "along": Field("along", METRES_OR_FEET),
    "across": Field("across", METRES_OR_FEET),
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "ground_elevation": Field("ground_elevation base_elevation", METRES_OR_FEET),
    "hub_height": Field("hub_height", METRES_OR_FEET),
    "rotor_diameter": Field("rotor_diameter", METRES_OR_FEET),
}


@dataclass(frozen=True)
class TurbineList:
    names: list[str]
    along_m: Floats
    across_m: Floats
    ground_m: Floats
    hub_height_m: Floats
    rotor_diameter_m: Floats
    notes: list[str]


def read_turbines(path: Path, route: Axis | None) -> TurbineList:
    survey = Survey(path, FIELDS, ("ground_elevation", "hub_height", "rotor_diameter"))
    if survey.is_geographic("along", "across"):
        settings = "latitude, longitude and track_deg under [route]"
        along_m, across_m = survey.ahead_and_right_m(route, settings)
    else:
        along_m, across_m = (
            survey.numbers(axis, -FARTHEST_M, FARTHEST_M) for axis in ("along", "across")
        )
    ground_m = survey.numbers("ground_elevation", -500, 5000)
    hub_m, diameter_m = (
        survey.numbers("hub_height", 1, 400),
        survey.numbers("rotor_diameter", 1, 400),
    )
    survey.refuse(hub_m < diameter_m / 2, "the blades would reach below the ground")
    return TurbineList(
        survey.names(), along_m, across_m, ground_m, hub_m, diameter_m, survey.notes()
    )
