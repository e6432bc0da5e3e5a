"""The main job as a Prefect flow, with a task for each stage.

Import this only once `flows.engine.prefect_server` has set the environment.
"""

import contextlib
import functools
import re
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from http import HTTPStatus
from pathlib import Path
from typing import Any, Generic, cast

import httpx
from prefect import Task, flow
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.context import FlowRunContext
from prefect.events.worker import EventsWorker
from prefect.exceptions import Abort, CancelledRun, ObjectNotFound
from prefect.logging.handlers import APILogWorker
from prefect.states import Cancelled

from flows.engine.dask_cluster import Cluster
from flows.engine.prefect_server import Server
from flows.engine.runners import J, R, Runner
from flows.job import run_job
from flows.summary import verdict_rows
from flows.workspace.periods import period_label
from flows.workspace.request import Outcome
from flows.workspace.settings import Workspace, worker_view
from ingest.errors import InputError

POLL_SECONDS = 1.0


class RunCancelledError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "The run was cancelled in Prefect. What is published is whole, and the next run "
            "carries on."
        )


class ServerError(InputError):
    """The Prefect server does not answer, or will not."""


class _Sealed(Generic[J]):
    """Prefect and Dask take apart and rebuild the tuples and dataclasses that they are passed."""

    def __init__(self, content: J) -> None:
        self.content = content

    def __str__(self) -> str:
        return str(self.content)


class _FlowRunner(Runner):
    """A task for each stage, with its jobs in threads. One for each job would cost seconds.

    Nothing else stops a flow that runs in this process, so it asks whether it may go on.
    """

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        context = FlowRunContext.get()
        assert context and context.flow_run
        self._flow_run, self._checked_at = context.flow_run.id, 0.0
        self._client = cast(SyncPrefectClient, context.client)

    def each(self, label: str, stage: Callable[[J], R], jobs: Sequence[J]) -> list[R]:
        work = functools.partial(super().each, label, stage)
        return _task(stage, work, f"{label} ({len(jobs)})")(_Sealed(jobs)) if jobs else []

    def check(self) -> None:
        # A server that is down has cancelled nothing.
        with contextlib.suppress(httpx.HTTPError):
            try:
                state = self._client.read_flow_run(self._flow_run).state
            except ObjectNotFound as error:
                raise RunCancelledError from error
            if state and (state.is_cancelling() or state.is_cancelled()):
                raise RunCancelledError
        self._checked_at = time.monotonic()

    def _is_check_due(self) -> bool:
        return time.monotonic() - self._checked_at >= POLL_SECONDS

    def _map(self, stage: Callable[[J], R], jobs: Iterable[J]) -> Generator[R, None, None]:
        with contextlib.closing(super()._map(stage, jobs)) as results:
            for result in results:
                if self._is_check_due():
                    self.check()
                yield result

    def _call(self, stage: Callable[[J], R], job: J) -> R:
        return _task(stage, stage, "{job}")(_Sealed(job))


class _ClusterRunner(_FlowRunner):
    """A task for each job. Dask drops those that are left when its client closes."""

    def __init__(self, cluster: Cluster) -> None:
        super().__init__(1)
        self._cluster = cluster

    def each(self, label: str, stage: Callable[[J], R], jobs: Sequence[J]) -> list[R]:
        return Runner.each(self, label, stage, jobs)

    def _map(self, stage: Callable[[J], R], jobs: Iterable[J]) -> Generator[R, None, None]:
        task = _task(stage, stage, "{job}")
        with self._cluster.explaining():
            futures = [self._cluster.tasks.submit(task, {"job": _Sealed(job)}) for job in jobs]
            for future in futures:
                self._wait_for(future)
                yield future.result()

    def _wait_for(self, future: Any) -> None:
        while True:
            if self._is_check_due():
                self.check()
                self._cluster.check()
            if future.wrapped_future.done():
                return
            future.wait(POLL_SECONDS)


def _task(
    stage: Callable[..., object], work: Callable[[J], R], run_name: str
) -> Callable[[_Sealed[J]], R]:
    @functools.wraps(stage)
    def unsealed(job: _Sealed[J]) -> R:
        return work(job.content)

    # Prefect would key its cache on the name of a path. The store keys on the content.
    return Task(
        unsealed,
        name=stage.__name__.replace("_", "-"),
        task_run_name=run_name,
        cache_policy=NO_CACHE,
        persist_result=False,
    )


@flow(name="airrisk", persist_result=False)
def assess_airspace(workspace: str, period: str | None = None, force: bool = False) -> Outcome:
    """Read the inbox, assess each month whose data or settings changed, and publish."""
    opened, period = Workspace.open(Path(workspace)), period and period_label(period)
    try:
        with _runner(opened) as runner:
            outcome = run_job(opened, runner, period=period, force=force)
            runner.check()
    except RunCancelledError as error:
        # Prefect ends the run in this state, and raises CancelledRun to the caller.
        return cast(Outcome, Cancelled(message=str(error)))
    create_markdown_artifact(
        _markdown(opened, outcome), key="airrisk-summary", description="Verdicts of this run"
    )
    return outcome


@contextlib.contextmanager
def _runner(workspace: Workspace) -> Iterator[Runner]:
    compute = workspace.config.compute
    if compute.dask_scheduler:
        view = functools.partial(worker_view, workspace.store.workspace)
        with Cluster.connect(compute.dask_scheduler, view) as cluster:
            yield _ClusterRunner(cluster)
    else:
        yield _FlowRunner(compute.workers)


@contextlib.contextmanager
def talking_to(server: Server) -> Iterator[None]:
    """Turn whatever comes of the server into one message."""
    where = f"The Prefect server at {server.address}"
    try:
        yield
    except (CancelledRun, Abort) as error:
        raise RunCancelledError from error
    except (httpx.HTTPError, httpx.InvalidURL, ObjectNotFound) as error:
        status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
        if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            raise ServerError(
                f"{where} refuses access ({status}). Set PREFECT_API_AUTH_STRING to its "
                "user:password, or PREFECT_API_KEY for Prefect Cloud, or use --direct."
            ) from error
        raise ServerError(
            f"{where} does not answer as it should ({status or type(error).__name__}). Start it, "
            "correct PREFECT_API_URL in the environment or the Prefect profile, or use --direct."
        ) from error


def check_server(server: Server) -> None:
    server.wait()
    with talking_to(server), get_client(sync_client=True) as client:
        # Unlike the health check, this needs the password.
        client.hello()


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
