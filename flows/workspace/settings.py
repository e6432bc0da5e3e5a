"""A workspace's settings, read and checked before any work begins."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import polars as pl

from estimators.routes.calendar import Calendar
from flows.engine.hashing import digest, version
from ingest.readers.aircraft import read_aircraft
from ingest.readers.logo import read_logo
from ingest.readers.routes import Route, read_routes
from ingest.settings.airspace import CONFIG_FILE, Config, read_config
from warehouse.store import Store

# Settings that change how the work is done or shown, and never a figure.
NO_BEARING = {"name", "routes", "aircraft", "compute", "serve", "report"}


@dataclass(frozen=True)
class Workspace:
    store: Store
    config: Config
    routes: list[Route]
    aircraft: pl.DataFrame
    logo: str | None
    # The files as they were read, by the names under which an edition keeps them.
    sources: dict[str, bytes]

    @classmethod
    def open(cls, path: Path) -> Self:
        workspace = cls.read(path)
        workspace.check_routes()
        return workspace

    @classmethod
    def read(cls, path: Path) -> Self:
        """Without laying out the routes, which a run with nothing to do need not wait for."""
        config = read_config(path)
        routes = routes_of(path, config)
        aircraft = read_aircraft(path, config.aircraft)
        logo = read_logo(path / config.report.logo) if config.report.logo else None
        files = settings_files(path, config).items()
        sources = {name: file.read_bytes() for name, file in files if file.is_file()}
        return cls(Store(path), config, routes, aircraft, logo, sources)

    @functools.cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.config, self.routes)

    def check_routes(self) -> None:
        """Raises InputError if an assessment cannot be laid out on them."""
        _ = self.calendar

    def settings_digest(self, *ignored: str) -> str:
        """Of the settings as understood, so that comments and the encoding make no difference."""
        settings = self.config.model_dump(mode="json", exclude=NO_BEARING | set(ignored))
        return digest(settings, self.routes, self.aircraft.rows())


def settings_files(path: Path, config: Config) -> dict[str, Path]:
    given = {
        "routes": config.routes,
        "aircraft": config.aircraft or "aircraft.csv",
        "logo": config.report.logo,
    }
    named = {role + Path(name).suffix: path / name for role, name in given.items() if name}
    return {CONFIG_FILE: path / CONFIG_FILE} | named


def routes_of(path: Path, config: Config) -> list[Route]:
    """An airspace that is only assessed as a whole needs none."""
    on_routes = config.lateral or config.longitudinal or any(v.route for v in config.vertical)
    file = path / config.routes
    needed = on_routes or "routes" in config.model_fields_set or file.exists()
    return read_routes(file) if needed else []


def worker_view(folder: Path) -> tuple[str, bool]:
    """What must be the same on every machine that takes part in a run."""
    return version(), (folder / CONFIG_FILE).is_file()
