"""P1, P2 and P3: as stated, or from stated geometry, or else from the turbines and the glides."""

from ingest.errors import InputError
from models.flyover import analytic
from models.flyover.farm import Farm
from models.flyover.monte_carlo import critical_headings_deg, critical_interval_m
from studies.flyover.settings import FlyoverStudy
from studies.flyover.simulation import Simulation
from studies.record import Record


def factors(
    study: FlyoverStudy, farm: Farm | None, run: Simulation | None, record: Record
) -> dict[str, float]:
    given, length_m = study.analytic, study.route.length_m or 0.0
    interval_m = headings_deg = None
    if farm and run:
        rectangle = farm.rectangle()
        ends_m = critical_interval_m(run.glides.path(run.altitude_m, 0), rectangle)
        interval_m = [min(max(end_m, 0.0), length_m) for end_m in ends_m]
        middle_m = sum(given.critical_interval_m or interval_m) / 2
        headings_deg = list(critical_headings_deg(middle_m, rectangle))

    def geometry(name: str, derived: list[float] | None, unit: str, basis: str) -> list[float]:
        stated: list[float] | None = getattr(given, name)
        if stated:
            return record.given(name, stated, unit)
        if derived is None:
            factor = "p1" if unit == "m" else "p2"
            raise InputError(
                f"{record.file}: {factor} is missing. Add it or {name} under [analytic], "
                "or add a [simulation]."
            )
        return record.put(name, derived, unit, "estimated", basis)

    if given.p1 is not None:
        p1 = record.given("p1", given.p1)
    else:
        basis = "A straight glide from the mean altitude, to the base and top of the rectangle"
        from_m, to_m = geometry("critical_interval_m", interval_m, "m", basis)
        p1 = analytic.vertical_index(from_m=from_m, to_m=to_m, route_length_m=length_m)
        record.put("p1", p1, "", "estimated", "Eq. 1: (d2 - d1) / d0")
    if given.p2 is not None:
        p2 = record.given("p2", given.p2)
    else:
        basis = "The sides of the rectangle, from the middle of the critical interval"
        from_deg, to_deg = geometry("critical_headings_deg", headings_deg, "deg", basis)
        p2 = analytic.horizontal_index(from_deg=from_deg, to_deg=to_deg)
        record.put("p2", p2, "", "estimated", "Eq. 2: (Ψ2 - Ψ1) / 720°")
    return {"p1": p1, "p2": p2, "p3": _rotor_fraction(study, farm, record)}


def _rotor_fraction(study: FlyoverStudy, farm: Farm | None, record: Record) -> float:
    given = study.analytic
    if given.p3 is not None:
        return record.given("p3", given.p3)
    if given.turbine_count and given.rotor_diameter_m and given.farm_width_m:
        count, diameter_m, width_m = given.turbine_count, given.rotor_diameter_m, given.farm_width_m
        source, basis = "configured", record.file
    elif farm:
        count, diameter_m = len(farm.along_m), float(farm.rotor_diameter_m.mean())
        width_m, source, basis = farm.rectangle().width_m, "estimated", str(study.turbines)
    else:
        raise InputError(
            f"{record.file}: p3 is missing. Add it, or turbine_count, rotor_diameter_m and "
            "farm_width_m, under [analytic]. A table of turbines will also do."
        )
    record.put("turbine_count", count, "", source, basis)
    record.put("rotor_diameter_m", diameter_m, "m", source, basis)
    record.put("farm_width_m", width_m, "m", source, basis)
    if count * diameter_m > width_m * (1 + 1e-9):
        record.note("p3_capped", "The rotors add up to more than the farm's width, so p3 is 1.")
    p3 = analytic.rotor_fraction(count=count, diameter_m=diameter_m, width_m=width_m)
    return record.put("p3", p3, "", "estimated", "Eq. 3: n D / w")
