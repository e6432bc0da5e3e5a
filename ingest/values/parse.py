"""Text to names, numbers and coordinates. What cannot be read becomes null."""

import math
from collections.abc import Callable

import polars as pl

from ingest.values.layouts import UNITS

MISSING = ["", "-", "?", "N/A", "#N/A", "NA", "NAN", "NONE", "NULL", "\\N"]
SPOILT_ADDRESS = r"E\+|^\d[.,]\d+E|^\d{9,}$|^INF"

# These need no tidying: they are no word for "missing", and no placeholder.
_PLAIN_NAME = r"^[A-Z]+[0-9][A-Z0-9]*$"
_PLAIN_ADDRESS = r"^[1-9a-f][0-9a-f]{5}$|^0[1-9a-f][0-9a-f]{4}$|^00[1-9a-f][0-9a-f]{3}$"
_PAIRS = (
    r"^(\d[^NS]*[NS])[\s,;/]*(\d.*[EW])$",
    r"^([NS][^EW]*?)[\s,;/]*([EW].*)$",
    r"^([-+]?[\d.]+)[\s,;/]+([-+]?[\d.]+)$",
    r"^([-+]?[\d,]+)[\s;/]+([-+]?[\d,]+)$",
)
_PART = r"(\d+(?:\.\d+)?)"
_SPACED_ANGLE = rf"^{_PART}(?:[°º:\s]+(?:{_PART}(?:['′’:\s]+(?:{_PART}[\"″”'’]*)?)?)?)?$"
_PACKED_ANGLE = r"^(\d{{{digits}}})(\d\d(?:\.\d+)?)(\d\d(?:\.\d+)?)?$"


def names(column: pl.Series) -> pl.Series:
    """Upper-case text, null where it is blank or says that it is missing."""
    if column.dtype.is_float():
        column = column.cast(pl.String).str.strip_suffix(".0")
    return _by_value(column.cast(pl.String), _name, _PLAIN_NAME)


def addresses(column: pl.Series) -> pl.Series:
    """Six lower-case digits. A spreadsheet strips leading zeros, and turns 441e09 into 4.41E+11."""

    def tidy(text: pl.Series) -> pl.Series:
        text = names(text)
        text = text.set(text.str.contains(f"^0+$|{SPOILT_ADDRESS}"), None).str.to_lowercase()
        text = text.str.strip_prefix("0x")
        return text.str.zfill(6).zip_with(text.str.contains(r"^[\da-f]+$").fill_null(False), text)

    return _by_value(column, tidy, _PLAIN_ADDRESS)


def callsigns(column: pl.Series) -> pl.Series:
    """Without padding, or the placeholders that many aircraft share."""

    def tidy(text: pl.Series) -> pl.Series:
        text = names(text).str.strip_chars_end("_@# \0")
        return text.set(text.str.contains(r"^[0@?_.#*]*$"), None)

    return _by_value(column, tidy, _PLAIN_NAME)


def _name(text: pl.Series) -> pl.Series:
    text = text.str.to_uppercase()
    return text.set(text.is_in(MISSING), None)


def _by_value(column: pl.Series, tidy: Callable[[pl.Series], pl.Series], plain: str) -> pl.Series:
    """A file has few distinct names, and mostly none that needs a change."""
    if column.dtype != pl.String:
        return tidy(column)
    if not column.count():
        return column
    # Twice as quick as comparing the text. Two names with one hash of 64 bits are not to be met.
    distinct = column.gather(column.hash().arg_unique())
    if distinct.str.contains(plain).all() or (tidied := tidy(distinct)).equals(distinct):
        return column
    return column.replace_strict(distinct, tidied, return_dtype=pl.String)


