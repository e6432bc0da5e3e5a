"""One run of the main job, from taking the lock to releasing it."""

from collections.abc import Callable

from flows.engine.runners import Runner
from flows.workspace.request import Outcome, Request, refusals
from flows.workspace.settings import Workspace
from reports.console import say


def run_job(workspace: Workspace, runner: Runner, *, period: str | None, force: bool) -> Outcome:
    with workspace.store.locked(on_wait=say_waiting):
        request = request_of(workspace, period=period, force=force)
        if request.is_done():
            return nothing_to_do(request)
        return load_stages()(request, runner)


def request_of(workspace: Workspace, *, period: str | None, force: bool) -> Request:
    # A new file means work, and loading the stages takes as long as hashing a month.
    return Request.of(workspace, period=period, force=force, while_new_are_hashed=load_stages)


def say_waiting() -> None:
    say("Waiting for another run in this workspace to end")


def load_stages() -> Callable[[Request, Runner], Outcome]:
    # Imported late, so that a run with nothing to do is over before SciPy could have loaded.
    from flows.pipeline import run_stages

    return run_stages


def nothing_to_do(request: Request) -> Outcome:
    request.note_checked()
    say("Nothing has changed since the last run.")
    return Outcome(refusals=refusals(request.manifest))
