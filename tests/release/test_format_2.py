"""A workspace as commit 3da928c left it, without its inbox and reports/.

radar.csv was delivered 1,000 ft too high and run, then corrected and run. March was then closed.
"""

import polars as pl
import pytest

from tests.release.public_names import unpacked
from tests.release.test_stored_workspace import RADAR, as_released, now, stored_format
from tests.support import airrisk

POSITIONS = "SELECT time, latitude, longitude, altitude_ft FROM positions ORDER BY ALL"


@pytest.fixture
def site(tmp_path):
    return unpacked(tmp_path, 2)


def positions(rows):
    return sorted(rows["time", "latitude", "longitude", "altitude"].rows())


def test_it_opens_with_every_row_that_it_had(site):
    released = as_released(site)
    assert airrisk("sql", site.path, "FROM risk").status == 0
    for table, rows in released.items():
        assert now(site, table, rows).equals(rows), table
    assert site.sql(POSITIONS) == positions(RADAR)
    assert site.value("SELECT count(*) FROM deviations") > RADAR.height / 2
    assert stored_format(site) == 2


@pytest.mark.usefixtures("no_reports")
def test_a_packed_delivery_corrects_a_plain_one_and_the_closed_month_stands(site):
    released = as_released(site)["risk"]
    editions = {path: path.read_bytes() for path in site.path.glob("store/editions/*/*")}
    april = RADAR.with_columns(pl.col("time").dt.offset_by("1mo"))
    corrected = pl.concat([RADAR.with_columns(pl.col("altitude") - 1000), april])
    site.deliver("radar.csv", corrected)
    site.run()
    assert stored_format(site) == 3 and airrisk("verify", site.path).status == 0
    assert site.sql(POSITIONS) == positions(corrected)
    assert now(site, "risk", released).filter(period="2025-03").equals(released)
    assert editions and {path: path.read_bytes() for path in editions} == editions
    assert (site.path / "reports/2025-03/editions/1/report.pdf").is_file()


@pytest.mark.usefixtures("no_reports")
def test_its_figures_come_out_again_from_its_deliveries(site):
    released = as_released(site)["risk"]
    assert airrisk("close", site.path, "2025-03", "--undo").status == 0
    site.run()
    again = now(site, "risk", released)
    assert again["verdict"].equals(released["verdict"])
    assert again["risk"].to_list() == pytest.approx(released["risk"].to_list(), rel=1e-4, abs=0)
