"""ILS obstacle studies, from the file to each output."""

import json
import math
from pathlib import Path

import duckdb
import openpyxl
import pypdf
import pytest
from scipy import stats

from flows.cli.study import run_study, work_out
from ingest.errors import InputError

EXAMPLES = Path(__file__).parents[2] / "examples" / "studies"
STUDY = """
model = "ils-obstacles"
obstacles = "o.csv"
[aircraft]
category = "C"
[approach]
category = "I"
clearance_height_m = 60
"""


@pytest.fixture
def study(tmp_path):
    def write(rows="mast,1000,150,65,0,0", text=STUDY):
        (tmp_path / "o.csv").write_text(f"name,x_m,y_m,z_m,length_m,width_m\n{rows}")
        (tmp_path / "s.toml").write_text(text)
        return tmp_path / "s.toml"

    return write


def codes(result):
    return {finding.code for finding in result.findings}


def by_hand(law, half_m=32.5, wheel_m=7, y_m=150):
    """The mast: on the approach, above the clearance height, and within table B-3."""
    lateral = law.sf((y_m - half_m) / 16.4) - law.sf((y_m + half_m) / 16.4)
    risk = lateral * law.sf((15 + 1000 * math.tan(math.radians(3)) - 65 - wheel_m) / 5.8)
    return pytest.approx(risk, rel=1e-9, abs=0)


def test_the_worse_tail_is_the_result_and_both_are_shown(study):
    result = work_out(study())
    heavy = by_hand(stats.laplace(scale=0.5**0.5))
    assert [row["risk"] for row in result.details["totals"]] == [by_hand(stats.norm()), heavy]
    assert (result.risk, result.verdict) == (heavy, "exceeds")
    assert "tails_decide" in codes(result)


@pytest.mark.parametrize(
    ("aircraft", "half_m", "wheel_m"),
    [
        ('category = "E"', 40, 8),
        ('design_group = "III"', 18, 15 * 0.3048),
        ("wingspan_m = 50\nwheel_height_m = 4", 25, 4),
        ('category = "C"\nwingspan_m = 50', 25, 7),
    ],
)
def test_each_way_to_give_the_aircraft(study, aircraft, half_m, wheel_m):
    text = STUDY.replace('category = "C"', aircraft).replace("= 60", "= 55")
    result = work_out(study(text=f'{text}[method]\ntails = "gaussian"'))
    assert result.risk == by_hand(stats.norm(), half_m, wheel_m)
    assert "tails_decide" in codes(result)
    assert ("category_e" in codes(result)) == ("E" in aircraft)


def test_the_missed_approach_rate_and_climb_gradient_reach_the_model(study):
    # With a 4% climb from (60 - 46) / tan 3° - 900 m, this wall is one margin below the path.
    top_m = 60 - 46 + 0.04 * (14 / math.tan(math.radians(3)) - 900 + 2000)
    text = f"{STUDY}missed_approach_rate = 0.002\nclimb_gradient_percent = 4"
    result = work_out(study(f"wall,-2000,0,{top_m},0,19000", text))
    assert result.risk == pytest.approx(2e-8, rel=1e-6, abs=0)


def test_the_lowest_clearance_height_meets_the_target_and_a_metre_less_does_not(study):
    rows = "crane,500,40,35,0,30\nshed,-700,120,20,50,50"
    lowest_m = work_out(study(rows)).details["lowest_clearance_height_m"]
    texts = (STUDY.replace("= 60", f"= {height_m}") for height_m in (lowest_m - 1, lowest_m))
    assert [work_out(study(rows, text)).verdict for text in texts] == ["exceeds", "meets"]


@pytest.mark.parametrize(
    ("rows", "text", "code"),
    [
        ("a,3000,0,20,0,0", STUDY, "beyond_table_b3"),
        ("a,9000,0,20,0,0", STUDY, "beyond_7800_m"),
        ("a,-2000,0,20,0,0", STUDY, "beyond_table_b4"),
        ("a,-200,0,20,1400,0", STUDY, "beyond_table_b4"),
        ("a,50,0,12,0,0", STUDY, "in_the_landing_path"),
        ("a,0,0,900,0,0", STUDY, "no_clearance_height"),
        ("a,0,0,1,0,0", STUDY.replace("= 60", "= 30"), "below_the_margin"),
        ("a,500,0,13,0,900\nb,490,0,13,0,900", STUDY, "shadowing_decides"),
        ("a,500,0,13,,0", STUDY, "reading"),
    ],
)
def test_findings_appear_only_when_they_apply(study, rows, text, code):
    assert code in codes(work_out(study(rows, text)))
    assert code not in codes(work_out(study()))


