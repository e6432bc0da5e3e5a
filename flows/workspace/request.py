"""What a run is asked to do, and what came of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

from flows.engine.hashing import digest, version
from flows.workspace import damage, editions, migration
from flows.workspace.deliveries import Arrival, list_inbox
from flows.workspace.settings import Workspace
from ingest.errors import InputError
from ingest.inbox import INBOX
from reports.console import say
from warehouse import database
from warehouse.checksums import Checker
from warehouse.manifest import Manifest
from warehouse.store import StoreError

MAX_SAID = 10


@dataclass(frozen=True)
class Request:
    workspace: Workspace
    manifest: Manifest
    arrivals: list[Arrival]
    period: str | None
    force: bool
    checker: Checker

    @classmethod
    def of(
        cls,
        workspace: Workspace,
        *,
        period: str | None,
        force: bool,
        while_new_are_hashed: Callable[[], object] = lambda: None,
    ) -> Self:
        """With a store that is fit for it. The caller holds the lock."""
        store = workspace.store
        manifest = migration.up_to_date(store)
        arrivals = list_inbox(store.workspace, manifest, while_new_are_hashed)
        database.require_not_newer(store, manifest, (arrival.sha256 for arrival in arrivals))
        checker = Checker(store.workspace, {} if force else store.published().stamps)
        request = cls(workspace, manifest, arrivals, period, force, checker)
        if not request._is_as_last():
            workspace.check_routes()
        if not arrivals and not manifest.deliveries:
            raise InputError(
                f"{store.workspace / INBOX}: the inbox is empty. "
                "Put radar or ADS-B exports, or a traffic sample, in it."
            )
        request._mend()
        return request

    def _mend(self) -> None:
        store, manifest = self.workspace.store, self.manifest
        said = [
            f"Edition {edition.number} of {edition.period} was only in reports/, and is kept."
            for edition in editions.adopt(store, manifest)
        ]
        if said:
            store.note_published(reports_run_id="")
        found = damage.inspect(store, manifest, self.checker)
        if_open = ((name, closure.if_open) for name, closure in manifest.closed.items())
        periods = (*manifest.periods.items(), *if_open)
        others = (p for name, p in periods if p and self.period not in (None, name))
        if lost := [folder for p in others for folder in p.folders if folder in found.stored]:
            raise StoreError(
                f"{store.path(lost[0])}: these results are damaged, and --period leaves them out. "
                "Run without it."
            )
        if said or found.faults:
            same = self._is_as_last()
            said += damage.mend(store, manifest, found, self.arrivals, same_inputs=same)
            store.save(manifest)
        for line in said[:MAX_SAID]:
            say(line)
        if said[MAX_SAID:]:
            say(f"There are {len(said) - MAX_SAID:,} more of these.")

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

    def _is_as_last(self) -> bool:
        has_run = bool(self.manifest.publications) and not self.force
        return has_run and self.manifest.current.fingerprint == self.fingerprint

    def is_done(self) -> bool:
        """Whether the last run was asked the same, and all that it published is still in place."""
        store = self.workspace.store
        return (
            self._is_as_last()
            and all(d.reading.key or not d.sha256 for d in self.manifest.unused)
            and database.is_in_place(store, self.manifest)
            and store.published().reports_run_id == self.manifest.current.run_id
        )

    def note_checked(self) -> None:
        """So that the next run hashes only the files that have been touched since."""
        store = self.workspace.store
        for folder in store.folders():
            self.checker.trust(store.path(folder))
        if self.checker.sound != store.published().stamps:
            store.note_published(stamps=self.checker.sound)


@dataclass(frozen=True)
class Outcome:
    # The periods that were assessed in this run.
    assessed: list[str] = field(default_factory=list)
    # A sentence for each figure that changed, with its cause, and for each replacement of rows.
    revisions: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    published: bool = False


def refusals(manifest: Manifest) -> list[str]:
    return [
        f"{delivery.name}: {delivery.reading.refusal}"
        for delivery in manifest.unused
        if delivery.reading.refusal and delivery.sha256 not in manifest.retracted
    ]
