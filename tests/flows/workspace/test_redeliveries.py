"""What a later file replaces. Most of these stop after the comparison, which decides it."""

import datetime as dt
import json

import polars as pl
import pytest

from flows.engine.parquet_files import read_delivered
from flows.engine.runners import Runner
from flows.stages.comparing import compare_deliveries
from flows.stages.context import RunContext
from flows.stages.reading import read_inbox
from flows.workspace.request import Request
from flows.workspace.settings import Workspace
from tests.support import START, VERTICAL, Pair, Site, airrisk, one_message

pytestmark = pytest.mark.usefixtures("no_reports")

PAIR, TIME = Pair(), pl.col("time")
DAY = PAIR.traffic(count=120, hours=10).with_columns(TIME + dt.timedelta(hours=10))
NEXT_DAY = PAIR.traffic(count=120, hours=10, seed=2).with_columns(TIME + dt.timedelta(hours=25))
HIGH = DAY.with_columns(pl.col("altitude") + 1000)

REPORTS = "time,kind,fix,callsign,duration_s,levels_crossed,magnitude\n"
REVIEWS = "time,callsign,status\n"
SAMPLE = "date,callsign,aircraft_type,entry_fix,entry_time,entry_level,exit_fix,exit_time\n"


def hours(count):
    return TIME + dt.timedelta(hours=count)


def before(hour):
    return TIME.lt(START + dt.timedelta(hours=hour))


def flight(name):
    return pl.col("callsign") == name


def events(*rows):
    """Each as the day and time in 2025, the callsign and the duration."""
    return REPORTS + "".join(f"2025-{t},height,A1,{name},{s},0,1000\n" for t, name, s in rows)


def compared(path, *files):
    """Deliver each in turn, and give the rows that count and the warnings."""
    site = Site(path, PAIR)
    workspace = Workspace.open(path)
    with workspace.store.locked():
        for file in files:
            site.deliver(*(file if isinstance(file, tuple) else ("feed.csv", file)))
            run = RunContext(Request.of(workspace, period=None, force=False), Runner(1))
            read_inbox(run)
        account = compare_deliveries(run)
    parts = [part.path(workspace.store) for s in account.in_use for part in s.parts]
    rows = pl.concat([read_delivered(part).collect() for part in parts], how="diagonal")
    return rows, [remark.code for remark in account.remarks]


def same(rows, *expected):
    found = rows.select("time", "callsign", "latitude", altitude=pl.col("altitude_ft").cast(int))
    wanted = pl.concat(expected).select(found.columns)
    return set(found.rows()) == set(wanted.rows())


FIRST, LAST = DAY["callsign"][0], DAY["callsign"][-1]
TRIMMED = DAY.filter(~flight(FIRST), ~flight(LAST))
EDGES = DAY.filter(~TIME.is_between(TRIMMED["time"].min(), TRIMMED["time"].max()))
STRAY_ROW = NEXT_DAY.head(1).with_columns(time=START + dt.timedelta(hours=11))
STRAY_FLIGHT = PAIR.flight(999, entry_s=15 * 3600)
ENDS = HIGH.filter(before(12) | ~before(18))
EARLY = TIME.min().over("callsign") < START + dt.timedelta(hours=15, minutes=30)
EAST = pl.col("longitude") > DAY["longitude"].median()
UPPER = pl.col("altitude").mean().over("callsign") > DAY["altitude"].quantile(0.3) + 500
FIFTH = pl.col("callsign").str.contains("[27]$")
GHOSTS = ["likely-ghosts"]