def altitudes_ft(column: pl.Series, unit: str, *, decimal_comma: bool = False) -> pl.Series:
    """FL350 and F350 are levels in any column, and 35000 is feet in a column of levels."""
    value = numbers(column, decimal_comma=decimal_comma)
    feet = value * UNITS["altitude"][unit]
    if unit == "FL":
        feet = value.zip_with((value >= 1000).fill_null(False), feet)
    if column.dtype != pl.String or feet.null_count() == column.null_count():
        return feet
    level, stated_ft = (
        column.str.extract(pattern).cast(pl.Float64, strict=False)
        for pattern in (r"^(?i)FL?\s*(\d{1,3})$", r"^(?i)(\d+)\s*FT$")
    )
    return feet.fill_null(level * 100).fill_null(stated_ft)


def coordinate_pair(column: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The two halves of "42.78,141.68" or "360905N 1264844E", as text."""
    text = column.cast(pl.String).str.to_uppercase().str.strip_chars("()[] ")
    halves = [text.str.extract_groups(pattern).struct.unnest() for pattern in _PAIRS]
    latitude, longitude = (
        pl.select(pl.coalesce(half[:, side] for half in halves)).to_series() for side in (0, 1)
    )
    return latitude, longitude


def uses_decimal_comma(*columns: pl.Series) -> bool:
    """Whether columns of fractions, such as coordinates, have more commas than points."""
    texts = [column for column in columns if column.dtype == pl.String]
    commas, points = (
        sum(text.head(1000).str.contains(mark, literal=True).sum() for text in texts)
        for mark in ",."
    )
    return commas > points


def numbers(column: pl.Series, *, decimal_comma: bool = False) -> pl.Series:
    """Finite numbers. The mark that is not the decimal one may group thousands."""
    values = column.cast(pl.Float64, strict=False)
    if column.dtype == pl.String and (decimal_comma or values.null_count() > column.null_count()):
        group = r"[.\s'’]" if decimal_comma else r"[,\s'’]"
        text = pl.col("text").str.replace("−", "-", literal=True)
        grouped = text.str.contains(rf"^[+-]?[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?:[.,]\d+)?$")
        text = pl.when(grouped).then(text.str.replace_all(group, "")).otherwise(text)
        if decimal_comma:
            text = text.str.replace(",", ".", literal=True)
        values = column.to_frame("text").select(text.cast(pl.Float64, strict=False)).to_series()
    if math.isfinite(values.sum()):
        return values
    return values.set(~values.is_finite().fill_null(True), None)


def degrees(column: pl.Series, hemispheres: str) -> pl.Series:
    """Decimal degrees, also from 36°09'05"N, N36 09.08 or 360905N. `hemispheres` is NS or EW."""
    values = column.cast(pl.Float64, strict=False)
    if column.dtype != pl.String or values.null_count() == column.null_count():
        return numbers(values)
    column = column.str.replace(",", ".", literal=True).str.replace("−", "-", literal=True)
    values = numbers(column.cast(pl.Float64, strict=False))
    if values.null_count() == column.null_count():
        return values
    return values.fill_null(column.to_frame("text").select(_sexagesimal(hemispheres)).to_series())


def _sexagesimal(hemispheres: str) -> pl.Expr:
    text = pl.col("text").str.to_uppercase()
    body = text.str.strip_chars(f"{hemispheres}+- ")
    packed = _PACKED_ANGLE.format(digits=2 if hemispheres == "NS" else 3)
    parts = (
        pl.when(body.str.contains(packed))
        .then(body.str.extract_groups(packed))
        .otherwise(body.str.extract_groups(_SPACED_ANGLE))
    )
    whole, minutes, seconds = (parts.struct[i].cast(pl.Float64, strict=False) for i in range(3))
    minutes, seconds = minutes.fill_null(0), seconds.fill_null(0)
    sign = pl.when(text.str.contains(f"^-|{hemispheres[1]}")).then(-1).otherwise(1)
    one_sign = text.str.count_matches(f"[-+{hemispheres}]") <= 1
    return pl.when(one_sign, minutes < 60, seconds <= 60).then(
        sign * (whole + minutes / 60 + seconds / 3600)
    )
