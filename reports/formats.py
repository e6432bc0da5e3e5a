"""Numbers and periods as a reader sees them."""

import calendar
import re
from collections.abc import Sequence

MISSING = "-"
# No record of flights could show a risk this small.
LEAST_SHOWN = 1e-15


def scientific(value: float | None) -> str:
    """Three significant figures, as in 3.09e-16."""
    if value is None:
        return MISSING
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def plain_risk(value: float | None, zero: str = "none seen") -> str:
    """For a reader who would take 1e-301, or 0, for a measurement."""
    if value is None or value >= LEAST_SHOWN:
        return scientific(value)
    return f"below {LEAST_SHOWN:g}" if value else zero


def rounded(count: float) -> str:
    """Two significant figures, as in 730,000 and 5.4 million."""
    count = float(f"{count:.2g}")
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if count >= size:
            return f"{count / size:,g} {word}"
    return f"{count:,.0f}"


def number(value: float | None, figures: int = 4) -> str:
    if value is None:
        return MISSING
    if isinstance(value, int) or 10**figures <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.{figures}g}" if 1e-3 <= abs(value) < 1e9 else scientific(value)


def interval(low: float | None, high: float | None, figures: int = 4) -> str:
    return MISSING if high is None else f"{number(low, figures)} to {number(high, figures)}"


def period_name(period: str) -> str:
    if ".." in period:
        return " to ".join(period_name(month) for month in period.split(".."))
    year, _, month = period.partition("-")
    return f"{calendar.month_name[int(month)]} {year}" if month else year


_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]")


def visible(text: str) -> str:
    """Without the control characters that XML forbids and that reorder text."""
    return _CONTROLS.sub("\ufffd", text)


def listed(names: Sequence[str], most: int = 5) -> str:
    shown = [*names[: most - 1], f"{len(names) - most + 1} others"] if len(names) > most else names
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'s' * (round(count) != 1)}"


def fault(error: Exception) -> str:
    """An unforeseen error, short enough for a caption."""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:120]}"
