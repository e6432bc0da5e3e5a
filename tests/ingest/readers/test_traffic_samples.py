import datetime as dt

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.ingest.forms import CONTAINERS, text, workbook
from tests.ingest.readers.test_positions import read
from tests.support import START, Pair, Site, settings

pytestmark = pytest.mark.usefixtures("no_reports")
PAIR = Pair(fixes_nm=(0, 150, 400))
ROUTES = [PAIR.route(name) for name in "AB"]
TIMES, LEVELS = pl.col("entry_time", "exit_time"), pl.col("entry_level", "exit_level")
RNP = settings(lateral="rnp_nm = 4")


def sample_of(plans):
    rows = []
    for plan in plans:
        ends = [
            (f"{plan['route']}{gate}", START + dt.timedelta(minutes=round(s / 60)))
            for gate, s in enumerate(PAIR.gate_times(plan))
        ]
        (entry_fix, entry), _, (exit_fix, leaving) = ends[:: plan["heading"]]
        rows.append(
            {
                "date": entry.date(),
                "callsign": f"TST{plan['number']}",
                "aircraft_type": "B738",
                "route": plan["route"],
            }
            | {"entry_fix": entry_fix, "entry_time": entry.time(), "entry_level": plan["level"]}
            | {"exit_fix": exit_fix, "exit_time": leaving.time(), "exit_level": plan["level"]}
        )
    return pl.DataFrame(rows)


TYPED = sample_of(PAIR.plans(count=200, hours=96))
CLEAN = TYPED.with_columns(TIMES.dt.to_string("%H:%M"))


def renamed(header, **options):
    return lambda rows: text(
        rows.rename(dict(zip(rows.columns, header.split(";"), strict=True))), **options
    )


