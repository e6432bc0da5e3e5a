"""One national day, and ten times its flights in the same sky. See docs/performance.md."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.speed.national import write_workspace
from benchmarks.speed.timing import afresh, print_table, spread
from tests.support import Site

PAIRS = ("passings", "encounters", "proximate_pairs", "in_trail_pairs")
FOLDS = (1, 10)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as name:
        paths = [Path(name, str(fold)) for fold in FOLDS]
        for path, fold in zip(paths, FOLDS, strict=True):
            write_workspace(path, days=1, fold=fold)
        costs = [[afresh(path, "--direct") for path in paths] for _ in range(rounds)]
        rows = []
        for table in ("flights", "positions", *PAIRS):
            one, ten = (Site(path).value(f"SELECT count(*) FROM {table}") for path in paths)
            rows.append((table, f"{one:,}", f"{ten:,}", f"{ten / one:.1f}" if one else ""))
    for measure in ("seconds", "gigabytes"):
        both = [[getattr(cost, measure) for cost in pair] for pair in costs]
        rows.append(
            (measure, *map(spread, zip(*both, strict=True)), spread(b / a for a, b in both))
        )
    print_table(("", "One day", "Ten times its flights", "Ratio"), rows)


if __name__ == "__main__":
    main()
