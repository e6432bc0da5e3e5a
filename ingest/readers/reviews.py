"""An analyst's decisions on departures and encounters, to typed rows.

A review can take risk away, so a row that is in any way unclear is rejected.
"""

from collections.abc import Iterator, Sequence

import polars as pl

from ingest.formats.tables import Table
from ingest.readers.reader import Batch, Reader, column, first_fault
from ingest.readers.routes import Route
from ingest.settings.airspace import InputRule
from ingest.values import parse
from ingest.values.times import INSTANT, clock_text

KIND = "reviews"
CLEARED, ERROR, UNREVIEWED = "cleared", "error", "unreviewed"
SCHEMA = pl.Schema(
    dict.fromkeys(["time", "until"], INSTANT)
    | dict.fromkeys(["callsign", "status", "note"], pl.String())
    | {"line": pl.Int64()}
)


class ReviewReader(Reader):
    kind = KIND
    dated = ("date", "time", "until")

    def __init__(self, table: Table, rule: InputRule, routes: Sequence[Route] | None) -> None:
        super().__init__(table, rule, routes)
        self.require([name for name in ("time", "callsign", "status") if name not in self.columns])

    def batches(self) -> Iterator[Batch]:
        last_needed = max(self.indices[name] for name in ("time", "callsign", "status")) - 1
        for raw in self.table.batches(self.indices, last_needed):
            if raw.frame.is_empty():
                continue
            rows = self._typed(raw.frame)
            faults = {
                "time missing or unreadable": pl.col("time").is_null(),
                "callsign missing": pl.col("callsign").is_null(),
                "status is not cleared or error": ~pl.col("status").is_in([CLEARED, ERROR]),
                "until is unreadable, or before the time": pl.col("has_until")
                & (pl.col("until") < pl.col("time")).fill_null(True),
            }
            reason = rows.select(first_fault(faults)).to_series()
            kept = rows.filter(reason.is_null()).select(*SCHEMA).cast(SCHEMA)
            yield Batch(self.kind, kept, kept.height, raw.rejected(reason))

    def _typed(self, raw: pl.DataFrame) -> pl.DataFrame:
        day = self.time_parser("date").dates(raw["date"].cast(pl.String)) if "date" in raw else None
        time, until = self._instants(raw["time"], "time", day), column(raw, "until")
        note = column(raw, "note").cast(pl.String)
        return raw.select(
            "fault",
            "line",
            time=time,
            until=self._instants(until, "until", self._local_days(time)),
            has_until=parse.names(until).is_not_null(),
            callsign=parse.callsigns(raw["callsign"]),
            status=parse.names(raw["status"]).str.to_lowercase().fill_null(""),
            note=note.set(note == "", None),
        )

    def _local_days(self, time: pl.Series) -> pl.Series:
        zone = self.rule.timezone
        return time.dt.replace_time_zone("UTC").dt.convert_time_zone(zone).dt.date()

    def _instants(self, values: pl.Series, quantity: str, day: pl.Series | None) -> pl.Series:
        """A time of day alone is on `day`."""
        parser = self.time_parser(quantity)
        if day is None or values.dtype == pl.Datetime:
            return parser.parse(values)
        clock = clock_text(values)
        whole = parser.parse(values.set(clock.is_not_null(), None))
        return whole.fill_null(parser.parse(day.cast(pl.String) + " " + clock))
