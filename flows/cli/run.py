"""`airrisk run`: the main job, through Prefect or directly."""

import contextlib
import functools
import importlib
from argparse import Namespace

from flows.cli.statuses import DONE, FILE_REFUSED
from flows.engine.prefect_server import Server, prefect_server
from flows.engine.runners import Runner
from flows.job import nothing_to_do, run_job, say_waiting, stages
from flows.summary import print_summary
from flows.workspace.request import Outcome, Request
from flows.workspace.settings import Workspace
from reports.console import say


def execute(options: Namespace) -> int:
    workspace, period, force = Workspace.open(options.workspace), options.period, options.force
    if options.direct:
        runner = Runner(workspace.config.compute.workers)
        outcome = run_job(workspace, runner, period=period, force=force)
    else:
        outcome = _through_prefect(workspace, period=period, force=force)
    print_summary(workspace.store, outcome, period)
    return FILE_REFUSED if outcome.refusals else DONE


def _through_prefect(workspace: Workspace, *, period: str | None, force: bool) -> Outcome:
    with contextlib.ExitStack() as cleanup:

        @functools.cache
        def started() -> Server:
            """The server takes as long to start as Prefect and the stages take to load."""
            say("Starting Prefect")
            server = cleanup.enter_context(prefect_server())
            importlib.import_module("flows.orchestration")
            stages()
            return server

        with workspace.store.locked(on_wait=say_waiting):
            request = Request.of(
                workspace, period=period, force=force, while_new_are_hashed=started
            )
            if request.is_done():
                return nothing_to_do(request)
        server = started()
        from flows import orchestration

        orchestration.check_server(server)
        cleanup.callback(orchestration.flush)
        with orchestration.talking_to(server):
            return orchestration.assess_airspace(str(workspace.store.workspace), period, force)
