"""A workspace as version 0.1.0 (commit cba9925) left it, without its inbox.

Four files were delivered and run: radar.csv (90 flights, 1,000 ft too high), stray.csv (5 more),
sample.csv (12 flights) and reports.csv (3 events, a nil return and a row with no time). Then
radar.csv was corrected, stray.csv retracted, and the B576 study recorded.
"""

import json
import os
import signal
import sys

import duckdb
import polars as pl
import pytest

from tests.release.public_names import unpacked
from tests.support import Pair, airrisk, in_a_process, one_message

RADAR = Pair().traffic([plan | {"step_s": 60} for plan in Pair().plans(count=90, hours=8)])


@pytest.fixture
def site(tmp_path):
    return unpacked(tmp_path)


def as_released(site):
    """The rows of each table in the released risk.duckdb. Its views point to where it was made."""
    with duckdb.connect(site.path / "risk.duckdb", read_only=True) as connection:
        names = connection.sql("SELECT table_name FROM duckdb_tables()").fetchall()
        return {name: connection.sql(f"FROM {name}").pl() for (name,) in names}


def now(site, table, like):
    columns = ", ".join(f'"{name}"' for name in like.columns)
    return site.frame(f"SELECT {columns} FROM {table}")


def check_deliveries(site):
    assert sorted(site.sql("SELECT name, status, rows_kept, rows_rejected FROM files")) == [
        ("radar.csv", "read", RADAR.height, 0),
        ("radar.csv", "replaced", RADAR.height, 0),
        ("reports.csv", "read", 4, 1),
        ("sample.csv", "read", 12, 0),
        ("stray.csv", "retracted", 109, 0),
    ]
    stored = site.sql(
        "SELECT time, callsign, latitude, longitude, altitude_ft "
        "FROM positions JOIN flights USING (flight_id) ORDER BY ALL"
    )
    assert stored == RADAR.select("time", "callsign", "latitude", "longitude", "altitude").rows()
    assert site.value("SELECT count(*) FROM flights WHERE callsign LIKE 'SMP%'") == 12
    assert site.sql("SELECT kind, magnitude FROM deviation_reports ORDER BY time") == [
        ("height", 2000),
        ("nil", None),
        ("lateral", 12),
        ("longitudinal", 5),
    ]
    assert site.sql("SELECT file, line FROM rejected_rows") == [("reports.csv", 6)]
    assert site.value("SELECT risk FROM studies") == pytest.approx(3.09e-16, rel=2e-3, abs=0)


@pytest.mark.parametrize("copied_bytes", [2_000_000, 0], ids=["small", "large tables as views"])
def test_it_opens_with_every_row_that_it_had(site, monkeypatch, copied_bytes):
    monkeypatch.setattr("warehouse.database.MAX_COPIED_BYTES", copied_bytes)
    released = as_released(site)
    assert airrisk("sql", site.path, "FROM risk").status == 0
    for table, rows in released.items():
        assert now(site, table, rows).equals(rows), table
    assert released["risk_history"].height == 20
    check_deliveries(site)
    for (view,) in site.sql("SELECT view_name FROM duckdb_views() WHERE NOT internal"):
        site.sql(f"FROM {view}")


def test_it_runs_again_and_keeps_its_history(site):
    released = as_released(site)
    site.run()
    check_deliveries(site)
    for table in ("runs", "risk_history", "studies", "study_parameters"):
        before = released[table].drop("superseded", strict=False)
        assert now(site, table, before).head(before.height).equals(before), table
    rows = "SELECT assessment, dimension, component FROM risk WHERE risk IS NOT NULL"
    assert set(released["risk"]["assessment", "dimension", "component"].rows()) <= set(
        site.sql(rows)
    )
    assert (site.path / "reports/2025-03/report.pdf").is_file()


def test_its_figures_stand_beside_a_new_month_that_is_assessed_alone(site):
    released = as_released(site)["risk"]
    site.deliver("april.csv", RADAR.with_columns(pl.col("time").dt.offset_by("1mo")))
    site.run("--period", "2025-04")
    assert now(site, "risk", released).filter(period="2025-03").equals(released)
    assert (site.path / "reports/2025-03/report.pdf").is_file()


@pytest.mark.usefixtures("no_reports")
def test_its_retracted_delivery_can_be_brought_back(site):
    assert airrisk("retract", site.path, "stray.csv", "--undo").status == 0
    assert site.value("SELECT count(*) FROM positions") == RADAR.height + 109


# Migrates, and is killed at the given one of the renames by which the store changes.
KILLED = """
import os, signal, sys
from pathlib import Path
from flows.workspace.migration import up_to_date
from warehouse.store import Store

left, store = int(sys.argv[1]), Store(Path(sys.argv[2]))

def watch(event, arguments):
    global left
    if event == "os.rename" and sys.argv[3] in str(arguments[1]) and not (left := left - 1):
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(watch)
with store.locked():
    up_to_date(store)
"""


def stored_format(site):
    return json.loads((site.path / "store/manifest.json").read_text())["format"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.usefixtures("no_reports")
def test_the_migration_survives_a_kill_at_each_step_and_changes_no_stored_file(site):
    site.write("reports/2025-03/report.pdf", "as tabled")
    released = {path: path.read_bytes() for path in site.path.glob("store/*/*/*")}
    steps = ((2, "sketch"), (1, "SUMS"), (9, "SUMS"), (1, "editions"), (1, "manifest"))
    for count, name in steps:
        killed = in_a_process(count, site.path, name, command=(sys.executable, "-c", KILLED))
        assert killed.status == -signal.SIGKILL, killed.err
        assert stored_format(site) == 1 and airrisk("verify", site.path).status == 0
    assert airrisk("sql", site.path, "FROM risk").status == 0
    check_deliveries(site)
    assert airrisk("close", site.path, "2025-03").status == 0
    assert stored_format(site) == 3 and airrisk("verify", site.path).status == 0
    assert {path: path.read_bytes() for path in released} == released
    risks = site.sql("FROM risk")
    assert "would have changed" in site.run().out
    check_deliveries(site)
    assert site.sql("FROM risk") == risks
    for folder in ("2025-03", "2025-03/editions/1"):
        assert (site.path / "reports" / folder / "report.pdf").read_text() == "as tabled"


@pytest.mark.usefixtures("no_reports")
def test_damage_from_before_the_migration_is_not_given_a_hash(site):
    lost = next(site.path.glob("store/deliveries/*/deviation_reports-2025-03-03*"))
    whole = lost.read_bytes()
    lost.unlink()
    assert airrisk("verify", site.path).status == 1
    one_message(site.run(status=1), f"Restore {lost.parent}")
    lost.write_bytes(whole)
    site.run()
    check_deliveries(site)
