"""A traffic sample, one row per flight, to the legs that each flight flew from fix to fix."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence

import polars as pl

from ingest.errors import InputError
from ingest.formats.tables import Table
from ingest.readers.reader import Batch, Reader, column, first_fault
from ingest.readers.routes import Route, fix_distances
from ingest.settings.airspace import InputRule
from ingest.values import parse
from ingest.values.columns import Column
from ingest.values.times import DAY_US, INSTANT, clock_text

_PLACE = ("latitude", "longitude", "altitude_ft")
LEGS = pl.Schema(
    # `time` is that of the flight's entry, and `label` the route as the file gave it.
    {"time": INSTANT}
    | dict.fromkeys(
        ["callsign", "aircraft_type", "label", "route", "from_fix", "to_fix"], pl.String()
    )
    | dict.fromkeys(["from_time", "to_time", "to_estimate"], INSTANT)
    | dict.fromkeys([f"{end}_{name}" for end in ("from", "to") for name in _PLACE], pl.Float64())
)
NEEDED = ("callsign", "entry_fix", "entry_time", "entry_level", "exit_fix", "exit_time")
SPEED_RANGE_KT = (150, 800)
LEVEL_RANGE_FT = (1_000, 70_000)
# In this order, because "Time at Fix 1" is a time.
_REPEATED = {
    "time": r"time|hora|\bato\b",
    "level": r"level|nivel|\bfl\b|\balt",
    "fix": r"fix|point|\bwpt\b|punto",
}


class SampleReader(Reader):
    kind = "traffic_sample"
    dated = ("date", "entry_time")

    def __init__(self, table: Table, rule: InputRule, routes: Sequence[Route] | None) -> None:
        super().__init__(table, rule, routes)
        self.require([quantity for quantity in NEEDED if quantity not in self.columns])
        self._points = ["entry", *self._locate_intermediate_fixes(), "exit"]
        self._level_unit = rule.units.get("altitude") or self.units.get("entry_level", "FL")
        if routes is None:
            self.remarks.append("Fixes and speeds were not checked, because no routes were given.")

    def batches(self) -> Iterator[Batch]:
        last_needed = max(self.indices[quantity] for quantity in NEEDED) - 1
        for raw in self.table.batches(self.indices, last_needed):
            if raw.frame.is_empty():
                continue
            flights, points = self._typed(raw.frame)
            legs = self._placed(_legs(points.filter(pl.col("fix").is_not_null())), flights)
            reason = self._reasons(flights, points, legs)
            kept = flights.filter(reason.is_null()).join(
                legs, on="row", maintain_order="left_right"
            )
            if self.routes:
                self.tallies["leg(s) between fixes of different routes are not assessed."] += kept[
                    "route"
                ].null_count()
            yield Batch(self.kind, kept.select(*LEGS), reason.null_count(), raw.rejected(reason))

    def _locate_intermediate_fixes(self) -> list[str]:
        """Further columns that run fix, time and, if there is one, level."""
        taken, spare = set(self.indices.values()), []
        for index, name in enumerate(self.table.header):
            words = re.sub(
                r"[^a-z]+",
                " ",
                unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower(),
            )
            kinds = [kind for kind, pattern in _REPEATED.items() if re.search(pattern, words)]
            if kinds and index not in taken:
                spare.append((kinds[0], index))
        points: list[str] = []
        starts = [at for at, (kind, _) in enumerate(spare) if kind == "fix"]
        for start, end in itertools.pairwise([*starts, len(spare)]):
            group = dict(reversed(spare[start:end]))
            if "time" in group:
                points.append(f"via{len(points) + 1}")
                self.columns |= {
                    f"{points[-1]}_{kind}": Column(i, None) for kind, i in group.items()
                }
        return points

    def _typed(self, raw: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """A row for each flight, and a row for each point of each."""
        entry = self._instants(raw, "entry_time", None)
        flights = raw.select(
            "fault",
            row=pl.int_range(pl.len()),
            time=entry,
            callsign=parse.callsigns(raw["callsign"]),
            aircraft_type=parse.names(column(raw, "aircraft_type")),
            label=parse.names(column(raw, "route")),
        )
        points = [
            flights.select(
                "row",
                end=pl.lit(point in ("entry", "exit")),
                fix=parse.names(raw[f"{point}_fix"]),
                time=entry if point == "entry" else self._instants(raw, f"{point}_time", entry),
                timed=parse.names(raw[f"{point}_time"]).is_not_null(),
                estimate=self._instants(raw, f"{point}_estimate", entry),
                altitude_ft=parse.altitudes_ft(level, self._level_unit),
                levelled=parse.names(level).is_not_null() | (point == "entry"),
            )
            for point in self._points
            for level in [column(raw, f"{point}_level")]
        ]
        return flights, pl.concat(points).sort("row", maintain_order=True)

    def _instants(self, raw: pl.DataFrame, quantity: str, entry: pl.Series | None) -> pl.Series:
        """A time of day is on the row's date; after the entry, it is the next such time."""
        if quantity not in raw:
            return pl.repeat(None, raw.height, dtype=INSTANT, eager=True)
        parser, clock = self.time_parser("entry_time"), clock_text(raw[quantity])
        if "date" in raw:
            date = parser.dates(raw["date"]).cast(pl.String)
        elif entry is not None:
            date = entry.dt.to_string("%Y-%m-%d")
        elif self.rule.date or not clock.count():
            date = pl.repeat(str(self.rule.date), raw.height, eager=True)
        else:
            raise InputError(
                f"{self.name}: the times have no date.\nAdd a date column, or for a sample of one "
                "day, date = YYYY-MM-DD under [[inputs]] in airspace.toml."
            )
        times = parser.parse(date + " " + clock)
        if entry is not None:
            since_us = (times - entry).dt.total_microseconds() % DAY_US
            times = entry + since_us.cast(pl.Duration("us"))
        whole = raw[quantity].zip_with(clock.is_null(), raw[quantity].clear(raw.height))
        return times.fill_null(parser.parse(whole)) if whole.count() else times

    def _placed(self, legs: pl.DataFrame, flights: pl.DataFrame) -> pl.DataFrame:
        """Each leg with its length and its route: the named one, or the only one that has it."""
        fixes = fix_distances(self.routes or [])
        named = pl.when(pl.col("label").is_in(fixes["key"].implode())).then("label")
        options = (
            legs.with_row_index("leg")
            .join(flights.select("row", named=named), on="row")
            .join(fixes, left_on="from_fix", right_on="fix")
            .join(fixes, left_on=["to_fix", "key"], right_on=["fix", "key"])
            .with_columns(is_named=(pl.col("key") == pl.col("named")).fill_null(False))
            .filter(pl.col("is_named") | ~pl.col("is_named").any().over("leg"))
            .with_columns(length_nm=(pl.col("along_nm") - pl.col("along_nm_right")).abs())
            .group_by("leg")
            .agg(pl.col("route", "is_named", "length_nm").first(), routes=pl.len())
        )
        for end in ("from", "to"):
            places = fixes.unique("fix", keep="first").select(
                pl.col("fix", "latitude", "longitude").name.prefix(f"{end}_")
            )
            legs = legs.join(places, on=f"{end}_fix", how="left", maintain_order="left")
        placed = legs.with_row_index("leg").join(
            options, on="leg", how="left", maintain_order="left"
        )
        return placed.join(flights.select("row", named=named), on="row", maintain_order="left")

    def _reasons(
        self, flights: pl.DataFrame, points: pl.DataFrame, legs: pl.DataFrame
    ) -> pl.Series:
        fix, given = pl.col("fix"), pl.col("end") | pl.col("fix").is_not_null()
        known = fix_distances(self.routes or [])["fix"].implode()
        level_is_good = pl.col("altitude_ft").is_between(*LEVEL_RANGE_FT).fill_null(False)
        of_points = points.group_by("row").agg(
            no_fix=(fix.is_null() & (pl.col("end") | pl.col("timed"))).any(),
            no_time=(given & pl.col("time").is_null()).any(),
            no_level=(pl.col("levelled") & ~level_is_good).any(),
            unknown=(~fix.is_in(known)).any(),
        )
        # Times are given to the minute.
        minutes = (pl.col("to_time") - pl.col("from_time")).dt.total_seconds() / 60
        slowest, fastest = (60 * pl.col("length_nm") / speed_kt for speed_kt in SPEED_RANGE_KT)
        of_legs = legs.group_by("row").agg(
            placed=pl.col("route").count() > 0,
            elsewhere=pl.col("named").first().is_not_null() & ~pl.col("is_named").any(),
            ambiguous=(pl.col("routes") > 1).any(),
            impossible=((minutes < 0) | (minutes > slowest + 1) | (minutes < fastest - 1)).any(),
        )
        faults = {
            "date or entry time missing or unreadable": pl.col("time").is_null(),
            "no callsign": pl.col("callsign").is_null(),
            "fix missing": pl.col("no_fix"),
            "time missing or unreadable": pl.col("no_time"),
            "level missing, unreadable or out of range": pl.col("no_level"),
            "entry and exit are the same fix": pl.col("placed").is_null(),
        }
        if self.routes is not None:
            faults |= {
                "unknown fix: it is on none of the routes": pl.col("unknown"),
                "no route joins the fixes": ~pl.col("placed"),
                "the fixes are not on the named route": pl.col("elsewhere"),
                "more than one route joins the fixes, and none is named": pl.col("ambiguous"),
                "impossible speed between the fixes": pl.col("impossible"),
            }
        rows = flights.join(of_points, "row", "left", maintain_order="left")
        return (
            rows.join(of_legs, "row", "left", maintain_order="left")
            .select(first_fault(faults))
            .to_series()
        )


def _legs(points: pl.DataFrame) -> pl.DataFrame:
    """A point with no level is at the level before it."""
    points = points.with_columns(pl.col("altitude_ft").fill_null(strategy="forward").over("row"))
    here = pl.col("fix", "time", "altitude_ft")
    return points.select(
        "row",
        here.name.prefix("from_"),
        here.shift(-1).name.prefix("to_"),
        to_estimate=pl.col("estimate").shift(-1),
        continues=pl.col("row").shift(-1) == pl.col("row"),
    ).filter("continues", pl.col("from_fix") != pl.col("to_fix"))
