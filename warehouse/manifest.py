"""store/manifest.json: what the store holds. It is the one file that a run commits to."""

import datetime as dt
from collections.abc import Iterable

from pydantic import BaseModel

FORMAT = 3

Span = tuple[dt.datetime, dt.datetime]


class Reading(BaseModel):
    """One file's bytes, as read under one set of settings."""

    folder: str
    # Of the bytes, the settings and the readers. A change in it calls for a new reading.
    key: str
    kind: str | None = None
    refusal: str | None = None
    rows_kept: int = 0
    rejections: dict[str, int] = {}
    span: Span | None = None
    # The days that have traffic, and the months that have a deviation report or a nil return.
    days: list[dt.date] = []
    report_months: list[str] = []
    notes: list[str] = []

    @property
    def rows_rejected(self) -> int:
        return sum(self.rejections.values())


class Delivery(BaseModel):
    name: str
    sha256: str
    reading: Reading
    received: dt.datetime
    # Set once the same bytes have come in under another name, which then stands for them.
    moved_to: str | None = None
    # Set once its rows are no longer kept: by airrisk purge, or by version 0.1.0 after 30 days.
    cleared: bool = False
    # As last published: the hashes of the files that replaced some of its rows, and whether all.
    replaced_by: list[str] = []
    wholly_replaced: bool = False

    @property
    def label(self) -> str:
        """Tells the deliveries of one name apart."""
        return f"{self.name} ({self.sha256[:12]})"


class Run(BaseModel):
    run_id: str
    time: dt.datetime
    version: str
    config_sha256: str
    inputs_sha256: str


class Period(BaseModel):
    """The current results of a month, or of pooled months."""

    folder: str
    key: str
    run: Run
    # Each delivery that was used, as its name, its hash and how it was read.
    inputs: list[tuple[str, str, str]]
    # The folder of the operational and total risks. Version 0.1.0 had none without reports.
    year: str = ""

    @property
    def folders(self) -> list[str]:
        return [self.folder, self.year] if self.year else [self.folder]


class Edition(BaseModel):
    """A period's report as it was issued. Its folder has the settings that made it."""

    period: str
    number: int
    run_id: str
    time: dt.datetime
    # Why it took the place of the one before.
    cause: str = ""
    verdicts: dict[str, int] = {}
    # Hashes of what it says of its period, of its notices on other files, and of the code that
    # drew it. The last is blank if the drawing fell short.
    substance: str = ""
    notices: str = ""
    drawn_by: str = ""

    @property
    def folder(self) -> str:
        return f"editions/{self.period}-{self.number}-{self.run_id}"


class Closure(BaseModel):
    """A period that keeps its results and its report."""

    time: dt.datetime
    # The severity, code and message of each finding on files, as they stood.
    findings: list[tuple[str, str, str]]
    # What it would be if it were open. None if it would have no data.
    if_open: Period | None


class Publication(BaseModel):
    """The folders that make up risk.duckdb."""

    run_id: str = ""
    # Of all that the run depended on. A run with the same one has nothing to do.
    fingerprint: str = ""
    days: list[str] = []
    flights: str = ""
    measured: list[str] = []
    searched: list[str] = []
    # Folders with a Parquet file for each table that they add rows to.
    tables: list[str] = []
    # The name, the hash and the folder of each file that has rejected rows.
    rejected: list[tuple[str, str, str]] = []
    # What was found by comparing deliveries, kept for the next run.
    compared: list[str] = []

    @property
    def folders(self) -> set[str]:
        rejected = (folder for _, _, folder in self.rejected)
        stages = (*self.days, self.flights, *self.measured, *self.searched)
        return {*stages, *self.tables, *rejected} - {""}


class Manifest(BaseModel):
    format: int = FORMAT
    # In the order they came, which decides what replaces what.
    deliveries: list[Delivery] = []
    retracted: list[str] = []
    # Files in the inbox that are not in use, because they were refused or are copies.
    unused: list[Delivery] = []
    # Files that were refused, and have since left the inbox or been overwritten.
    refused_earlier: list[Delivery] = []
    # Folders of files that have been read again, or whose rows the user had deleted.
    obsolete: list[str] = []
    # The size and times of each file in the inbox when it was hashed, and its hash.
    hashes: dict[str, tuple[str, str]] = {}
    # Counts the runs with --force, each of which starts new folders.
    generation: int = 0
    runs: list[Run] = []
    # Folders with the rows that each run added to risk_history.
    history: list[str] = []
    periods: dict[str, Period] = {}
    closed: dict[str, Closure] = {}
    editions: list[Edition] = []
    # The current one last. A connected analyst may still be reading one of the others.
    publications: list[Publication] = []
    studies: list[str] = []

    def knows(self, names: Iterable[str]) -> bool:
        """Whether the inbox had files of all these names in the last run."""
        return {*self.hashes, *(delivery.name for delivery in self.unused)}.issuperset(names)

    @property
    def has_hashes(self) -> bool:
        return self.format > 1

    @property
    def current(self) -> Publication:
        return self.publications[-1] if self.publications else Publication()

    @property
    def state(self) -> str:
        """Tells one risk.duckdb from another."""
        return f"{self.current.run_id}/{len(self.studies)}"

    @property
    def delivered_folders(self) -> set[str]:
        return {delivery.reading.folder for delivery in self.deliveries if not delivery.cleared}

    @property
    def folders(self) -> set[str]:
        """All that the store must hold."""
        periods = [*self.periods.values(), *(closure.if_open for closure in self.closed.values())]
        return {
            *self.delivered_folders,
            *(delivery.reading.folder for delivery in self.unused),
            *self.history,
            *self.studies,
            *(edition.folder for edition in self.editions),
            *(folder for period in periods if period for folder in period.folders),
            *(f for publication in self.publications for f in publication.folders),
            *self.current.compared,
        } - {""}

    def last_edition(self, period: str) -> Edition | None:
        own = (edition for edition in self.editions if edition.period == period)
        return max(own, key=lambda edition: edition.number, default=None)


class Published(BaseModel):
    """store/published.json: what is in place outside the store, noted after it is."""

    state: str = ""
    workspace: str = ""
    database_sha256: str = ""
    index_sha256: str = ""
    reports_run_id: str = ""
    # The sizes and times that files had when they were last found to match their hashes.
    stamps: dict[str, str] = {}
