"""The national month on Dask with two workers. See docs/performance.md."""

import tempfile
from collections import Counter
from pathlib import Path

from distributed import Client, LocalCluster, get_task_stream

from benchmarks.speed.national import write_workspace
from benchmarks.speed.timing import afresh, print_table
from tests.support import Site

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}
# They tell of the run, and not of the traffic.
OF_THE_RUN = {"runs", "files", "risk_history", "provenance"}


def contents(path):
    """The number of rows in each table, and a sum of their hashes."""
    site = Site(path)
    names = {name for (name,) in site.sql("SHOW TABLES")} - OF_THE_RUN
    return {n: site.sql(f"SELECT count(*), sum(hash(own)) FROM {n} own") for n in sorted(names)}


def on_two_workers(path):
    """The cost of the run, and each task that a worker did."""
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster) as client,
        get_task_stream(client) as stream,
    ):
        with (path / "airspace.toml").open("a") as settings:
            settings.write(f'[compute]\ndask_scheduler = "{cluster.scheduler_address}"\n')
        cost = afresh(path)
    return cost, stream.data


def main():
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "national")
        write_workspace(path)
        direct, expected = afresh(path, "--direct"), contents(path)
        cost, tasks = on_two_workers(path)
        differing = [table for table, own in contents(path).items() if own != expected[table]]
    counts, seconds, spans = Counter(), Counter(), {}
    for task in tasks:
        stage = task["key"].rpartition("-")[0]
        (work,) = (part for part in task["startstops"] if part["action"] == "compute")
        counts[stage] += 1
        seconds[stage] += work["stop"] - work["start"]
        start, stop = spans.get(stage, (work["start"], work["stop"]))
        spans[stage] = min(start, work["start"]), max(stop, work["stop"])
    wall = {stage: stop - start for stage, (start, stop) in spans.items()}
    rows = [(n, str(counts[n]), f"{seconds[n]:.1f}", f"{wall[n]:.1f}") for n in counts]
    rows.append(
        ("In the command's own process", "", "", f"{cost.seconds - sum(wall.values()):.1f}")
    )
    print_table(("Stage", "Tasks", "Seconds on workers", "Seconds of the run"), rows)
    serial = cost.seconds - sum(wall[stage] for stage in wall if counts[stage] > 1)
    print(f"{cost.seconds:.0f} s, against {direct.seconds:.0f} s with --direct.")
    print(f"{serial:.0f} s, or {serial / cost.seconds:.0%}, would not shrink with more workers.")
    print(f"Of {len(expected)} tables, these differ: {', '.join(differing) or 'none'}.")


if __name__ == "__main__":
    main()
