"""risk.duckdb: built from the store, swapped in whole, and opened to be read."""

import contextlib
import functools
import glob
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

import duckdb

from warehouse.checksums import Checker, file_hash
from warehouse.manifest import Manifest, Publication
from warehouse.result_tables import ROLLING_RISK_QUERY
from warehouse.schema import Table
from warehouse.store import DATABASE, Store, StoreError, replace
from warehouse.tables import MONTHLY_ONLY, TABLES

# Nothing may be fetched from the network on the user's behalf.
_OFFLINE: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}
# A table with a row for each flight or pair is copied up to this size, and else stays a view.
MAX_COPIED_BYTES = 2_000_000
MAX_NAMED = 5
_SESSION = "SET TimeZone = 'UTC'; SET enable_progress_bar = false"
_MONTH = "strftime(time, '%Y-%m') AS period"


def build(store: Store, manifest: Manifest) -> Path:
    """A new database file. Results are copied into it; the large tables stay views of the store."""
    path, publication = store.scratch() / "risk.duckdb", manifest.current
    folders = [*publication.tables, *manifest.studies]
    if missing := [f for f in (*publication.folders, *folders) if not store.has(f)]:
        raise StoreError(
            f"{store.path(missing[0])}: the folder is missing. Restore it from a backup, or work "
            f"it out again with: airrisk run {store.workspace}"
        )
    files = {
        name: [file for f in folders if (file := store.path(f) / f"{name}.parquet").exists()]
        for name in TABLES
    }
    views = _views(store, publication) | {
        name: f"FROM {_parquet(files[name], True)}"
        for name in (*MONTHLY_ONLY, "flights")
        if sum(file.stat().st_size for file in files[name]) > MAX_COPIED_BYTES
    }
    if _suits_duckdb(path):
        _write(path, views, files)
    else:
        with tempfile.TemporaryDirectory() as aside:
            _write(Path(aside, path.name), views, files)
            shutil.copyfile(Path(aside, path.name), path)
    return path


def _suits_duckdb(path: Path) -> bool:
    """In a database's path it takes ? for the start of options, and a backslash for a slash."""
    return {"?", "\\"}.isdisjoint(path.as_posix())


def _write(path: Path, views: dict[str, str], files: dict[str, list[Path]]) -> None:
    spill = {"temp_directory": str(path.with_name("spill"))}
    with duckdb.connect(config=_OFFLINE | spill) as connection:
        # The format that every DuckDB 1.x client can open.
        connection.execute(f"ATTACH {_text(path)} AS built (STORAGE_VERSION 'v1.0.0'); USE built")
        connection.execute("BEGIN")
        for table in TABLES.values():
            if view := views.get(table.name):
                columns = _selection(table, connection.sql(view).columns)
                connection.execute(f"CREATE VIEW {table.name} AS SELECT {columns} FROM ({view})")
            else:
                _copy(connection, table, files[table.name])
            _comment(connection, table, "VIEW" if view else "TABLE")
        connection.execute("COMMIT; CHECKPOINT built")


def swap_in(store: Store, built: Path, manifest: Manifest) -> None:
    # A log left by a client that wrote to the old file would be replayed into the new one.
    store.database.with_suffix(".duckdb.wal").unlink(missing_ok=True)
    sha256 = file_hash(built)
    try:
        replace(built, store.database)
    except PermissionError as error:
        raise StoreError(
            f"{store.database}: the file cannot be replaced. If a program has it open, which "
            "blocks this on Windows, close that and run again."
        ) from error
    store.note_published(
        state=manifest.state, workspace=str(store.workspace), database_sha256=sha256
    )


def is_in_place(store: Store, manifest: Manifest) -> bool:
    published = store.published()
    return (published.state, published.workspace) == (manifest.state, str(store.workspace))


def faults(store: Store, checker: Checker) -> dict[Path, str]:
    return checker.faults(store.workspace, {DATABASE: store.published().database_sha256})


def require_sound(store: Store, folders: Iterable[str]) -> None:
    checker = _checker(store)
    for folder in folders:
        for path, fault in checker.folder_faults(store.path(folder)).items():
            raise StoreError(f"{path}: {fault}. Mend the store with: airrisk run {store.workspace}")


def require_not_newer(store: Store, manifest: Manifest, at_hand: Iterable[str] = ()) -> None:
    """A store that was lost, or put back from a backup, has forgotten what the file still shows.

    `at_hand` are the hashes of the files in the inbox, which will be read again.
    """
    if not store.database.is_file() or not faults(store, _checker(store)):
        return
    try:
        with reading(store.database) as connection:
            rows = connection.sql("SELECT name, sha256, status FROM files ORDER BY ALL").fetchall()
    except (duckdb.Error, UnicodeError):
        return
    known = {delivery.sha256 for delivery in manifest.deliveries}.union(at_hand)
    forgotten = [name for name, sha256, status in rows if status == "read" and sha256 not in known]
    if forgotten:
        more = f" and {len(forgotten) - MAX_NAMED:,} more" if forgotten[MAX_NAMED:] else ""
        raise StoreError(
            f"{store.root} is missing or older than {DATABASE}, whose figures rest on files that "
            f"it does not have: {', '.join(forgotten[:MAX_NAMED])}{more}. Restore a later store/, "
            f"or put them back in the inbox and run. To go on without them, delete {store.database}"
        )


def _checker(store: Store) -> Checker:
    return Checker(store.workspace, store.published().stamps)


