"""store/manifest.json: what the store holds. It is the one file that a run commits to."""

import datetime as dt

from pydantic import BaseModel

FORMAT = 1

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
    # Set once the rows of a delivery that was replaced long ago are no longer kept.
    cleared: bool = False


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
    # The size and times of each file in the inbox when it was hashed, and its hash.
    hashes: dict[str, tuple[str, str]] = {}
    # Counts the runs with --force, each of which starts new folders.
    generation: int = 0
    runs: list[Run] = []
    # Folders with the rows that each run added to risk_history.
    history: list[str] = []
    periods: dict[str, Period] = {}
    # The current one last. A connected analyst may still be reading one of the others.
    publications: list[Publication] = []
    studies: list[str] = []

    @property
    def current(self) -> Publication:
        return self.publications[-1] if self.publications else Publication()

    @property
    def edition(self) -> str:
        """Tells one state of risk.duckdb from another."""
        return f"{self.current.run_id}/{len(self.studies)}"


class Published(BaseModel):
    """store/published.json: what is in place outside the store, noted after it is."""

    edition: str = ""
    workspace: str = ""
    reports: dict[str, str] = {}
    reports_run_id: str = ""
