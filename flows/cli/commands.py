"""The commands. Each docstring is its help, and each returns its exit status."""

import contextlib
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ingest.errors import InputError
from reports.console import say, show

if TYPE_CHECKING:
    from flows.workspace.request import Outcome

DONE, FAILED, FILE_REFUSED = 0, 1, 3


def demo(options: Namespace) -> int:
    """Simulate three months on two Korean routes, assess them, and print the verdicts."""
    from flows.simulation.workspaces import TRUTH, demo_traffic, write_workspace

    if not (options.workspace / TRUTH).is_file():
        write_workspace(options.workspace, demo_traffic(), form="csv.gz", vertical=True)
    return run(Namespace(**vars(options), period=None, force=False))


def init(options: Namespace) -> int:
    """Write a commented workspace."""
    from flows.workspace.scaffold import init_workspace

    path = options.workspace
    init_workspace(path)
    show(f"Put your routes in {path / 'routes.csv'} and your data in {path / 'inbox'}.")
    show(f"Say what to assess in {path / 'airspace.toml'}. Then: airrisk run {path}")
    return DONE


def run(options: Namespace) -> int:
    """Assess every month whose data or settings have changed, and write the reports."""
    from flows import job

    outcome = job.run(
        options.workspace, period=options.period, direct=options.direct, force=options.force
    )
    return _finish(options.workspace, outcome, options.period)


def check(options: Namespace) -> int:
    """Show how a file would be read, storing nothing."""
    from flows.cli.check import check_file

    return DONE if check_file(options.file, options.workspace, as_json=options.json) else FAILED


def sql(options: Namespace) -> int:
    """Query the warehouse, read-only."""
    from flows.cli.sql import run_query

    run_query(options.workspace, options.query, options.format)
    return DONE


def serve(options: Namespace) -> int:
    """Run monthly, and whenever new files have settled in the inbox."""
    from flows import job

    with contextlib.suppress(KeyboardInterrupt):
        job.serve(
            options.workspace,
            cron=options.cron,
            settle_seconds=options.settle_seconds,
            port=options.port,
        )
    say("Stopped.")
    return DONE


def retract(options: Namespace) -> int:
    """Withdraw a delivery, and assess again without it."""
    from flows import job

    return _finish(
        options.workspace, job.retract(options.workspace, options.file, undo=options.undo)
    )


def study(options: Namespace) -> int:
    """Run one model from stated inputs."""
    from flows.cli.study import run_study

    run_study(
        options.file, as_json=options.json, report=options.report, workspace=options.workspace
    )
    return DONE


def simulate(options: Namespace) -> int:
    """Write a workspace of simulated traffic, with the truth in truth.json."""
    from flows.simulation.traffic import Traffic
    from flows.simulation.workspaces import korean_flows, write_workspace
    from models.laws import Law

    family, *numbers = options.deviation.split(",")
    try:
        law = Law(family.upper(), *map(float, numbers))
    except (TypeError, ValueError) as error:
        cause = error if isinstance(error, ValueError) else "wrong number of values"
        raise InputError(
            f"--deviation: {cause}. Write it as DE,0.3 or NDE,0.12,0.45,0.05"
        ) from error
    traffic = Traffic(
        korean_flows(options.flights_per_day),
        options.start,
        options.days,
        law,
        interval_s=options.interval_s,
        loss_minutes=options.loss_minutes,
        # Too many flights for the usual headway would queue for ever.
        headway_minutes=min(4, 15_000 / options.flights_per_day),
        offset_shares=options.offsets,
        seed=options.seed,
    )
    truth = write_workspace(
        options.workspace, traffic, form=options.format, vertical=options.vertical
    )
    show(f"Simulated {truth['flights']:,} flights and {truth['positions']:,} positions.")
    show(f"Assess them with: airrisk run {options.workspace}")
    return DONE


def _finish(workspace: Path, outcome: "Outcome", period: str | None = None) -> int:
    from flows.summary import print_summary
    from warehouse.store import Store

    print_summary(Store(workspace), outcome, period)
    return FILE_REFUSED if outcome.refusals else DONE
