"""What runs the stages: threads of this process here, or Prefect in `flows.orchestration`."""

from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from flows.engine.tuning import release_memory
from reports.console import progress

J = TypeVar("J")
R = TypeVar("R")


class Runner:
    def __init__(self, workers: int) -> None:
        self.workers = workers

    def each(self, label: str, stage: Callable[[J], R], jobs: Sequence[J]) -> list[R]:
        """The stage for every job, side by side."""
        release_memory()
        return list(progress(label, self._map(stage, jobs), len(jobs))) if jobs else []

    def once(self, label: str, stage: Callable[[J], R], job: J) -> R:
        """The stage in this process, which holds the lock on the store."""
        (result,) = progress(label, (self._call(stage, only) for only in [job]), 1)
        return result

    def check(self) -> None:
        """Raises an error if the run has been called off."""

    def _map(self, stage: Callable[[J], R], jobs: Iterable[J]) -> Generator[R, None, None]:
        pool = ThreadPoolExecutor(self.workers)
        try:
            yield from pool.map(stage, jobs)
        finally:
            pool.shutdown(cancel_futures=True)

    def _call(self, stage: Callable[[J], R], job: J) -> R:
        return stage(job)
