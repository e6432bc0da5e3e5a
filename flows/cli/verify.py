"""`airrisk verify`: every file of the store, and all that is published, against its hash."""

from argparse import Namespace

from flows.cli.statuses import DONE, FAILED
from flows.job import say_waiting
from flows.workspace.damage import inspect
from ingest.errors import InputError
from reports.console import say, show
from warehouse.checksums import Checker
from warehouse.store import Store


def execute(options: Namespace) -> int:
    store = Store(options.workspace)
    if not store.root.is_dir():
        raise InputError(f"{store.root}: there is no store here. Check the path.")
    with store.undisturbed(on_wait=say_waiting):
        manifest = store.load()
        faults = inspect(store, manifest, Checker(store.workspace, {})).faults
    if not manifest.has_hashes:
        say("This store has no hashes until its next run. Only its files' shapes were checked.")
    for path, fault in faults.items():
        show(f"{path}: {fault}.")
    if not faults:
        show(f"Sound: {len(manifest.folders):,} folders, and all that is published from them.")
        return DONE
    say(
        "The workspace is damaged. This mends what it can, and names what to restore: "
        f"airrisk run {store.workspace} --force"
    )
    return FAILED
