"""`airrisk init`: a commented workspace."""

from argparse import Namespace

from flows.cli.statuses import DONE
from flows.workspace.scaffold import init_workspace
from reports.console import show


def execute(options: Namespace) -> int:

    path = options.workspace
    init_workspace(path)
    show(f"Put your routes in {path / 'routes.csv'} and your data in {path / 'inbox'}.")
    show(f"Say what to assess in {path / 'airspace.toml'}. Then: airrisk run {path}")
    return DONE
