"""Which row of `risk` speaks for an assessment, what it is called, and which come first."""

from collections.abc import Sequence
from typing import Any

Row = dict[str, Any]
GRAVEST_FIRST = ("exceeds", "inconclusive", "no-data", "meets")


def headlines(risks: Sequence[Row]) -> list[Row]:
    """The total wherever there is one. A graver month is not hidden behind its year."""
    totals = {row["assessment"]: row for row in risks if row["component"] == "total"}

    def speaks(row: Row) -> bool:
        total = totals.get(row["assessment"])
        if row["component"] != "technical" or not total:
            return bool(row["component"] != "operational")
        return GRAVEST_FIRST.index(row["verdict"]) < GRAVEST_FIRST.index(total["verdict"])

    return [row for row in risks if speaks(row)]


def risk_name(row: Row) -> str:
    return f"{row['assessment']} ({row['dimension']}, {row['component']})"


def by_gravity(risks: Sequence[Row]) -> list[Row]:
    return sorted(
        risks, key=lambda r: (GRAVEST_FIRST.index(r["verdict"]), -(r["high"] or 0) / r["tls"])
    )
