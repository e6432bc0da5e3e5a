"""Periods: a month, a year, or a range of months."""

import datetime as dt
import re

_MONTH = r"(?:19|20)\d\d-(?:0[1-9]|1[0-2])"


def months_of(period: str) -> list[str]:
    """Raises ValueError unless the period is like 2025-03, 2025 or 2025-01..2025-06."""
    if re.fullmatch(r"(19|20)\d\d", period, re.ASCII):
        period = f"{period}-01..{period}-12"
    match = re.fullmatch(rf"({_MONTH})(?:\.\.({_MONTH}))?", period, re.ASCII)
    if not match or match[1] > (match[2] or match[1]):
        raise ValueError(f"{period} is not a period. Write 2025-03, 2025 or 2025-01..2025-06")
    first, last = (int(m[:4]) * 12 + int(m[5:]) - 1 for m in (match[1], match[2] or match[1]))
    return [f"{number // 12}-{number % 12 + 1:02}" for number in range(first, last + 1)]


def period_label(text: str) -> str:
    """As it is stored: a range of one month is that month."""
    months = months_of(text)
    return months[0] if len(months) == 1 else text


def is_month(period: str) -> bool:
    return re.fullmatch(_MONTH, period) is not None


def year_to(period: str) -> list[str]:
    """The twelve months that end with the period."""
    year, month = map(int, months_of(period)[-1].split("-"))
    return months_of(f"{year - 1}-{month:02}..{year}-{month:02}")[1:]


def span_of(period: str) -> tuple[dt.datetime, dt.datetime]:
    """The first instant of the period, and the first after it."""
    months = months_of(period)
    start, last = (dt.datetime.strptime(month, "%Y-%m") for month in (months[0], months[-1]))
    return start, (last + dt.timedelta(days=31)).replace(day=1)
