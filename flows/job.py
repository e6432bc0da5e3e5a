"""One run of the main job, from taking the lock to releasing it."""

from collections.abc import Callable
from pathlib import Path

from flows.engine.prefect_server import prefect_server
from flows.engine.runners import Runner
from flows.workspace import deliveries
from flows.workspace.request import Outcome, Request, refusals
from flows.workspace.settings import Workspace
from reports.console import say


def run(path: Path, *, period: str | None, direct: bool, force: bool) -> Outcome:
    workspace = Workspace.open(path)
    if direct:
        return run_job(
            workspace, Runner(workspace.config.compute.workers), period=period, force=force
        )
    with workspace.store.locked(on_wait=say_waiting):
        request = Request.of(workspace, period=period, force=force)
        if request.is_done():
            return _nothing_to_do(request)
    say("Starting Prefect")
    with prefect_server() as wait_for_server:
        from flows import orchestration

        wait_for_server()
        orchestration.check_server()
        try:
            return orchestration.assess_airspace(str(workspace.store.workspace), period, force)
        finally:
            orchestration.flush()


def run_job(workspace: Workspace, runner: Runner, *, period: str | None, force: bool) -> Outcome:
    with workspace.store.locked(on_wait=say_waiting):
        # A new file means work, and loading the stages takes as long as hashing a month.
        request = Request.of(workspace, period=period, force=force, while_new_are_hashed=_stages)
        if request.is_done():
            return _nothing_to_do(request)
        return _stages()(request, runner)


def retract(path: Path, file: str, *, undo: bool) -> Outcome:
    workspace = Workspace.open(path)
    with workspace.store.locked(on_wait=say_waiting):
        manifest = workspace.store.load()
        chosen = deliveries.find(manifest, workspace.store.workspace, file)
        hashes, retracted = {delivery.sha256 for delivery in chosen}, set(manifest.retracted)
        manifest.retracted = sorted(retracted - hashes if undo else retracted | hashes)
        workspace.store.save(manifest)
    for delivery in chosen:
        say(f"{'Restored' if undo else 'Retracted'} {delivery.name} ({delivery.sha256[:12]}).")
    return run(path, period=None, direct=True, force=False)


def serve(path: Path, *, cron: str | None, settle_seconds: float | None, port: int | None) -> None:
    workspace = Workspace.open(path)
    settings = workspace.config.serve
    say("Starting Prefect")
    with prefect_server(full=True, port=port) as wait_for_server:
        from flows import orchestration, serving

        serving.schedule(cron or settings.cron)
        wait_for_server()
        orchestration.check_server()
        try:
            serving.serve(
                workspace,
                cron=cron or settings.cron,
                settle_seconds=settings.settle_seconds
                if settle_seconds is None
                else settle_seconds,
            )
        finally:
            orchestration.flush()


def say_waiting() -> None:
    say("Waiting for another run in this workspace to end")


def _stages() -> Callable[[Request, Runner], Outcome]:
    # Imported late, so that a run with nothing to do is over before SciPy could have loaded.
    from flows.pipeline import run_stages

    return run_stages


def _nothing_to_do(request: Request) -> Outcome:
    say("Nothing has changed since the last run.")
    return Outcome(refusals=refusals(request.manifest))
