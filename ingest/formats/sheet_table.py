"""The sheets of an Excel workbook, with every cell as text, so that no type is guessed."""

import functools
import re
import zipfile
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import fastexcel
import polars as pl

from ingest.errors import InputError
from ingest.formats.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES, check_columns
from ingest.formats.tables import HEADER_SEARCH_LINES, HeaderScore, Rows, header_names, joined

BATCH_ROWS = 250_000
# Excel keeps a time of day as a time on its day zero, or on the next if it is past 24:00.
_DAY_ZERO = r"^(1899-12-3[01]|1900-01-01|1904-01-01) "
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,})\d+"[^>/]*>')
_FILLED_ROW = re.compile(rb'<(?:\w+:)?row r="(\d+)"[^>/]*>')


class SheetTable:
    def __init__(self, cells: pl.DataFrame, name: str, score: HeaderScore) -> None:
        """`cells` has a `line` column first, and no empty row."""
        self.name = name
        start = [(row[0], header_names(row[1:])) for row in cells.head(HEADER_SEARCH_LINES).rows()]
        line, self.header = max(start, key=lambda row: (score(row[1]), -row[0]))
        self._title_lines = sum(row[0] < line for row in start)
        self._rows = cells.filter(pl.col("line") > line)

    def batches(
        self, columns: Mapping[str, int], last_needed: int = 0, numeric: Collection[str] = ()
    ) -> Iterator[Rows]:
        for rows in self._rows.iter_slices(BATCH_ROWS):
            cells = rows.drop("line")
            values = {name: pl.nth(i + 1) for name, i in columns.items()}
            repeats = pl.all_horizontal(pl.nth(i + 1) == self.header[i] for i in columns.values())
            fault = pl.when(repeats).then(pl.lit("repeated header"))
            yield Rows(rows.select("line", fault=fault, **values), functools.partial(joined, cells))

    def form(self) -> str:
        return "Excel sheet"

    def notes(self) -> list[str]:
        count = self._title_lines
        return [f"{count} row(s) above the header were skipped."] if count else []


def read_sheets(path: Path, name: str) -> dict[str, pl.DataFrame]:
    """The sheets that are not empty."""
    if zipfile.is_zipfile(path):
        _check_size(path, name)
    sheets = {}
    try:
        book = fastexcel.read_excel(path.read_bytes())
        for title in book.sheet_names:
            sheet = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
            if sheet.width:
                sheets[title] = _tidied(sheet.to_polars())
    except fastexcel.FastExcelError as error:
        raise InputError(
            f"{name}: the workbook is damaged, protected by a password, or no workbook at all. "
            "Save it again as xlsx or CSV."
        ) from error
    return {title: cells for title, cells in sheets.items() if cells.height}


def _tidied(cells: pl.DataFrame) -> pl.DataFrame:
    text = pl.all().cast(pl.String).str.strip_chars().str.replace(_DAY_ZERO, "").replace("", None)
    cells = cells.select(text)
    filled = cells.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    return cells.select(pl.int_range(1, pl.len() + 1).alias("line"), pl.all()).filter(filled)


def _check_size(path: Path, name: str) -> None:
    """A sheet is laid out in full in memory, so one far-off cell could take all there is."""
    too_large = InputError(
        f"{name}: the workbook is too large to read whole (over 1 GB unpacked, or over "
        f"{MAX_SHEET_CELLS:,} cells in a sheet). Clear stray cells, or save it as CSV."
    )
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise too_large
        for member in (name for name in archive.namelist() if "worksheets/" in name):
            text = archive.read(member)
            letters = max(set(_FILLED_CELL.findall(text)), key=lambda s: (len(s), s), default=b"Z")
            columns = functools.reduce(lambda total, letter: 26 * total + letter - 64, letters, 0)
            check_columns(name, columns)
            if columns * max(map(int, _FILLED_ROW.findall(text)), default=0) > MAX_SHEET_CELLS:
                raise too_large
