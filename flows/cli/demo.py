"""`airrisk demo`: three simulated months, assessed."""

from argparse import Namespace

from flows.cli import run
from flows.simulation import workspaces


def execute(options: Namespace) -> int:
    if not (options.workspace / workspaces.TRUTH).is_file():
        traffic = workspaces.demo_traffic()
        workspaces.write_workspace(
            options.workspace, traffic, form="csv.gz", vertical=True, reviewed=True
        )
    return run.execute(Namespace(**vars(options), period=None, force=False))
