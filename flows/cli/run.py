"""`airrisk run`: the main job, through Prefect or directly.

Most modules are imported late, so that Prefect's server starts while they load.
"""

import contextlib
import functools
import importlib
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

from flows.cli.statuses import DONE, FILE_REFUSED
from flows.engine.prefect_server import Server, prefect_server
from flows.engine.runners import Runner
from ingest.errors import InputError
from ingest.inbox import inbox_files
from reports.console import say
from warehouse.store import Store, StoreError

if TYPE_CHECKING:
    from flows.workspace.request import Outcome, Request
    from flows.workspace.settings import Workspace


def execute(options: Namespace) -> int:
    with contextlib.ExitStack() as cleanup:
        server = functools.cache(lambda: cleanup.enter_context(prefect_server()))
        if not options.direct and _has_new_files(options.workspace):
            server()
        from flows.job import run_job
        from flows.summary import print_summary
        from flows.workspace.settings import Workspace

        workspace, period, force = Workspace.read(options.workspace), options.period, options.force
        if options.direct:
            runner = Runner(workspace.config.compute.workers)
            outcome = run_job(workspace, runner, period=period, force=force)
        else:
            outcome = _through_prefect(workspace, server, period=period, force=force)
        print_summary(workspace.store, outcome, period)
    return FILE_REFUSED if outcome.refusals else DONE


def _has_new_files(workspace: Path) -> bool:
    """What is wrong with the workspace is said once it is opened."""
    with contextlib.suppress(InputError, StoreError, OSError):
        return not Store(workspace).load().knows(inbox_files(workspace))
    return False


def _through_prefect(
    workspace: "Workspace", server: Callable[[], Server], *, period: str | None, force: bool
) -> "Outcome":
    from flows.job import load_stages, nothing_to_do, request_of, say_waiting

    with workspace.store.locked(on_wait=say_waiting):
        request = request_of(workspace, period=period, force=force)
        if request.is_done():
            return nothing_to_do(request)
        say("Starting Prefect")
        if server().is_private and not workspace.config.compute.dask_scheduler:
            _read_while_prefect_loads(request)
    load_stages()
    from flows import orchestration

    orchestration.check_server(server())
    try:
        with orchestration.talking_to(server()):
            return orchestration.assess_airspace(str(workspace.store.workspace), period, force)
    finally:
        orchestration.flush()


def _read_while_prefect_loads(request: "Request") -> None:
    """The flow then finds the files in the store."""
    from flows.stages.context import RunContext
    from flows.stages.reading import readings

    with ThreadPoolExecutor(1) as pool:
        pool.submit(importlib.import_module, "flows.orchestration")
        readings(RunContext(request, Runner(request.workspace.config.compute.workers)))
