"""The operational risk from tracks against physics: run the whole job, and count the collisions.

Aircraft are blown up, and errors made common, until collisions are too. Each aircraft also weaves
in height, which its reports do not show.
"""

import contextlib
import io
import math
import tempfile
from pathlib import Path

import duckdb
import numpy as np

from benchmarks.collisions import Count, Weave, print_counts
from benchmarks.fleet import WAVE_HOURS, Fleet
from flows.cli import main as airrisk

HEIGHT_NM, UP_NM = 0.02, 0.01
ACROSS_NM = 0.3


def collisions(fleet, size_nm, up, step_s):
    """How often two boxes begin to overlap, by following every pair that is aloft together."""
    order, end_s = np.argsort(fleet.entry_s), fleet.entry_s + fleet.flying_s
    count = 0
    for behind in range(1, len(order)):
        a, b = order[:-behind], order[behind:]
        aloft = fleet.entry_s[b] < end_s[a]
        if not aloft.any():
            return count
        for part in np.array_split(np.flatnonzero(aloft), aloft.sum() // 1000 + 1):
            first, second = a[part, None], b[part, None]
            seconds = fleet.entry_s[second] + np.arange(0, fleet.flying_s.max(), step_s)
            (x, y), (other_x, other_y) = fleet.at(first, seconds), fleet.at(second, seconds)
            inside = (np.abs(x - other_x) < size_nm) & (np.abs(y - other_y) < size_nm)
            inside &= seconds < np.minimum(end_s[first], end_s[second])
            inside &= np.abs(up.apart(a[part], b[part], seconds / 3600)) < HEIGHT_NM
            count += int((inside[:, 1:] & ~inside[:, :-1]).sum())
    return count


def counted_and_assessed(fleet, assessment, size_nm, step_s):
    up = Weave(len(fleet.entry_s), UP_NM, 0.3, np.random.default_rng(2))
    settings = (
        f'name = "Trial"\n{assessment}\nlength_nm = {size_nm}\nwingspan_nm = {size_nm}\n'
        f"height_nm = {HEIGHT_NM}\npz0 = {math.erf(HEIGHT_NM / (2 * UP_NM))}\n"
        f"vertical_speed_kt = {up.relative_speed_kt}\n"
    )
    with tempfile.TemporaryDirectory() as name:
        path = Path(name)
        (path / "inbox").mkdir()
        (path / "airspace.toml").write_text(settings)
        (path / "routes.csv").write_text(fleet.routes_csv())
        fleet.positions(30).write_parquet(path / "inbox/all.parquet")
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            assert airrisk(["run", name, "--direct"]) == 0
        with duckdb.connect(path / "risk.duckdb", read_only=True) as connection:
            query = "SELECT risk FROM risk WHERE component = 'operational' ORDER BY period DESC"
            (risk,) = connection.sql(query).fetchall()[0]
    return Count(collisions(fleet, size_nm, up, step_s), fleet.hours_on_routes, risk)


def lateral(error, flights=12_000, seed=1):
    """Flights of A that cross B at 10° to 90°, or join it head-on, or fly it so throughout."""
    rng = np.random.default_rng(seed)
    fleet = Fleet.separated(
        flights, per_hour=12, levels=(350,), sigma_nm=ACROSS_NM, headway_s=180, seed=seed
    )
    share = 0.3 if error == "crossing" else 0.02
    chosen = np.flatnonzero(~fleet.on_b & (rng.random(flights) < share))
    if error == "wrong way":
        fleet.on_b[chosen] = True
    else:
        at_nm, degrees = (rng.uniform(*limits, len(chosen)) for limits in ((20, 80), (10, 90)))
        fleet.turn(chosen, at_nm=at_nm, degrees=degrees, joins=error == "joining")
    assessment = '[[lateral]]\nname = "A-B"\nroutes = ["A", "B"]'
    return counted_and_assessed(fleet, assessment, 1.0 if error == "crossing" else 0.4, 1)


def in_trail(flights=6_000, seed=1):
    """Nobody intervenes over 900 NM, between flights that enter about 5 minutes apart."""
    options = {"sigma_nm": ACROSS_NM, "scatter_kt": 15, "length_nm": 900.0, "seed": seed}
    fleet = Fleet.separated(flights, per_hour=12, levels=(350,), routes="A", **options)
    across_kt = Weave(1, ACROSS_NM, WAVE_HOURS, np.random.default_rng(seed)).relative_speed_kt
    assessment = (
        '[[longitudinal]]\nname = "A"\nroute = "A"\nminimum_minutes = 3\n'
        f"lateral_speed_kt = {across_kt}"
    )
    return counted_and_assessed(fleet, assessment, 0.4, 10)


def main():
    print_counts(
        {
            "Crossing the other route, at 10° to 90°": lambda: lateral("crossing", 16_000),
            "Joining it head-on": lambda: lateral("joining"),
            "Flying it the wrong way": lambda: lateral("wrong way"),
            "Overtaking in trail": lambda: in_trail(8_000),
        }
    )


if __name__ == "__main__":
    main()