FORMS = CONTAINERS | {
    "0815": lambda rows: text(rows.with_columns(TIMES.str.replace(":", ""))),
    "815": lambda rows: text(rows.with_columns(TIMES.str.replace(":", "").cast(int))),
    "8:15": lambda rows: text(rows.with_columns(TIMES.str.replace("^0", ""))),
    "excel times": lambda rows: workbook(rows.with_columns(TIMES.str.to_time("%H:%M"))),
    "excel numbers": lambda rows: workbook(
        rows.with_columns(TIMES.str.replace(":", "").cast(int), pl.col("date").cast(int) + 25_569)
    ),
    "F350": lambda rows: text(rows.with_columns(LEVELS.cast(str).str.replace("^", "F"))),
    "35000": lambda rows: text(rows.with_columns(LEVELS * 100)),
    "lower case": lambda rows: text(rows).lower(),
    "month names": lambda rows: text(rows, date_format="%d-%b-%y"),
    "asia": renamed(
        "Date;Call Sign;Aircraft Type;Route;Entry Fix;Time at Entry Fix;FL at Entry Fix;Exit "
        "Fix;Time at Exit Fix;FL at Exit Fix"
    ),
    "south america": lambda rows: renamed(
        "DATA;CHAMADA;TIPO;AEROVIA;FIXO ENT;HORA ENT;NIVEL ENT;FIXO SAI;HORA SAI;NIVEL "
        "SAI;ORIGEM;DESTINO",
        separator=";",
        date_format="%d/%m/%Y",
    )(rows.with_columns(a=pl.lit("SBGR"), b=pl.lit("LPPT"))),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_legs(tmp_path, form):
    legs = read(tmp_path, FORMS[form](CLEAN), ROUTES)[0]
    entry = TYPED.select(pl.col("date").dt.combine(pl.col("entry_time"))).to_series()
    assert legs["from_time"].to_list() == entry.to_list()
    assert (legs["to_time"] - legs["from_time"]).dt.total_minutes().is_between(47, 55).all()
    assert (legs["to_time"].dt.day() != legs["from_time"].dt.day()).any()
    assert_frame_equal(legs, read(tmp_path, text(CLEAN), ROUTES)[0])


def test_a_sample_spread_over_every_form_gives_the_same_risk(tmp_path):
    clean, spread = (
        Site(tmp_path / "a", PAIR, RNP, tsd=CLEAN),
        Site(tmp_path / "b", PAIR, RNP + "[[inputs]]\nday_first = true"),
    )
    for number, form in enumerate(FORMS.values()):
        spread.deliver(f"{number}.csv", form(CLEAN.gather_every(len(FORMS), number)))
    clean.run()
    spread.run()
    # Both directions share each level, so there is a lateral operational and total risk too.
    assert clean.value("SELECT count(risk) FROM risk") == 4
    assert spread.results() == clean.results()
    assert {
        "plan-stand-in",
        "law-assumed",
        "py0-assumed",
        "traffic-sample",
    } <= clean.findings().keys()


def test_times_to_the_minute_give_nearly_the_true_occupancy(tmp_path):
    plans = PAIR.plans(count=2400, hours=120)
    site = Site(tmp_path, PAIR, RNP, tsd=sample_of(plans).with_columns(TIMES.dt.to_string("%H%M")))
    site.run()
    values, truth = site.parameters("A-B"), 2 * len(PAIR.true_pairs(plans)) / (3 * len(plans))
    assert 0.98 <= (values["occupancy_same"] + values["occupancy_opposite"]) / truth <= 1.06


def test_intermediate_fixes_and_estimates_are_used(tmp_path):
    lines = [
        "date,callsign,entry fix,entry time,entry level,exit fix,exit time,exit level,exit "
        "estimate,fix,time,level,fix,time,level",
        "2025-03-31,ONE,A0,2340,350,A2,0030,370,0031,A1,0001,370,,,",
        "2025-03-31,TWO,A0,2350,350,A2,0038,,0042,,,,,,",
    ]
    site = Site(tmp_path, PAIR, RNP, tsd="\n".join(lines))
    site.run()
    rows = site.sql(
        "SELECT strftime(time, '%d %H:%M'), flight_level FROM crossings WHERE gate = 'A1' AND "
        "assessment = 'A' ORDER BY 1"
    )
    assert rows == [("01 00:01", 370), ("01 00:08", 350)]
    assert site.sql("SELECT planned_minutes, actual_minutes, planned_from FROM in_trail_pairs") == [
        (11, 8, "estimates")
    ]
    assert site.sql("SELECT DISTINCT period FROM risk") == [("2025-03",)]


def test_a_flight_in_both_the_sample_and_the_radar_counts_once(tmp_path):
    plans = PAIR.plans(count=90, hours=30)
    # The radar sees some flights whole, some only in part, and some not at all.
    radar = [PAIR.flight(**plan)[: (None, 90)[plan["number"] % 2]] for plan in plans[:60]]
    sample = sample_of(plans[10:]).with_columns(
        TIMES.dt.to_string("%H%M"), pl.col("callsign").str.replace("TST", "TST 0")
    )
    site = Site(tmp_path, PAIR, radar=pl.concat(radar), tsd=sample, again=sample[:20])
    site.run()
    assert (
        site.value("SELECT count(*) FROM flights")
        == site.value("SELECT flights FROM periods")
        == 90
    )
    rows = site.sql(
        "SELECT count(*), count(DISTINCT (flight_id, gate)), count(DISTINCT flight_id) FROM "
        "crossings WHERE assessment = 'A-B'"
    )
    missed = sum(1 + (plan["heading"] < 0) for plan in plans[1:10:2])
    assert rows == [(270 - missed, 270 - missed, 90)]
    assert site.value("SELECT count(*) FROM route_flights WHERE assessment = 'A-B'") == 90


def test_each_bad_row_is_rejected_with_its_reason(tmp_path):
    good = "2025-03-01,X1,A,A0,0800,350,A2,0850"
    faults = {
        "unknown fix: it is on none of the routes": good.replace("A2", "NOWHR"),
        "no route joins the fixes": good.replace("A2", "B2"),
        "the fixes are not on the named route": good.replace(",A,", ",B,"),
        "impossible speed between the fixes": good.replace("0850", "0750"),
        "time missing or unreadable": good.replace("0850", "0875"),
        "level missing, unreadable or out of range": good.replace("350", "high"),
        "entry and exit are the same fix": good.replace("A2", "A0"),
    }
    header = "date,callsign,route,entry_fix,entry_time,entry_level,exit_fix,exit_time"
    kept, rejected, _ = read(
        tmp_path, "\n".join([header, good, *faults.values(), good.replace("0850", "0810")]), ROUTES
    )
    assert kept.height == 1
    assert rejected["reason"].to_list() == [*faults, "impossible speed between the fixes"]


def test_a_sample_is_read_again_when_a_missing_fix_is_added(tmp_path):
    site = Site(tmp_path, PAIR, RNP, tsd=CLEAN)
    site.write("routes.csv", PAIR.routes_csv().replace("B2", "BX"))
    site.run()
    assert site.value("SELECT rows_rejected FROM files") == CLEAN.filter(route="B").height
    site.write("routes.csv", PAIR.routes_csv())
    site.run()
    assert site.sql("SELECT kind, rows_kept FROM files") == [("traffic_sample", 200)]
