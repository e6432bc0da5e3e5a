import datetime as dt
import hashlib
import shutil
import sys

import polars as pl
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from tests.support import START, Pair, Site, airrisk, in_a_process, one_message, settings

pytestmark = pytest.mark.usefixtures("no_reports")

PAIR = Pair()
ROWS = PAIR.traffic()
NOON = pl.col("time") < START + dt.timedelta(hours=12)
# Six hours on each side of the end of March, with flights in the air at midnight.
PLANS = [p | {"entry_s": p["entry_s"] + 21.75 * 86_400} for p in PAIR.plans(count=160, hours=12)]
PLANS[0]["entry_s"] = 22 * 86_400 - 400
MONTH_END = PAIR.traffic(PLANS)


def count(site):
    return site.value("SELECT count(*) FROM positions")


@pytest.fixture(scope="module")
def month_end(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("month-end"), PAIR, radar=MONTH_END)
    site.run()
    return site


def test_flights_and_pairs_over_a_month_end_count_once(month_end):
    assert month_end.value("SELECT count(*) FROM flights") == len(PLANS)
    assert month_end.value(
        "SELECT count(*) FROM flights WHERE month(first_time) < month(last_time)"
    )
    assert month_end.value("SELECT count(*) FROM proximate_pairs") == len(PAIR.true_pairs(PLANS))
    assert month_end.sql("SELECT period FROM periods") == [("2025-03",), ("2025-04",)]


@hypothesis_settings(max_examples=3)
@given(seed=st.integers(1, 1000), parts=st.integers(2, 3), by_time=st.booleans())
def test_any_split_order_or_repetition_gives_the_same(
    tmp_path_factory, month_end, seed, parts, by_time
):
    toml = settings(rest=f"[compute]\nworkers = {seed % 3 + 1}")
    site = Site(tmp_path_factory.mktemp("split"), PAIR, toml)
    rows = MONTH_END.reverse() if by_time else MONTH_END.sample(fraction=1, shuffle=True, seed=seed)
    size = rows.height // parts + 1
    for number in range(parts):
        # Each part repeats the start of the next.
        part = rows.slice(number * size, size + seed % 100)
        site.deliver(f"{seed}/{number}.csv", part)
        site.deliver(f"copy of {number}.csv", part)
        if number == 0:
            site.run()
    site.run()
    assert site.results() == month_end.results()


def test_a_large_day_measured_in_batches_gives_the_same(tmp_path, monkeypatch, ordinary):
    monkeypatch.setattr("estimators.routes.measurement.BATCH_ROWS", 3_000)
    monkeypatch.setattr("flows.stages.months.MAX_HELD_BYTES", 1)
    monkeypatch.setattr("flows.engine.memory.MAX_ROWS_AT_ONCE", 1)
    monkeypatch.setattr("warehouse.database.MAX_COPIED_BYTES", 1)
    site = Site(tmp_path, PAIR, radar=ROWS)
    site.run()
    for table in ("deviations", "crossings", "proximate_pairs", "filters", "traffic_counts"):
        query = f"FROM {table} ORDER BY ALL"
        assert site.sql(query) == ordinary.sql(query)
    risks = [s.frame("SELECT risk, high FROM risk").to_numpy() for s in (site, ordinary)]
    assert risks[0] == pytest.approx(risks[1], rel=1e-4, abs=0)


def test_with_nothing_to_do_neither_prefect_nor_scipy_is_loaded(own):
    own.run()
    script = (
        "import sys; from flows.cli import main; status = main(sys.argv[1:]); "
        "sys.exit(status or bool({'prefect', 'scipy', 'matplotlib'} & set(sys.modules)))"
    )
    result = in_a_process("run", own.path, command=(sys.executable, "-c", script))
    assert (result.status, result.err.strip()) == (0, "Nothing has changed since the last run.")


