"""Workspaces of separated traffic, and its true risks worked out by hand."""

import math

import numpy as np
import pytest

from benchmarks.fleet import Fleet, rows_at
from tests.support import Site

LATERAL = '[[lateral]]\nname = "A-B"\nroutes = ["A", "B"]\n'
IN_TRAIL = '[[longitudinal]]\nname = "A"\nroute = "A"\nminimum_minutes = 3\n'
ENCOUNTERS = '[[encounters]]\nname = "All"\n'
# The sizes and the vertical values of the B576 assessment, which hold where no type is given.
LENGTH, WINGSPAN, HEIGHT, PZ0, Z_DOT = 0.0301, 0.0275, 0.0085, 0.538, 1.5
SPEED, TARGET = 470, 5e-9
# Of two Gaussian errors of 0.03 NM.
PY0 = math.erf(WINGSPAN / (2 * 0.03))


def assessed(path, fleet, toml=LATERAL, rows=None, *, step_s=20, routes=None, **files):
    site = Site(path, **files)
    site.write("airspace.toml", f'name = "Trial"\n{toml}')
    site.write("routes.csv", routes or fleet.routes_csv())
    (fleet.positions(step_s) if rows is None else rows).write_parquet(path / "inbox/all.parquet")
    site.output = rerun(site)
    return site


def rerun(site):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("flows.stages.publishing.write_report", lambda content, folder: [])
        patch.setattr("flows.stages.publishing.period_content", lambda connection, period: {})
        return site.run().out


def risk(site, component="total", assessment="A-B"):
    rows = site.frame(
        f"FROM risk WHERE component = '{component}' AND assessment = '{assessment}' "
        "ORDER BY period DESC"
    )
    return rows.row(0, named=True)


def departed(site, where="true"):
    return sorted(name for (name,) in site.sql(f"SELECT callsign FROM departures WHERE {where}"))


def names(flights):
    return sorted(f"T{number}" for number in flights)


def small_fleet(flights=240, **options):
    return Fleet.separated(flights, **options)


def through(number, points, altitude_ft=35_000, start_s=0, step_s=10, speed_kt=SPEED):
    """A flight from one (x, y) to the next. Its altitude may be a function of its seconds."""
    x, y = np.array(points, float).T
    reached_s = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y)))) * 3600 / speed_kt
    seconds = np.arange(0, reached_s[-1], step_s)
    altitude = altitude_ft(seconds) if callable(altitude_ft) else altitude_ft
    place = (np.interp(seconds, reached_s, values) for values in (x, y))
    return rows_at(number, start_s + seconds, *place, altitude)


def accidents_in_crossing(degrees, per_hour):
    """The aircraft that the box sweeps up as it crosses a stream that comes the other way."""
    along, across = (
        SPEED * (1 + math.cos(math.radians(degrees))),
        SPEED * math.sin(math.radians(degrees)),
    )
    hours = 2 * WINGSPAN / across
    swept_nm = along * hours + 2 * LENGTH + 2 * LENGTH * hours * Z_DOT / (2 * HEIGHT)
    return 2 * PZ0 * per_hour / SPEED * swept_nm


def accidents_head_on(distance_nm, per_hour):
    """Each aircraft that it meets is hit with Py(0) Pz(0). Side and top add about 1%."""
    return 2 * PY0 * PZ0 * 2 * per_hour * distance_nm / SPEED


def lateral_risk(py, per_hour):
    """Between two opposite streams: each aircraft passes twice the other's flow in an hour."""
    sides = 2 * LENGTH * (75 / (2 * WINGSPAN) + Z_DOT / (2 * HEIGHT)) / (2 * SPEED)
    return py * PZ0 * 2 * per_hour * (1 + sides)


def de_tail_overlap(share, scale_nm, spacing_nm=12):
    """One aircraft of a pair on a DE law and the other on its centre line, or both on that law."""
    ratio = spacing_nm / scale_nm
    one, both = math.exp(-ratio) / (2 * scale_nm), (1 + ratio) * math.exp(-ratio) / (4 * scale_nm)
    return 2 * WINGSPAN * (2 * share * (1 - share) * one + share**2 * both)
