"""`airrisk serve`: a Prefect deployment that runs monthly, and whenever the inbox has settled.

Runs take place in this process, one at a time, so that none is left behind when it stops.
"""

import contextlib
import datetime as dt
import os
import re
import time
from pathlib import Path
from uuid import UUID

import httpx
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import FlowRun
from prefect.flow_engine import run_flow
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from flows.engine.hashing import digest
from flows.engine.prefect_server import without_password
from flows.orchestration import assess_airspace
from flows.summary import print_summary
from flows.workspace.request import Outcome
from flows.workspace.settings import Workspace
from ingest.errors import InputError
from ingest.inbox import inbox_files, signature
from reports.console import say

POLL_SECONDS = 1.0
# A run that failed, as on a full disk, is tried again after this long even if nothing changed.
RETRY_SECONDS = 900


def schedule(cron: str) -> object:
    try:
        return Cron(cron, timezone="UTC")
    except ValueError as error:
        raise InputError(
            f'"{cron}" is not a cron schedule. For 03:00 UTC on the 1st: "0 3 1 * *"'
        ) from error


def serve(workspace: Workspace, *, cron: str, settle_seconds: float) -> None:
    folder = workspace.store.workspace
    deployment = _deploy(folder, cron)
    url = without_password(os.environ["PREFECT_API_URL"]).rstrip("/").removesuffix("/api")
    say(f'Serving {folder} on the schedule "{cron}" (UTC). Prefect is at {url}. Ctrl-C stops.')
    seen, changed_at = _state(workspace), time.monotonic()
    # Nothing counts as handled at the start, so whatever was missed while stopped is caught up.
    handled, retry_at, reachable = None, float("inf"), True
    while True:
        with contextlib.suppress(InputError, OSError):
            if _state(workspace) != seen:
                workspace = Workspace.open(folder)
        now, state = time.monotonic(), _state(workspace)
        if state != seen:
            seen, changed_at = state, now
        try:
            if now - changed_at >= settle_seconds and (seen != handled or now >= retry_at):
                with get_client(sync_client=True) as client:
                    client.create_flow_run_from_deployment(deployment, tags=["inbox"])
                handled, retry_at = seen, float("inf")
            for flow_run in _due(deployment):
                retry_at = float("inf") if _carry_out(flow_run, workspace) else now + RETRY_SECONDS
            reachable = True
        except httpx.HTTPError as error:
            if reachable:
                say(f"Prefect at {url} does not answer ({type(error).__name__}). Trying on.")
            reachable = False
        time.sleep(POLL_SECONDS)


def _deploy(folder: Path, cron: str) -> UUID:
    name = f"{re.sub(r'[^A-Za-z0-9]+', '-', folder.name)}-{digest(str(folder))[:6]}"
    deployment = assess_airspace.to_deployment(
        name,
        schedules=[schedule(cron)],  # type: ignore[list-item]
        parameters={"workspace": str(folder)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    return deployment.apply()  # type: ignore[union-attr, return-value]


def _state(workspace: Workspace) -> str:
    """Changes whenever a file in the inbox, or of the settings, does."""
    folder, config = workspace.store.workspace, workspace.config
    names = ("airspace.toml", config.routes, config.aircraft or "aircraft.csv", config.report.logo)
    paths, stamps = [folder / name for name in names if name], []
    with contextlib.suppress(OSError):
        paths += inbox_files(folder).values()
    for path in paths:
        with contextlib.suppress(OSError):
            stamps.append((str(path), signature(path)))
    return digest(stamps)


def _due(deployment: UUID) -> list[FlowRun]:
    with get_client(sync_client=True) as client:
        due = client.get_scheduled_flow_runs_for_deployments([deployment], dt.datetime.now(dt.UTC))
        return [client.read_flow_run(flow_run.id) for flow_run in due]


def _carry_out(flow_run: FlowRun, workspace: Workspace) -> bool:
    """Returns whether it went well. A failure is reported, and serving goes on."""
    say(
        f"{dt.datetime.now(dt.UTC):%Y-%m-%d %H:%M:%S} UTC: "
        f"{'scheduled run' if flow_run.auto_scheduled else 'checking the inbox'}"
    )
    # Whoever can reach the server can set a run's parameters, but not point it at another folder.
    parameters = flow_run.parameters | {"workspace": str(workspace.store.workspace)}
    try:
        outcome = run_flow(assess_airspace, flow_run=flow_run, parameters=parameters)
    except Exception as error:
        say(f"The run failed, and nothing was published: {error}")
        return False
    if isinstance(outcome, Outcome) and (outcome.assessed or outcome.refusals or outcome.revisions):
        print_summary(workspace.store, outcome)
    return True