def test_only_what_a_change_touches_is_worked_out_again(own):
    def made_by(change):
        before = set(own.path.glob("store/*/*"))
        change()
        own.run()
        kinds = [path.parent.name for path in set(own.path.glob("store/*/*")) - before]
        return sorted(set(kinds) - {"records", "history"}), kinds.count("results")

    may = ROWS.with_columns(pl.col("time") + dt.timedelta(days=60, hours=1))
    march = own.value("SELECT run_id FROM provenance")
    assert made_by(lambda: own.deliver("may.csv", may))[1] == 1
    assert own.value("SELECT run_id FROM provenance WHERE period = '2025-03'") == march
    assert made_by(lambda: own.write("airspace.toml", settings(rest="# A remark"))) == ([], 0)
    overridden = settings(rest="[parameters]\npz0 = 0.4")
    assert made_by(lambda: own.write("airspace.toml", overridden)) == (["results", "years"], 2)


def test_late_data_revise_their_month_and_the_earlier_figure_is_kept(tmp_path, ordinary):
    site = Site(tmp_path, PAIR, morning=ROWS.filter(NOON))
    site.run()
    query = "SELECT risk FROM risk WHERE assessment = 'A-B' AND component = 'technical'"
    first = site.value(query)
    late = site.deliver("evening.csv", ROWS.filter(~NOON))
    assert "because of new data in evening.csv" in site.run().out
    assert site.results() == ordinary.results()
    history = site.sql(
        "SELECT risk, superseded, cause, inputs_sha256, config_sha256 FROM risk_history "
        "WHERE assessment = 'A-B' AND component = 'technical' ORDER BY time"
    )
    assert [row[:3] for row in history] == [
        (first, True, None),
        (site.value(query), False, "new data in evening.csv"),
    ]
    assert history[0][3] != history[1][3] and history[0][4] == history[1][4]
    traced = site.value("SELECT sha256 FROM period_files WHERE name = 'evening.csv'")
    assert traced == hashlib.sha256(late.read_bytes()).hexdigest()


def test_new_bytes_under_a_name_replace_its_rows_in_their_span_only(own):
    morning = ROWS.filter(NOON)
    corrected = morning.filter((pl.col("callsign") != "TST2") | (pl.int_range(pl.len()) == 0))
    assert corrected["time"].max() == morning["time"].max() and corrected.height < morning.height
    own.deliver("radar.csv", corrected)
    own.run()
    assert count(own) == corrected.height + ROWS.filter(~NOON).height


def test_deleting_or_renaming_a_file_loses_nothing(own, ordinary):
    (own.path / "inbox/radar.csv").rename(own.path / "inbox/renamed.csv")
    own.run()
    (own.path / "inbox/renamed.csv").unlink()
    own.run("--force")
    assert own.results() == ordinary.results()
    assert own.value("SELECT sum(rows_read) FROM files") == ROWS.height


def test_a_delivery_is_withdrawn_and_restored(own, ordinary):
    own.deliver("wrong.csv", ROWS.with_columns(pl.col("time") + dt.timedelta(days=21, hours=12)))
    own.run()
    both = own.results()
    one_message(airrisk("retract", own.path, "wrnog.csv"), "wrong.csv")
    result = airrisk("retract", own.path, "wrong.csv")
    assert "the withdrawal of wrong.csv" in result.out and "2025-04: withdrawn" in result.out
    own.run()
    assert own.results() == ordinary.results()
    assert own.value("SELECT status FROM files WHERE name = 'wrong.csv'") == "retracted"
    airrisk("retract", own.path, "wrong.csv", "--undo")
    assert own.results() == both


def test_a_month_left_out_by_period_is_marked_out_of_date(tmp_path, month_end):
    site = Site(shutil.copytree(month_end.path, tmp_path / "own"))
    site.write("airspace.toml", settings(rest="[parameters]\npz0 = 0.4"))
    site.run("--period", "2025-04")
    stale = "SELECT period FROM findings WHERE code = 'out-of-date'"
    assert site.sql(stale) == [("2025-03",)]
    site.run()
    assert site.sql(stale) == []


def test_superseded_parquet_is_cleared_away(tmp_path):
    site = Site(tmp_path, PAIR, radar=PAIR.traffic(count=2).filter(pl.col("time") > START))
    sizes = []
    for _ in range(5):
        site.run("--force")
        sizes.append(len(list(site.path.glob("store/*/*"))))
    assert sizes[0] < sizes[2] == sizes[3] == sizes[4]