@pytest.mark.parametrize(
    ("files", "expected", "warnings"),
    [
        pytest.param([DAY, HIGH], [HIGH], [], id="corrected"),
        pytest.param([DAY, HIGH, DAY], [DAY], [], id="and put back"),
        pytest.param([DAY, NEXT_DAY], [DAY, NEXT_DAY], [], id="daily"),
        pytest.param([DAY.filter(before(15)), DAY], [DAY], [], id="growing"),
        pytest.param([DAY.filter(EARLY), DAY.filter(~EARLY)], [DAY], [], id="cut by flight"),
        pytest.param([DAY.filter(before(19)), DAY.filter(~before(11))], [DAY], [], id="rolling"),
        pytest.param(
            [DAY, pl.concat([STRAY_ROW, NEXT_DAY])], [DAY, STRAY_ROW, NEXT_DAY], [], id="stray row"
        ),
        pytest.param(
            [DAY, pl.concat([STRAY_FLIGHT, NEXT_DAY])],
            [DAY, STRAY_FLIGHT, NEXT_DAY],
            [],
            id="stray flight",
        ),
        pytest.param(
            [DAY, ENDS], [ENDS, DAY.filter(~before(12), before(18))], [], id="six hours' outage"
        ),
        pytest.param(
            [DAY, HIGH.filter(flight("TST7"))],
            [HIGH.filter(flight("TST7")), DAY.filter(~flight("TST7"))],
            [],
            id="one flight corrected",
        ),
        pytest.param(
            [DAY, DAY.filter(~flight("TST7"))], [DAY.filter(~flight("TST7"))], [], id="one dropped"
        ),
        pytest.param([DAY, DAY.filter(UPPER)], [DAY], GHOSTS, id="the upper levels alone"),
        pytest.param(
            [DAY, DAY.filter(~FIFTH)], None, ["traffic-replaced"], id="a fifth of the aircraft gone"
        ),
        pytest.param([DAY, DAY.gather_every(3)], None, GHOSTS, id="thinned"),
        pytest.param([DAY, TRIMMED], [TRIMMED, EDGES], GHOSTS, id="edges"),
        pytest.param([DAY.with_columns(hours(9)), DAY], [DAY], [], id="time zone"),
        pytest.param([DAY.with_columns(hours(-14)), DAY], [DAY], [], id="far time zone"),
        pytest.param([DAY.with_columns(hours(7 / 3600)), DAY], [DAY], [], id="clock"),
        pytest.param(
            [DAY, NEXT_DAY.with_columns(hours(-9)), NEXT_DAY],
            [DAY, NEXT_DAY],
            [],
            id="the day that a wrong zone overlaid",
        ),
        pytest.param([DAY.with_columns(hours(24 * 30)), DAY], None, GHOSTS, id="wrong date"),
        pytest.param(
            [DAY, DAY.with_columns(icao24="a" + pl.col("icao24").str.slice(1))],
            [DAY],
            ["traffic-replaced"],
            id="other aircraft",
        ),
        pytest.param([DAY, ("new.csv", HIGH)], [DAY, HIGH], GHOSTS, id="new name"),
        pytest.param(
            [DAY, ("new.csv", HIGH.filter(flight("TST7")))], None, GHOSTS, id="new name, one flight"
        ),
        pytest.param(
            [DAY, ("new.csv", HIGH.filter(~before(14), before(15)))],
            None,
            GHOSTS,
            id="new name, one hour",
        ),
        pytest.param([DAY, ("new.csv", DAY.filter(flight("TST7")))], [DAY], [], id="an excerpt"),
        pytest.param(
            [DAY, ("new.csv", HIGH.filter(flight("TST7")).with_columns(hours(1 / 3600)))],
            None,
            [],
            id="a second feed",
        ),
        pytest.param([DAY, ("new.csv", TRIMMED)], [DAY], GHOSTS, id="new name, edges"),
        pytest.param(
            [DAY, ("new.csv", DAY.filter(~flight("TST7")))], [DAY], GHOSTS, id="new name, dropped"
        ),
        pytest.param(
            [DAY, ("new.csv", DAY.with_columns(pl.col("latitude") + 0.01))],
            None,
            GHOSTS,
            id="new name, moved",
        ),
        pytest.param([DAY, ("new.csv", DAY.with_columns(hours(9)))], None, GHOSTS, id="new zone"),
        pytest.param([DAY, ("new.csv", DAY.reverse())], [DAY], [], id="the same, saved again"),
        pytest.param([DAY.filter(before(18)), ("new.csv", DAY)], [DAY], [], id="longer export"),
        pytest.param(
            [DAY.filter(before(18)), ("new.csv", DAY.filter(~before(12)))],
            [DAY],
            [],
            id="overlapping exports",
        ),
    ],
)
def test_positions(tmp_path, files, expected, warnings):
    rows, found = compared(tmp_path, *files)
    assert found == warnings
    assert expected is None or same(rows, *expected)


def test_a_resend_of_half_the_area_leaves_the_other_half(tmp_path):
    rows, found = compared(tmp_path, DAY, HIGH.filter(EAST))
    # The squares that the cut runs through count as covered.
    west = pl.col("longitude") < DAY["longitude"].median() - 0.25
    assert DAY.filter(west).height > DAY.height / 4
    assert same(rows.filter(west), DAY.filter(west)) and found == GHOSTS
    east = pl.col("longitude") > DAY["longitude"].median()
    assert same(rows.filter(east), HIGH.filter(east))


def test_a_correction_under_a_new_name_replaces_once_it_is_renamed_as_advised(tmp_path):
    fix = HIGH.filter(flight("TST7"))
    compared(tmp_path, DAY, ("fix.csv", fix))
    (tmp_path / "inbox/fix.csv").unlink()
    rows, found = compared(tmp_path, fix)
    assert same(rows, fix, DAY.filter(~flight("TST7"))) and found == []


A, B, C = ("01-05 10:00", "AAA1", 60), ("01-20 11:00", "BBB2", 70), ("02-03 09:00", "CCC3", 80)
LEFT_OUT = ["events-left-out"]


