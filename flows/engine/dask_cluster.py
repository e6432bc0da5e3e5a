"""The user's Dask cluster. Dask itself would wait for ever for a worker that is gone."""

import concurrent.futures
import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any, Self

from flows.engine.prefect_server import prepare_environment
from flows.engine.tuning import tune_memory
from ingest.errors import InputError

# Long enough for Dask to start a worker again.
TIMEOUT_S = 20


def _prepare_worker() -> None:
    prepare_environment()
    # Dask hands memory back at once, and a stage must then fault it in again.
    tune_memory()


class Cluster:
    """`view` gives what must be the same on every worker as it is here."""

    def __init__(self, address: str, tasks: Any, view: Callable[[], object]) -> None:
        self.tasks, self._address, self._view = tasks, address, view
        self._admitted: set[str] = set()
        self._staffed_at = time.monotonic()

    @classmethod
    @contextlib.contextmanager
    def connect(cls, address: str, view: Callable[[], object]) -> Iterator[Self]:
        try:
            from prefect_dask.task_runners import DaskTaskRunner
        except ImportError as error:
            raise InputError(
                'airspace.toml: dask_scheduler needs the dask extra: pip install ".[dask]"'
            ) from error
        with DaskTaskRunner(address=address, client_kwargs={"timeout": TIMEOUT_S}) as tasks:
            cluster = cls(address, tasks, view)
            try:
                tasks.client.wait_for_workers(1, timeout=TIMEOUT_S)
                cluster.check()
            except (OSError, ValueError, ImportError) as error:
                raise InputError(
                    f"airspace.toml: no Dask worker with airrisk answers at {address} "
                    f"({type(error).__name__}). Start the cluster, correct dask_scheduler, or use "
                    "--direct."
                ) from error
            yield cluster

    def check(self) -> None:
        """Vet the workers that have joined, and give up once there has long been none."""
        client = self.tasks.client
        try:
            if client.status != "running":
                raise ConnectionError
            workers = set(client.sync(client.scheduler.ncores, callback_timeout=TIMEOUT_S))
        except OSError as error:
            raise self._lost("its scheduler does not answer") from error
        if workers:
            self._staffed_at = time.monotonic()
        elif time.monotonic() - self._staffed_at > TIMEOUT_S:
            raise self._lost(f"it has had no worker for {TIMEOUT_S} s")
        if new := sorted(workers - self._admitted):
            # Before the first task makes a worker import Prefect.
            client.run(_prepare_worker, workers=new, on_error="ignore")
            views = client.run(self._view, workers=new, on_error="return")
            for worker, view in views.items():
                if view != self._view() and not isinstance(view, OSError):
                    raise InputError(
                        f"The Dask worker {worker} has another version of airrisk, or does not "
                        "see the workspace. Give all machines the same version and the same path."
                    )
            self._admitted.update(w for w, view in views.items() if not isinstance(view, OSError))

    @contextlib.contextmanager
    def explaining(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError
        from distributed.comm.core import CommClosedError

        try:
            yield
        except KilledWorker as error:
            raise self._lost("one task killed each worker, perhaps for lack of memory") from error
        except (concurrent.futures.CancelledError, CommClosedError, ClosedClientError) as error:
            raise self._lost("its scheduler does not answer") from error

    def _lost(self, why: str) -> InputError:
        return InputError(
            f"The Dask cluster at {self._address} is lost: {why}. Nothing was published, and what "
            "was done is kept. Run again once it is back, or use --direct."
        )
