import csv
import io
import json
import re

import pytest

from tests.support import Pair, Site, airrisk, one_message, settings

ROWS = Pair().traffic(count=3)


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        (settings(lateral="spacing_mn = 8"), ["airspace.toml", "spacing_mn", "spacing_nm"]),
        (settings(lateral="corridor_nm = -1"), ["corridor_nm", "-1"]),
        (settings(lateral='family = "Cauchy"'), ["family", "NDE"]),
        (settings(lateral='between = ["A0", "A7"]'), ["A7", "no fix of A"]),
        (settings().replace('"B"]', '"Q9"]'), ["Q9", "routes.csv"]),
        (settings().replace("minimum_minutes = 3", ""), ["minimum_minutes"]),
        (settings(rest="[parameters]\nwingspan_nm = 50"), ["wingspan_nm"]),
        (settings(rest="[inputs]\nmatch = 'a'"), ["[[inputs]]"]),
        ('name = "Nothing"', ["nothing to assess"]),
        ("name = “Curly”", ["not valid TOML", "straight quotes"]),
    ],
)
def test_a_wrong_setting_gets_one_message(tmp_path, toml, words):
    site = Site(tmp_path, Pair(), toml, radar=ROWS)
    one_message(site.run(status=1), *words)
    assert not (tmp_path / "risk.duckdb").exists()


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({}, ["inbox is empty"]),
        ({"radar": ROWS.drop("altitude")}, ["radar.csv", "no column for altitude", "[[inputs]]"]),
        ({"radar": ROWS.clear()}, ["radar.csv", "no rows"]),
    ],
)
def test_an_inbox_with_nothing_to_read_gets_one_message(tmp_path, files, words):
    one_message(Site(tmp_path, Pair(), **files).run(status=1), *words)


def test_wrong_usage_and_wrong_places(tmp_path, ordinary):
    one_message(airrisk("run", tmp_path), "airrisk init")
    one_message(airrisk("sql", tmp_path, "FROM risk"), "nothing has been published")
    one_message(airrisk("run", tmp_path, "--period", "March"), "2025-03", status=2)
    one_message(airrisk("frobnicate"), "invalid choice", status=2)
    one_message(airrisk("check", tmp_path / "a.csv"), "no such file")


def test_a_period_with_no_data_names_those_that_have_some(own):
    one_message(own.run("--period", "2024-01", status=1), "2025-03")


def test_a_run_ends_with_the_verdicts_and_the_path_of_the_report(own):
    out = own.run().out
    shown = re.findall(r"^2025-03  +(\S+)  +\w+,? (\w*) +(\S+)  .*  (\S+)$", out, re.MULTILINE)
    assert {(name, part or "technical"): (float(risk), v) for name, part, risk, v in shown} == {
        (name, part): (pytest.approx(risk, rel=0.005, abs=0), verdict)
        for name, part, risk, verdict in own.sql(
            "SELECT assessment, component, risk, verdict FROM risk"
        )
    }
    assert out.strip().endswith(str(own.path / "reports" / "2025-03" / "report.html"))


def test_a_refused_file_blocks_no_other_and_is_named(own, ordinary):
    own.deliver("minutes.csv", "Minutes of the meeting\nNobody came\n")
    for ignored in ("~$radar.xlsx", ".hidden.csv", "late.csv.crdownload"):
        own.deliver(ignored, "junk")
    for _ in ("new", "known"):
        assert "minutes.csv" in own.run(status=3).err
    assert own.sql("SELECT name, status FROM files ORDER BY 1") == [
        ("minutes.csv", "refused"),
        ("radar.csv", "read"),
    ]
    assert own.results() == ordinary.results()
    assert "minutes.csv" in (own.path / "reports/2025-03/report.html").read_text()
    (own.path / "inbox/minutes.csv").unlink()
    own.run()


@pytest.mark.usefixtures("no_reports")
def test_a_new_workspace_runs_once_it_has_data_and_is_never_overwritten(tmp_path):
    assert airrisk("init", tmp_path / "new").status == 0
    assert airrisk("simulate", tmp_path / "made", "--days", 2).status == 0
    for path in (tmp_path / "made/inbox").iterdir():
        path.rename(tmp_path / "new/inbox" / path.name)
    site, truth = Site(tmp_path / "new"), json.loads((tmp_path / "made/truth.json").read_text())
    site.run()
    assert site.value("SELECT count(*) FROM flights") == truth["flights"]
    assert site.value("SELECT count(*) FROM positions") == truth["positions"]
    assert site.value("SELECT count(risk) FROM risk") >= 2
    one_message(airrisk("init", site.path), str(site.path))
    one_message(airrisk("simulate", site.path), "not empty")


def test_sql_gives_the_same_rows_in_each_format(ordinary):
    query = "SELECT assessment, risk, '=1+1' AS text FROM risk"
    expected = ordinary.sql(query)
    printed = {
        form: airrisk("sql", ordinary.path, query, "--format", form).out
        for form in ("table", "csv", "json")
    }
    assert [tuple(row.values()) for row in json.loads(printed["json"])] == expected
    _, *rows = csv.reader(io.StringIO(printed["csv"]))
    assert [(a, float(b), c) for a, b, c in rows] == [(a, b, f"'{c}") for a, b, c in expected]
    assert f"{expected[0][1]:.6g}" in printed["table"]


@pytest.mark.parametrize("query", ["DELETE FROM risk", "DROP VIEW positions", "FROM nowhere", ""])
def test_sql_changes_nothing_and_explains_a_failure(ordinary, query):
    one_message(airrisk("sql", ordinary.path, query), "query")
    assert ordinary.value("SELECT count(*) FROM risk") == 6


def test_check_shows_the_reading_and_stores_nothing(tmp_path):
    site = Site(tmp_path, Pair(), radar=ROWS.write_csv() + "yesterday,TST,abcdef,B738,1,2,3,4\n")
    before, path = sorted(tmp_path.rglob("*")), site.path / "inbox/radar.csv"
    found = json.loads(airrisk("check", path, "--json").out)
    counts = [found[key] for key in ("kind", "rows_read", "rows_kept", "rows_rejected")]
    assert counts == ["positions", ROWS.height + 1, ROWS.height, 1]
    out = airrisk("check", path).out
    for shown in (
        "utf-8",
        "altitude",
        "ft",
        str(ROWS["time"].min()),
        ROWS["callsign"][0],
        "yesterday",
    ):
        assert shown in out
    assert sorted(tmp_path.rglob("*")) == before


def test_settings_in_a_foreign_code_page_are_refused(tmp_path):
    site = Site(tmp_path, Pair(), radar=ROWS)
    site.write("airspace.toml", settings().replace("Test", "인천").encode("cp949"))
    one_message(site.run(status=1), "airspace.toml", "UTF-8")