def test_a_supplied_table_replaces_the_stand_in_and_its_limits_are_reported(study, tmp_path):
    (tmp_path / "t.csv").write_text("range_m,deviation_m,probability\n1200,10,0.05")
    result = work_out(study("a,1000,72.5,200,0,0", f'{STUDY}[tables]\nlateral = "t.csv"'))
    assert result.risk == pytest.approx(0.5 * (10**-4 - 10**-10.5), rel=1e-9, abs=0)
    assert {"beyond_supplied_tables", "table_spread"} <= codes(result)


def test_the_example_with_all_tables_has_one_result():
    result = work_out(EXAMPLES / "ils-own-tables.toml")
    assert [row["tails"] for row in result.details["totals"]] == ["supplied"]
    assert "table_spread" not in codes(result)


def test_taxiway_risk_falls_with_distance_and_rises_with_the_design_group():
    result = work_out(EXAMPLES / "ils-taxiway.toml")
    rows = [
        row for row in result.details["taxiway_risks"] if row["tails"] == result.details["tails"]
    ]
    at_400_ft = [row["risk"] for row in rows if row["distance_m"] == 121.92]
    group_iv = [row["risk"] for row in rows if row["design_group"] == "IV"]
    assert at_400_ft == sorted(set(at_400_ft)) and len(at_400_ft) == 6
    assert group_iv == sorted(set(group_iv), reverse=True)
    assert result.risk == pytest.approx(at_400_ft[3], rel=1e-9, abs=0)


def test_taxiway_figures_beyond_a_supplied_table_are_marked(study, tmp_path):
    (tmp_path / "t.csv").write_text("range_m,deviation_m,probability\n1200,100,1e-6")
    taxiway = 'distance_m = 90\ndesign_group = "I"\nbetween_m = [0, -100]\ncompare_distances_m = '
    text = f'{STUDY}[tables]\nlateral = "t.csv"\n[taxiway]\n{taxiway}[400]'
    result = work_out(study(text=text))
    marks = {(row["distance_m"], row["extrapolated"]) for row in result.details["taxiway_risks"]}
    assert marks == {(90, False), (400, True)}
    assert [row[1].endswith("*") for row in result.tables[-1].rows[:2]] == [False, True]
    assert "taxiway_extrapolated" in codes(result)


def test_every_output_says_that_this_is_not_the_icao_program(study, tmp_path, capsys):
    name, statement = "=1+1 <b>$x$ #mast", "is not the ICAO program"
    text = f'{STUDY}[taxiway]\ndistance_m = 200\ndesign_group = "I"\ncompare_distances_m = [90]'
    path, report = study(f"low,500,300,5,0,0\n{name},1000,150,65,0,0", text), tmp_path / "report"
    run_study(path, as_json=False, report=report, workspace=tmp_path)
    assert statement in capsys.readouterr().out
    content = json.loads((report / "report.json").read_text())
    assert statement in content["statement"]
    assert content["obstacles"][0]["name"] == name
    page = (report / "report.html").read_text()
    assert statement in page and "<b>$x$" not in page and "Plan view" in page
    assert statement in " ".join(
        pypdf.PdfReader(report / "report.pdf").pages[0].extract_text().split()
    )
    book = openpyxl.load_workbook(report / "report.xlsx")
    assert statement in book["Findings"]["C2"].value
    assert (book["Obstacles"]["B2"].value, book["Obstacles"]["B2"].data_type) == (name, "s")
    with duckdb.connect(tmp_path / "risk.duckdb", read_only=True) as warehouse:
        [(risk, stored)] = warehouse.sql("SELECT risk, result FROM studies").fetchall()
    assert risk == content["risk"] and statement in stored


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY + "glide_path_deg = 5.5", "glide_path_deg is 5.5"),
        (STUDY + "climb_gradient_percent = 0.025", "climb_gradient_percent is 0.025"),
        (STUDY + "glidepath_deg = 3", "Did you mean glide_path_deg"),
        (STUDY + "[taxiway]\ndistance = 3", "Did you mean distance_m"),
        (STUDY + "[method]\nshadow_length_m = 25", "multiple of 10"),
        (STUDY.replace('category = "C"', "wingspan_m = 30"), "wingspan_m and wheel_height_m"),
        (STUDY.replace('"C"', '"C"\ndesign_group = "V"'), "both give the size"),
        (STUDY.replace('obstacles = "o.csv"', ""), "nothing to assess"),
        (STUDY.replace("o.csv", "absent.csv"), "absent.csv: no such file"),
    ],
)
def test_bad_settings(study, text, message):
    with pytest.raises(InputError, match=message):
        work_out(study(text=text))
