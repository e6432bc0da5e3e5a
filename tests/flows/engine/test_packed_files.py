import datetime as dt

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flows.engine import packed_files
from flows.engine.packed_files import read_packed, read_runs, write_by_aircraft, write_packed
from flows.engine.parquet_files import read_delivered
from tests.support import VERTICAL, Pair, Site

ODD = (None, 0.0, np.inf, -np.inf, 1e-300, 0.1 + 0.2, 2.0**31, -1e15, 1e9, 999_999_999.0)


@st.composite
def tracks(draw):
    """Numbers of some decimal places, with a few that do not fit them."""
    rng, count = np.random.default_rng(draw(st.integers(0, 99))), draw(st.integers(0, 1500))
    size, places = 10.0 ** draw(st.integers(-3, 12)), draw(st.integers(0, 16))
    values = rng.uniform(-size, size, count).round(places).tolist()
    for odd in draw(st.lists(st.sampled_from(ODD), max_size=2)) if count else ():
        values[rng.integers(count)] = odd
    names = draw(st.lists(st.none() | st.text(max_size=4), min_size=1, max_size=5))
    return pl.DataFrame(
        {
            "time": pl.Series(rng.integers(0, 2**52, count)).cast(pl.Datetime("us")),
            "name": pl.Series([names[n] for n in rng.integers(0, len(names), count)], dtype=str),
            "value": pl.Series(values, dtype=pl.Float64),
        }
    )


@given(rows=tracks())
def test_every_reader_gets_the_very_numbers_that_were_packed(rows, tmp_path_factory):
    path = tmp_path_factory.mktemp("packed") / "rows.parquet"
    order = np.random.default_rng(1).permutation(rows.height)
    write_packed(rows, path, order)
    assert read_packed(path, rows.columns)[rows.columns].rows() == rows[order].rows()
    assert read_delivered(path).collect().rows() == rows[order].rows()
    write_by_aircraft(rows, path, ["name"])
    stored = read_packed(path, rows.columns)[rows.columns]
    # The cleaning keeps the first of two rows at one time.
    assert stored.sort("name", maintain_order=True).equals(rows.sort("name", maintain_order=True))


def test_runs_are_found_within_and_across_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(packed_files, "GROUP_ROWS", 100)
    write_packed(pl.DataFrame({"value": np.arange(950) / 8}), tmp_path / "rows.parquet")
    first, last = np.array([940, 0, 399, 250]), np.array([949, 99, 601, 250])
    rows, start = read_runs(tmp_path / "rows.parquet", ["value", "absent"], first, last)
    assert rows.columns == ["value"] and rows.height == 650
    for own, a, b in zip(start, first, last, strict=True):
        assert (8 * rows["value"][int(own) :][: b - a + 1]).to_list() == list(range(a, b + 1))


@pytest.mark.usefixtures("no_reports")
@pytest.mark.parametrize("all_places", [(4, 7), (3, 10), (5, 10, 14)])
def test_sql_shows_the_delivered_numbers_of_days_with_different_places(tmp_path, all_places):
    rng, day = np.random.default_rng(1), Pair(longitude=170).traffic(count=30)
    rows = pl.concat(
        day.with_columns(
            pl.col("time") + dt.timedelta(days=number),
            (pl.col("latitude", "longitude") + rng.uniform(0, 1e-6, day.height)).round(places),
        )
        for number, places in enumerate(all_places)
    )
    site = Site(tmp_path, Pair(longitude=170), VERTICAL, radar=rows)
    site.run()
    stored = site.sql("SELECT time, latitude, longitude FROM positions ORDER BY ALL")
    assert stored == sorted(rows["time", "latitude", "longitude"].rows())


def test_tracks_take_under_a_sixth_of_their_csv(tmp_path):
    rows = Pair().traffic()
    write_by_aircraft(rows, tmp_path / "rows.parquet", ["icao24"])
    assert (tmp_path / "rows.parquet").stat().st_size < len(rows.write_csv()) / 6