def unnamed(*rows):
    return [(time, "", seconds) for time, _, seconds in rows]


@pytest.mark.parametrize(
    ("first", "second", "durations", "warnings"),
    [
        pytest.param([A, B], [C], [60, 70, 80], [], id="monthly"),
        pytest.param([A, B], [A, B, C], [60, 70, 80], [], id="cumulative"),
        pytest.param([A, B], [("01-02 08:00", "L", 5), C], [5, 60, 70, 80], LEFT_OUT, id="late"),
        pytest.param([A, B, C], [A, C], [60, 70, 80], LEFT_OUT, id="lacking"),
        pytest.param([A, B, C], [A, B], [60, 70, 80], LEFT_OUT, id="lacking the last month"),
        pytest.param([A, B], [(*A[:2], 6), C], [6, 70, 80], LEFT_OUT, id="one corrected"),
        pytest.param([A, B], [("01-05 10:20", *A[1:]), B], [60, 70], [], id="time at the edge"),
        pytest.param([A, B], [(A[0], "AAA9", 60), B], [60, 70], [], id="callsign corrected"),
        pytest.param([A, B], [(A[0], "ZZZ9", 60)], [60, 60, 70], LEFT_OUT, id="second aircraft"),
        pytest.param([A], [("01-06 10:00", *A[1:])], [60, 60], LEFT_OUT, id="next day's flight"),
        pytest.param([A, A], [A], [60, 60, 60], LEFT_OUT, id="twice, and then once as a repeat"),
        pytest.param(
            unnamed(A, B),
            [("01-05 01:00", "", 60), ("01-20 02:00", "", 70)],
            [60, 70],
            [],
            id="time zone, no callsigns",
        ),
        pytest.param(
            unnamed(A), [("01-05 15:00", "", 60)], [60, 60], LEFT_OUT, id="alike, hours apart"
        ),
        pytest.param(
            [("01-05", "", 60), ("01-20", "", 70)],
            [("01-05", "", 5), ("02-03", "", 80)],
            [5, 60, 70, 80],
            LEFT_OUT,
            id="a late event on the day of another",
        ),
        pytest.param(
            [("01-05", "", 60), ("01-20", "", 70)],
            [("01-05", "", 5), ("01-20", "", 70)],
            [5, 70],
            [],
            id="corrected, with days alone",
        ),
    ],
)
def test_events(tmp_path, first, second, durations, warnings):
    rows, found = compared(tmp_path, events(*first), events(*second))
    assert (sorted(rows["duration_s"]), found) == (durations, warnings)


def test_a_nil_return_erases_no_event(tmp_path):
    rows, found = compared(tmp_path, events(A, B), REPORTS + "2025-01,nil\n")
    assert (sorted(rows["kind"]), found) == (["height", "height", "nil"], LEFT_OUT)


def test_an_event_that_is_sent_again_ends_the_warning(tmp_path):
    files = events(A, B, C), events(A, C), ("other.csv", events(B))
    assert compared(tmp_path, *files)[1] == []


def test_an_event_corrected_under_a_new_name_is_a_likely_ghost(tmp_path):
    rows, found = compared(tmp_path, events(A, B), ("new.csv", events((*A[:2], 6), B)))
    assert (sorted(set(rows["duration_s"])), found) == ([6, 60, 70], GHOSTS)


def test_a_clearance_that_a_resent_file_drops_lapses_and_an_error_does_not(tmp_path):
    lines = [f"2025-03-1{n} 10:00,T{n},{s}\n" for n, s in enumerate(["cleared", "error"] * 2)]
    rows, found = compared(tmp_path, REVIEWS + "".join(lines), REVIEWS + "".join(lines[2:]))
    assert (sorted(rows["callsign"]), found) == (["T1", "T2", "T3"], LEFT_OUT)


def test_a_traffic_sample_is_corrected_flight_by_flight(tmp_path):
    def sample(*flights):
        return SAMPLE + "".join(
            f"2025-03-{day:02},{name},B738,A0,{h:02}:{m:02},{level},A2,{h:02}:{m + 15:02}\n"
            for day, name, h, m, level in flights
        )

    month = [(day, f"S{h}", h, day, 350) for day in (1, 2, 3) for h in range(8, 14)]
    late, corrected = (1, "LATE", 9, 30, 350), (2, "S10", 10, 12, 370)
    rows, found = compared(tmp_path, sample(*month), sample(late, corrected, (9, "S8", 8, 0, 350)))
    flights = rows.select("time", "callsign", "from_altitude_ft").unique()
    assert (flights.height, found) == (len(month) + 2, [])
    assert flights.filter(from_altitude_ft=37_000).height == 1


def operational(site):
    return site.value(
        "SELECT risk FROM risk WHERE assessment = 'Levels' AND component = 'operational'"
    )


