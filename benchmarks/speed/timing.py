"""Whole processes, timed and weighed."""

import contextlib
import os
import shutil
import statistics
import subprocess
import sys
from typing import NamedTuple

import psutil

# A child starts out with its parent's peak, so a small process stands between.
TIMER = (
    "import resource, subprocess, sys, time; start = time.perf_counter(); "
    "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True); "
    "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
    "print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)"
)


class Cost(NamedTuple):
    seconds: float
    core_seconds: float
    gigabytes: float


def timed(*arguments):
    """Of a Python module with all the processes that it starts."""
    # Or it would wait for the disk to take what the case before it wrote.
    os.sync()
    command = [sys.executable, "-c", TIMER, sys.executable, "-m", *map(str, arguments)]
    together = 0
    with subprocess.Popen(command, stdout=subprocess.PIPE) as timer:
        while timer.returncode is None:
            with contextlib.suppress(psutil.NoSuchProcess, subprocess.TimeoutExpired):
                family = psutil.Process(timer.pid).children(recursive=True)
                together = max(together, sum(process.memory_info().rss for process in family))
                timer.wait(0.25)
        seconds, core_seconds, largest = map(float, timer.stdout.read().split())
    peak = max(together, largest * (1 if sys.platform == "darwin" else 1024))
    return Cost(seconds, core_seconds, peak / 1e9)


def floor(path):
    return timed("benchmarks.speed.baselines", "floor", path)


def afresh(path, *options):
    for folder in ("store", "reports"):
        shutil.rmtree(path / folder, ignore_errors=True)
    (path / "risk.duckdb").unlink(missing_ok=True)
    return timed("flows", "run", path, *options)


def spread(values, form=".1f"):
    """The median, and the range if there is one."""
    values = list(values)
    ends = f" ({min(values):{form}}–{max(values):{form}})" if len(values) > 1 else ""
    return f"{statistics.median(values):{form}}{ends}"


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)