def republish(store: Store, manifest: Manifest) -> None:
    """Commit the manifest with the results that it has, outside a run. The caller has the lock."""
    require_not_newer(store, manifest)
    if manifest.has_hashes:
        require_sound(store, [*manifest.current.folders, *manifest.studies])
    try:
        built = build(store, manifest)
    except duckdb.InvalidInputException as error:
        raise StoreError(f"{error}\nMend the store with: airrisk run {store.workspace}") from error
    store.save(manifest)
    swap_in(store, built, manifest)


def is_sound(store: Store) -> bool:
    """Whether the file is as it was published, and here, since its views hold absolute paths."""
    is_here = store.published().workspace == str(store.workspace)
    return is_here and not faults(store, _checker(store))


def published_manifest(store: Store) -> Manifest:
    manifest = store.load()
    if not manifest.publications and not manifest.studies:
        raise StoreError(
            f"{store.workspace}: nothing has been published here. "
            f"Check the path, or start with: airrisk run {store.workspace}"
        )
    return manifest


def repair(store: Store) -> None:
    """Build the file again if it is lost or changed, or the workspace has moved."""
    published_manifest(store)
    if not is_sound(store):
        with store.locked():
            if not is_sound(store):
                republish(store, store.load())


@functools.cache
def _engine() -> duckdb.DuckDBPyConnection:
    """Starting one takes longer than most queries. The files that it reads get replaced."""
    return duckdb.connect(config=_OFFLINE | {"enable_external_file_cache": False})


@contextlib.contextmanager
def reading(path: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    name = f"read_{uuid.uuid4().hex}"
    with contextlib.ExitStack() as stack:
        connection = None
        with contextlib.suppress(duckdb.Error, UnicodeError):
            if _suits_duckdb(path):
                cursor = stack.enter_context(_engine().cursor())
                cursor.execute(f"ATTACH {_text(path)} AS {name} (READ_ONLY, TYPE duckdb)")
                stack.callback(cursor.execute, f"USE memory; DETACH {name}")
                connection = cursor.execute(f"USE {name}; {_SESSION}")
        yield connection or stack.enter_context(opened_alone(path))


@contextlib.contextmanager
def opened_alone(path: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """In an engine of its own, whose settings may be changed."""
    with contextlib.ExitStack() as stack:
        connection = None
        if _suits_duckdb(path):
            # Most clients open the file for writing, which locks everyone else out.
            with contextlib.suppress(duckdb.IOException, duckdb.ConnectionException):
                connection = duckdb.connect(path, read_only=True, config=_OFFLINE)
        if connection is None:
            copy = shutil.copy(path, stack.enter_context(tempfile.TemporaryDirectory()))
            connection = duckdb.connect(copy, read_only=True, config=_OFFLINE)
        stack.enter_context(connection)
        connection.execute(_SESSION)
        yield connection


def _views(store: Store, publication: Publication) -> dict[str, str]:
    def scan(folders: Iterable[str], name: str) -> str:
        return _parquet([store.path(folder) / name for folder in folders])

    def packed(folders: Iterable[str], names: str) -> str:
        """Each file has its own number of decimal places."""
        return _parquet([f for own in folders for f in sorted(store.path(own).glob(names))], True)

    views = {
        "rolling_risk": ROLLING_RISK_QUERY,
        "rejected_rows": " UNION ALL ".join(
            f"SELECT *, {_text(name)} AS file, {_text(sha256)} AS sha256 "
            f"FROM {scan([folder], 'rejected.parquet')}"
            for name, sha256, folder in publication.rejected
        ),
    }
    if publication.days:
        positions = packed(publication.days, "positions.parquet")
        pieces = scan([publication.flights], "pieces.parquet")
        views["positions"] = f"SELECT *, {_MONTH} FROM {positions} a JOIN {pieces} b USING (piece)"
        removed = scan(publication.days, "removed.parquet")
        views["removed_positions"] = f"SELECT *, {_MONTH} FROM {removed}"
    if publication.measured:
        deviations = packed(publication.measured, "deviations*.parquet")
        views["deviations"] = f"SELECT *, {_MONTH} FROM {deviations}"
    if publication.searched:
        passings = scan(publication.searched, "passings.parquet")
        views["passings"] = f"SELECT *, {_MONTH} FROM {passings}"
    return views


def _selection(table: Table, stored: list[str]) -> str:
    """With NULL for the columns that an earlier version did not store."""
    return ", ".join(
        f'"{name}"::{kind} AS "{name}"' if name in stored else f'NULL::{kind} AS "{name}"'
        for name, (kind, _) in table.columns.items()
    )


def _copy(connection: duckdb.DuckDBPyConnection, table: Table, files: list[Path]) -> None:
    columns = ", ".join(f'"{name}" {kind}' for name, (kind, _) in table.columns.items())
    connection.execute(f"CREATE TABLE {table.name} ({columns})")
    if files:
        connection.execute(
            f"INSERT INTO {table.name} BY NAME SELECT * FROM {_parquet(files, True)}"
        )


def _comment(connection: duckdb.DuckDBPyConnection, table: Table, kind: str) -> None:
    comments = [f"COMMENT ON {kind} {table.name} IS {_text(table.meaning)}"] + [
        f'COMMENT ON COLUMN {table.name}."{name}" IS {_text(meaning)}'
        for name, (_, meaning) in table.columns.items()
    ]
    connection.execute(";".join(comments))


def _parquet(files: Iterable[Path], by_name: bool = False) -> str:
    # No pattern matches a backslash, and DuckDB takes one that matches nothing for a plain path.
    plain = (file.as_posix() for file in files)
    paths = ", ".join(_text(path if "\\" in path else glob.escape(path)) for path in plain)
    return f"read_parquet([{paths}], hive_partitioning = false, union_by_name = {by_name})"


def _text(value: object) -> str:
    return "'" + str(value).replace("'", "''") + "'"