def test_a_late_event_in_next_months_file_adds_to_the_risk(tmp_path):
    site = Site(tmp_path, PAIR, VERTICAL, radar=DAY)
    site.deliver("reports.csv", events(("02-10 10:00", "AAA1", 600), ("02-20 10:00", "BBB2", 600)))
    site.run()
    site.deliver("reports.csv", events(("02-01 10:00", "CCC3", 5), ("03-05 10:00", "DDD4", 5)))
    assert "AAA1, 2025-02-20 10:00 BBB2. They still count" in site.run().out
    assert "events-left-out" in site.findings()
    fresh = Site(tmp_path / "fresh", PAIR, VERTICAL, radar=DAY)
    rows = site.sql(
        "SELECT strftime(time, '%m-%d %H:%M'), callsign, duration_s FROM deviation_reports"
    )
    fresh.deliver("reports.csv", events(*rows))
    fresh.run()
    assert len(rows) == 4 and operational(site) == operational(fresh) > 0


def count(site):
    return site.value("SELECT count(*) FROM positions")


def test_a_run_says_what_it_replaced_and_one_delivery_is_retracted_alone(tmp_path):
    site = Site(tmp_path, PAIR, VERTICAL, feed=DAY)
    site.run()
    clean = site.results()
    site.deliver("feed.csv", HIGH.filter(~flight(LAST)))
    out = site.run().out
    replaced = site.value("SELECT max(rows_replaced) FROM files")
    assert 0.99 * DAY.height < replaced < DAY.height
    assert f"replaced {replaced:,} positions of feed.csv" in out
    assert "airrisk retract DIR" in site.findings()["likely-ghosts"]

    for _ in ("once", "a slip of the finger"):
        result = airrisk("retract", tmp_path, "feed.csv")
        assert "Earlier deliveries of this name stay" in result.err
        assert site.results() == clean
    assert site.sql("SELECT status FROM files ORDER BY received") == [("read",), ("retracted",)]

    airrisk("retract", tmp_path, "feed.csv", "--undo")
    advice = site.findings()["likely-ghosts"].split()[-1]
    airrisk("retract", tmp_path, advice)
    assert count(site) == HIGH.filter(~flight(LAST)).height
    assert "likely-ghosts" not in site.findings()
    airrisk("retract", tmp_path, "feed.csv", "--all")
    assert count(site) == 0


def test_replaced_rows_are_kept_for_years_and_go_only_when_purged(tmp_path):
    site = Site(tmp_path, PAIR, VERTICAL, feed=DAY)
    site.run()
    site.deliver("feed.csv", HIGH)
    site.run()
    manifest = json.loads((tmp_path / "store/manifest.json").read_text())
    for delivery in manifest["deliveries"]:
        delivery["received"] = "2001" + delivery["received"][4:]
    site.write("store/manifest.json", json.dumps(manifest))
    site.run("--force")
    corrected = site.results()

    def stored():
        return len(list(tmp_path.glob("store/*/*/positions-*.parquet")))

    assert f"{DAY.height:,} rows, replaced" in airrisk("purge", tmp_path).out
    assert stored() == 2
    assert airrisk("purge", tmp_path, "--yes").status == 0
    assert stored() == 1
    site.run()
    assert site.results() == corrected and airrisk("verify", tmp_path).status == 0
    assert "deleted" in site.value("SELECT message FROM files WHERE status = 'replaced'")
    assert "purged, so it cannot count again" in airrisk("retract", tmp_path, "feed.csv").err
    (tmp_path / "inbox/feed.csv").unlink()
    site.run()
    airrisk("purge", tmp_path, "--yes")
    one_message(airrisk("retract", tmp_path, "feed.csv", "--undo"), "purged")


def test_a_refused_file_is_remembered_until_it_is_delivered_or_retracted(tmp_path):
    own = Site(tmp_path, PAIR, VERTICAL, radar=PAIR.flight(1, entry_s=3600))
    for name in ("april.csv", "notes.csv"):
        own.deliver(name, f"Nothing in {name}\nat all\n")
    own.run(status=3)
    for name in ("april.csv", "notes.csv"):
        (own.path / "inbox" / name).unlink()
    assert "april.csv was refused" in own.run().out
    gone = "SELECT message FROM findings WHERE code = 'refused-file-gone' ORDER BY 1"
    own.deliver("april.csv", STRAY_FLIGHT)
    airrisk("retract", own.path, own.sql(gone)[1][0].split()[-1])
    assert own.sql(gone) == []
    assert own.sql("SELECT name, status FROM files WHERE name <> 'radar.csv' ORDER BY ALL") == [
        ("april.csv", "read"),
        ("april.csv", "refused"),
        ("notes.csv", "retracted"),
    ]
