import polars as pl
import pytest

from tests.estimators.parameters.by_hand import DAY, HOUR, assessed, near
from tests.support import Pair


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Each flight has 51 positions over 1,000 s. The last is below the assessed levels."""
    plans = [(1.5 * HOUR, 350), (4.5 * HOUR, 350), (2 * DAY + 1.5 * HOUR, 350)]
    plans.append((2 * DAY + 2.5 * HOUR, 250))
    flights = [Pair().flight(n, entry_s=s, level=level) for n, (s, level) in enumerate(plans)]
    toml = '[[vertical]]\nname = "All"\n'
    return assessed(tmp_path_factory.mktemp("coverage"), toml, radar=pl.concat(flights))


def test_the_traffic_of_the_period(site):
    columns = "days, hours_covered, flights, flight_hours, positions, positions_at_levels"
    assert site.sql(f"SELECT {columns} FROM periods") == [
        near((2, 3 + 1 + 2000 / 3600, 3, 3000 / 3600, 204, 153))
    ]


def test_what_is_missing_is_counted(site):
    found = site.findings()
    assert "2 of the 31 days" in found["days-missing"]
    assert "01 Mar to 09 Mar, 11 Mar, 13 Mar to 31 Mar." in found["days-missing"]
    assert "44 hours: 10 Mar 00:00 for 1 h, 10 Mar 02:00 for 2 h, " in found["hours-missing"]
    assert "51 of 204 positions" in found["outside-levels"]
