"""Helper processes, for work in so many small steps that threads would only take turns at it.

They are fed through a pipe and end when it closes, so none outlives a killed run. The pools of
`multiprocessing` do, and they also import the caller's main module again.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import TypeVar

from flows.engine.tuning import tune_memory

R = TypeVar("R")

# Each takes a second to start, and holds about 0.5 GB.
MIN_ASSESSMENTS = 10


class _Helper:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def call(self, function: Callable[..., R], *arguments: object) -> R:
        try:
            self._process = self._process or _start()
            assert self._process.stdin and self._process.stdout
            pickle.dump((function, arguments), self._process.stdin)
            self._process.stdin.flush()
            result: R = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.stop()
        else:
            return result
        # Whatever ended the helper, the work is done here, or fails here with its own error.
        return function(*arguments)

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with contextlib.suppress(OSError), process:
                process.kill()


# The places that are free to work, of each run in progress. None is this process.
_runs: list[queue.LifoQueue[_Helper | None]] = []


def cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@contextlib.contextmanager
def available(workers: int) -> Iterator[None]:
    """Let `call` use so many cores, this process included. A helper starts when first needed."""
    helpers = [_Helper() for _ in range(min(workers, cores()) - 1)]
    places: queue.LifoQueue[_Helper | None] = queue.LifoQueue()
    for place in (*helpers, None):
        places.put(place)
    _runs.append(places)
    try:
        yield
    finally:
        _runs.remove(places)
        for helper in helpers:
            helper.stop()


def call(function: Callable[..., R], *arguments: object) -> R:
    """In the first free place, and here on a Dask worker. The work must bear being done twice."""
    if not (runs := _runs[-1:]):
        return function(*arguments)
    place = runs[0].get()
    try:
        return place.call(function, *arguments) if place else function(*arguments)
    finally:
        runs[0].put(place)


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    )


def _help() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tune_memory()
    # Nothing that a library prints may get among the results.
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with contextlib.suppress(EOFError):
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            pickle.dump(function(*arguments), results)
            results.flush()


if __name__ == "__main__":
    _help()
