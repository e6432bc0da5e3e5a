"""The main job as a Prefect flow, with a task for each stage.

Import this only once `flows.engine.prefect_server` has set the environment.
"""

import functools
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, Generic

from prefect import Task, flow
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.engine.prefect_server import prepare_environment, without_password
from flows.engine.runners import J, R, Runner
from flows.job import run_job
from flows.summary import verdict_rows
from flows.workspace.periods import period_label
from flows.workspace.request import Outcome
from flows.workspace.settings import Workspace, worker_view
from ingest.errors import InputError

DASK_TIMEOUT_S = 20


class _Sealed(Generic[J]):
    """Prefect and Dask take apart and rebuild the tuples and dataclasses that they are passed."""

    def __init__(self, content: J) -> None:
        self.content = content

    def __str__(self) -> str:
        return str(self.content)


class _TaskRunner(Runner):
    def __init__(self, tasks: TaskRunner[Any]) -> None:
        self._tasks = tasks

    def _map(self, stage: Callable[[J], R], jobs: Iterable[J]) -> Iterator[R]:
        task = _task(stage)
        futures = [self._tasks.submit(task, {"job": _Sealed(job)}) for job in jobs]
        for future in futures:
            yield future.result()

    def _call(self, stage: Callable[[J], R], job: J) -> R:
        result: R = _task(stage)(_Sealed(job))
        return result


def _task(stage: Callable[[J], R]) -> Task[Any, Any]:
    @functools.wraps(stage)
    def unsealed(job: _Sealed[J]) -> R:
        return stage(job.content)

    # Prefect would key its cache on the name of a path. The store keys on the content.
    return Task(
        unsealed,
        name=stage.__name__.replace("_", "-"),
        task_run_name="{job}",
        cache_policy=NO_CACHE,
        persist_result=False,
    )


@flow(name="airrisk", persist_result=False)
def assess_airspace(workspace: str, period: str | None = None, force: bool = False) -> Outcome:
    """Read the inbox, assess each month whose data or settings changed, and publish."""
    opened, period = Workspace.open(Path(workspace)), period and period_label(period)
    with _task_runner(opened) as tasks:
        outcome = run_job(opened, _TaskRunner(tasks), period=period, force=force)
    create_markdown_artifact(
        _markdown(opened, outcome), key="airrisk-summary", description="Verdicts of this run"
    )
    return outcome


def _task_runner(workspace: Workspace) -> TaskRunner[Any]:
    compute = workspace.config.compute
    if not compute.dask_scheduler:
        return ThreadPoolTaskRunner(max_workers=compute.workers)
    try:
        from distributed import Client
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError as error:
        raise InputError(
            'airspace.toml: dask_scheduler needs the dask extra: pip install ".[dask]"'
        ) from error
    try:
        with Client(compute.dask_scheduler, timeout=DASK_TIMEOUT_S) as cluster:  # type: ignore[no-untyped-call]
            cluster.wait_for_workers(1, timeout=DASK_TIMEOUT_S)
            # Before the first task makes a worker import Prefect.
            cluster.run(prepare_environment)
            views = cluster.run(worker_view, workspace.store.workspace)
    except (OSError, ValueError, ImportError) as error:
        raise InputError(
            f"airspace.toml: no Dask worker with airrisk answers at {compute.dask_scheduler} "
            f"({type(error).__name__}). Start the cluster, correct dask_scheduler, or use --direct."
        ) from error
    for worker, view in views.items():
        if view != worker_view(workspace.store.workspace):
            raise InputError(
                f"The Dask worker {worker} has another version of airrisk, or does not see "
                f"{workspace.store.workspace}. Give all machines the same version and the same "
                "path."
            )
    runner: TaskRunner[Any] = DaskTaskRunner(address=compute.dask_scheduler)
    return runner


def check_server() -> None:
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise InputError(
                f"The Prefect server at {without_password(os.environ['PREFECT_API_URL'])} does not "
                f"answer ({type(error).__name__}). Start it, unset PREFECT_API_URL, or use "
                "--direct."
            )


def flush() -> None:
    """Send the last logs and task states, while a private server is still there to take them."""
    APILogWorker.drain_all(timeout=30)
    EventsWorker.drain_all(timeout=30)


def _markdown(workspace: Workspace, outcome: Outcome) -> str:
    def plain(text: str) -> str:
        return re.sub(r"[^\w .,:+-]|_", lambda match: f"&#{ord(match[0])};", text)

    header, *rows = verdict_rows(workspace.store, outcome.assessed)
    table = [header, ["---"] * len(header), *([plain(cell) for cell in row] for row in rows)]
    return "\n\n".join(
        [
            f"# {plain(workspace.config.name)}",
            *(["**Simulated traffic.**"] if workspace.config.simulated else []),
            "\n".join(f"| {' | '.join(row)} |" for row in table),
            *(plain(line) for line in (*outcome.revisions, *outcome.refusals)),
        ]
    )
