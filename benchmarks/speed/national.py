"""A national month for the speed benchmark: one busy day, at five longitudes on 28 days.

The day is real Swiss traffic where ../shared has it, and else is simulated in the same shape: short
flights, of which most fly direct.
"""

from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.fleet import rows_at
from benchmarks.ocean import routes_csv
from flows.simulation.workspaces import write_positions

SWITZERLAND = Path(__file__).parents[3] / "shared/data/switzerland"
DAYS, COPIES, APART_DEG = 28, 5, 8
FLIGHTS, POSITIONS = 1244, 112
PAIRS = (("UN850", "UN851"), ("UN869", "UN871"))


def real_day():
    (file,) = (SWITZERLAND / "inbox").iterdir()
    rows = pl.read_csv(file, schema_overrides={"icao24": pl.String}, try_parse_dates=True)
    return rows.rename({"timestamp": "time"}), pl.read_csv(SWITZERLAND / "routes.csv")


def simulated_day(seed=1):
    rng, across_nm = np.random.default_rng(seed), [-40.0, -28.0, 28.0, 40.0]
    on_route, lane = rng.random(FLIGHTS) < 0.3, rng.integers(0, 4, FLIGHTS)
    track = np.where(on_route, np.pi * (lane % 2), rng.uniform(0, 2 * np.pi, FLIGHTS))
    middle = 75 + 1j * np.where(on_route, np.take(across_nm, lane), rng.uniform(-60, 60, FLIGHTS))
    flight, report = np.divmod(np.arange(FLIGHTS * POSITIONS), POSITIONS)
    flown_nm = (report - POSITIONS / 2) * rng.normal(450, 20, FLIGHTS)[flight] / 360
    aside_nm = rng.laplace(0, 0.3, FLIGHTS)[flight] + rng.normal(0, 0.005, len(flight))
    place = middle[flight] + (flown_nm + 1j * aside_nm) * np.exp(1j * track[flight])
    seconds = 10 * (rng.integers(1800, 7900, FLIGHTS)[flight] + report)
    altitude_ft = 1000 * rng.integers(30, 41, FLIGHTS)[flight]
    rows = rows_at(flight, seconds, place.real, place.imag, altitude_ft).with_columns(
        pl.col("latitude", "longitude").round(6),
        icao24=pl.Series(flight).cast(pl.String),
        groundspeed=450.0,
        track=np.degrees(track[flight]).round(1),
        vertical_rate=0.0,
    )
    names = [name for pair in PAIRS for name in pair]
    routes = routes_csv(dict(zip(names, across_nm, strict=True)), 150, 6)
    return rows.sort("time"), pl.read_csv(f"route,fix,latitude,longitude\n{routes}".encode())


def crowded(rows, fold):
    """Each flight again at other times, where nobody keeps the copies apart."""
    rng, aircraft = np.random.default_rng(2), rows["icao24"].rank("dense").to_numpy()
    return pl.concat(
        rows.with_columns(
            pl.col("time") + pl.duration(seconds=pl.Series(later_s[aircraft])),
            pl.col("icao24", "callsign") + "ABCDEFGHIJKLMNOP"[copy],
        )
        if copy
        else rows
        for copy, later_s in enumerate(rng.integers(-1800, 1800, (fold, aircraft.max() + 1)))
    )


def write_workspace(path, days=DAYS, fold=1):
    """With `fold` times the flights. Returns the number of rows in the inbox."""
    rows, routes = real_day() if SWITZERLAND.is_dir() else simulated_day()
    rows = crowded(rows, fold)
    (path / "inbox").mkdir(parents=True)

    def moved(table, copy, *names):
        longitude = ((pl.col("longitude") + APART_DEG * copy + 180) % 360 - 180).round(6)
        return table.with_columns(longitude, *(pl.col(name) + f"X{copy}" for name in names))

    pl.concat(moved(routes, n, "route", "fix") for n in range(COPIES)).write_csv(
        path / "routes.csv"
    )
    (path / "airspace.toml").write_text(
        'name = "Benchmark"\nsimulated = true\n[[vertical]]\nname = "Airspace"\n'
        + "".join(
            f'[[lateral]]\nname = "{a}-{b} {n}"\nroutes = ["{a}X{n}", "{b}X{n}"]\n'
            for n in range(COPIES)
            for a, b in PAIRS
        )
        + "".join(
            f'[[longitudinal]]\nname = "In trail {n}"\nroute = "UN869X{n}"\nminimum_minutes = 1\n'
            for n in range(COPIES)
        )
    )
    aircraft = pl.col("icao24").rank("dense")
    sky = pl.concat(
        moved(rows, n, "callsign").with_columns(icao24=aircraft + 2000 * fold * n)
        for n in range(COPIES)
    ).sort("time", maintain_order=True)
    numbers = sky["icao24"].unique()
    for day in range(days):
        addresses = [f"{0x400000 + 0x20000 * day + number:06x}" for number in numbers]
        own = sky.with_columns(
            pl.col("time") + pl.duration(days=day),
            pl.col("icao24").replace_strict(numbers, addresses, return_dtype=pl.String),
        )
        write_positions(own, path / f"inbox/{day + 1:02}.csv")
    return days * sky.height
