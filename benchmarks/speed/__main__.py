"""A month's run beside the floor and a pandas script. See docs/performance.md."""

import argparse
import os
import tempfile
from collections import defaultdict
from pathlib import Path

from benchmarks.speed.national import write_workspace as write_national
from benchmarks.speed.timing import afresh, floor, print_table, spread, timed
from benchmarks.speed.two_routes import FEW_ROWS, LAST_DAY, join_files, write_start, write_workspace

AIRSPACE = '[[vertical]]\nname = "Airspace"\n'


def size_of(folder):
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


def one_round(national, two, few):
    yield "National floor", floor(national)
    yield "National month, direct", afresh(national, "--direct")
    yield "National month through Prefect", afresh(national)
    yield "Two-route floor", floor(two)
    yield "Two-route month, direct", afresh(two, "--direct")
    yield "Two-route month, nothing to do", timed("flows", "run", two)
    (two / LAST_DAY).rename(two / "inbox" / LAST_DAY)
    yield "Two-route month, one more day", timed("flows", "run", two, "--direct")
    (two / "inbox" / LAST_DAY).rename(two / LAST_DAY)
    yield f"Two-route month, its first {FEW_ROWS:,} rows", afresh(few, "--direct")


def print_rounds(national, two, rounds):
    write_start(two, few := two.with_name("few"))
    # The cases take turns, so that a slow minute of the machine does not fall on one of them.
    costs = defaultdict(list)
    for _ in range(rounds):
        for name, cost in one_round(national, two, few):
            costs[name].append(cost)

    def paired(name, other):
        return [(a.seconds, b.seconds) for a, b in zip(costs[name], costs[other], strict=True)]

    rows = [
        (
            name,
            spread(cost.seconds for cost in own),
            spread((cost.core_seconds for cost in own), ".0f"),
            f"{max(cost.gigabytes for cost in own):.2f}",
            spread(a / b for a, b in paired(name, f"{name.split()[0]} floor")),
        )
        for name, own in costs.items()
    ]
    print_table(("Case", "Seconds", "Core seconds", "Most GB", "× its floor"), rows)
    prefect = paired("National month through Prefect", "National month, direct")
    print(f"Prefect adds {spread(a - b for a, b in prefect)} s.")
    day = paired("Two-route month, one more day", "Two-route month, direct")
    print(f"One more day takes {spread((a / b for a, b in day), '.0%')} of the whole.")


def other_cases(folder, rows, large):
    """Each with its workspace, and run once."""
    two, hundred, five = (folder / name for name in ("two", "hundred", "five"))
    yield "Two routes", two, afresh(two, "--direct")
    yield "Two routes by pandas and pyproj", two, timed("benchmarks.speed.baselines", "pandas", two)
    with (two / "airspace.toml").open("a") as settings:
        settings.write(AIRSPACE)
    yield "Two routes and the whole airspace", two, afresh(two, "--direct")
    write_workspace(hundred, rows, routes=100)
    yield "100 routes", hundred, afresh(hundred, "--direct")
    if large:
        write_workspace(five, 5 * rows, interval_s=2)
        yield "Five times the rows", five, afresh(five, "--direct")
        join_files(five)
        yield "The same as one file", five, afresh(five, "--direct")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=float, default=20, help="positions on two routes")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument(
        "--large", action="store_true", help="add five times as many: 15 GB of disk"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), options.millions * 1e6
        national, two = folder / "national", folder / "two"
        os.environ.update(NUMBA_CACHE_DIR=f"{folder}/numba", PREFECT_HOME=f"{folder}/prefect")
        counts = {national: write_national(national), two: write_workspace(two, rows)}
        # It compiles the kernels, and makes Prefect's database.
        once = [("First run after installing, through Prefect", afresh(national), floor(national))]
        print_rounds(national, two, options.rounds)
        afresh(two, "--direct")
        for path, count in counts.items():
            share = size_of(path / "store") / size_of(path / "inbox")
            print(f"{path.name}: {count / 1e6:.1f} million rows, in {share:.0%} of their CSV.")
        for case, path, cost in other_cases(folder, rows, options.large):
            once.append((case, cost, floor(path)))
    print_table(
        ("Case", "Seconds", "GB", "× its floor"),
        [
            (case, f"{a.seconds:.1f}", f"{a.gigabytes:.2f}", f"{a.seconds / b.seconds:.1f}")
            for case, a, b in once
        ],
    )


if __name__ == "__main__":
    main()
