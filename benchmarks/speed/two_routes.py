"""Workspaces for the speed benchmark: thirty days in the inbox, and one more beside it."""

import datetime as dt
import itertools
import math
import shutil
from dataclasses import replace

import polars as pl

from flows.simulation.traffic import Traffic, flight_plans, fly
from flows.simulation.workspaces import DEMO_LAW, STRETCH, korean_flows, write_positions
from flows.workspace.scaffold import TEMPLATES
from ingest.readers.routes import read_routes

START, DAYS = dt.date(2025, 3, 1), 30
LAST_DAY = "31.csv"
FEW_ROWS = 50_000
HOURS_PER_FLIGHT = 0.32
BETWEEN = 'between = ["{}", "{}"]'.format(*STRETCH)


def moved(route, copy):
    """The same route farther east, which leaves its shape as it was."""
    longitudes = tuple((x + 2 * copy + 180) % 360 - 180 for x in route.longitudes)
    return replace(route, name=f"{route.name}-{copy}", longitudes=longitudes)


def simulated_days(rows, interval_s, copies):
    flights = rows / DAYS * interval_s / 3600 / HOURS_PER_FLIGHT
    flows = tuple(
        replace(flow, route=moved(flow.route, copy))
        for copy in range(copies)
        for flow in korean_flows(flights / copies)
    )
    traffic = Traffic(flows, START, DAYS + 1, DEMO_LAW, interval_s, headway_minutes=2)
    return (positions.drop("cross_nm") for _, positions in fly(traffic, flight_plans(traffic)))


def write_workspace(path, rows, *, interval_s=5, routes=2):
    """Every pair of routes has a lateral assessment, and the first a longitudinal one too.

    Returns the number of rows in the inbox.
    """
    (path / "inbox").mkdir(parents=True)
    copies = math.ceil(routes / 2)
    fixes = [
        (route.name, *fix)
        for copy in range(copies)
        for route in (moved(r, copy) for r in read_routes(TEMPLATES / "routes.csv"))
        for fix in zip(route.fixes, route.latitudes, route.longitudes, strict=True)
    ]
    columns = ["route", "fix", "latitude", "longitude"]
    pl.DataFrame(fixes, columns, orient="row").write_csv(path / "routes.csv")
    (path / "airspace.toml").write_text(
        'name = "Benchmark"\nsimulated = true\n'
        f'[[longitudinal]]\nname = "In trail"\nroute = "Y711-0"\nminimum_minutes = 2\n{BETWEEN}\n'
        + "".join(
            f'[[lateral]]\nname = "Pair {n}"\nroutes = ["Y711-{n}", "Y722-{n}"]\n{BETWEEN}\n'
            for n in range(copies)
        )
    )
    counts = []
    for number, day in enumerate(simulated_days(rows, interval_s, copies), 1):
        file = path / (f"inbox/{number:02}.csv" if number <= DAYS else LAST_DAY)
        write_positions(day, file)
        counts.append(day.height)
    return sum(counts[:DAYS])


def write_start(month, path):
    """So few of a month's rows that a run shows its fixed costs."""
    (path / "inbox").mkdir(parents=True)
    for name in ("airspace.toml", "routes.csv"):
        shutil.copy(month / name, path)
    with (month / "inbox/01.csv").open("rb") as lines:
        (path / "inbox/01.csv").write_bytes(b"".join(itertools.islice(lines, FEW_ROWS + 1)))


def join_files(path):
    """Make the inbox one file."""
    files = sorted(path.glob("inbox/*.csv"))
    with (path / "inbox/month.csv").open("wb") as month:
        for file in files:
            month.write(
                file.read_bytes().partition(b"\n")[2] if month.tell() else file.read_bytes()
            )
            file.unlink()
