"""What a run is asked to do, and what came of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from flows.engine.hashing import digest, version
from flows.workspace.deliveries import Arrival, list_inbox
from flows.workspace.settings import Workspace
from ingest.errors import InputError
from ingest.inbox import INBOX
from warehouse import database
from warehouse.manifest import Manifest

REPORTS = "reports"
REPORT_FILES = ("report.html", "report.pdf", "report.xlsx", "report.json")


@dataclass(frozen=True)
class Request:
    workspace: Workspace
    manifest: Manifest
    arrivals: list[Arrival]
    period: str | None
    force: bool

    @classmethod
    def of(
        cls,
        workspace: Workspace,
        *,
        period: str | None,
        force: bool,
        while_new_are_hashed: Callable[[], object] = lambda: None,
    ) -> Self:
        """The caller holds the lock on the store."""
        manifest = workspace.store.load()
        arrivals = list_inbox(workspace.store.workspace, manifest, while_new_are_hashed)
        if not arrivals and not manifest.deliveries:
            raise InputError(
                f"{workspace.store.workspace / INBOX}: the inbox is empty. "
                "Put radar or ADS-B exports, or a traffic sample, in it."
            )
        return cls(workspace, manifest, arrivals, period, force)

    @property
    def fingerprint(self) -> str:
        return digest(
            version(),
            self.workspace.settings_digest(),
            self.workspace.config.model_dump(mode="json", exclude={"compute", "serve"}),
            [(arrival.name, arrival.sha256) for arrival in self.arrivals],
            self.workspace.logo,
            self.manifest.retracted,
            self.period,
        )

    def is_done(self) -> bool:
        """Whether the last run was asked the same, and all that it published is still in place."""
        if self.force or not self.manifest.publications:
            return False
        store, last = self.workspace.store, self.manifest.publications[-1]
        return (
            last.fingerprint == self.fingerprint
            and all(d.reading.key or not d.sha256 for d in self.manifest.unused)
            and database.is_in_place(store, self.manifest)
            and store.published().reports_run_id == last.run_id
            and all(store.has(folder) for folder in last.folders)
            and (store.workspace / REPORTS / "index.html").is_file()
            and all(has_report(store.workspace, period) for period in self.manifest.periods)
        )


@dataclass(frozen=True)
class Outcome:
    # The periods that were assessed in this run.
    assessed: list[str] = field(default_factory=list)
    # A sentence for each figure that changed, with its cause.
    revisions: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)


def has_report(workspace: Path, period: str) -> bool:
    return all((workspace / REPORTS / period / name).is_file() for name in REPORT_FILES)


def refusals(manifest: Manifest) -> list[str]:
    return [
        f"{delivery.name}: {delivery.reading.refusal}"
        for delivery in manifest.unused
        if delivery.reading.refusal and delivery.sha256 not in manifest.retracted
    ]
