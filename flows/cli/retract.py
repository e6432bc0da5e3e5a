"""`airrisk retract`: withdraw a delivery, or bring it back, and assess again."""

from argparse import Namespace

from flows.cli import run
from flows.job import say_waiting
from flows.workspace import deliveries
from flows.workspace.settings import Workspace
from reports.console import say


def execute(options: Namespace) -> int:
    store, undo = Workspace.open(options.workspace).store, options.undo
    with store.locked(on_wait=say_waiting):
        manifest = store.load()
        chosen = deliveries.find(manifest, store.workspace, options.file)
        hashes, retracted = {delivery.sha256 for delivery in chosen}, set(manifest.retracted)
        manifest.retracted = sorted(retracted - hashes if undo else retracted | hashes)
        store.save(manifest)
    for delivery in chosen:
        say(f"{'Restored' if undo else 'Retracted'} {delivery.name} ({delivery.sha256[:12]}).")
    return run.execute(Namespace(**vars(options), period=None, direct=True, force=False))
