"""Short tables that are settings in effect, so that one bad row refuses the whole file."""

from collections.abc import Collection, Mapping
from pathlib import Path

import polars as pl

from ingest.errors import InputError
from ingest.formats.containers import Container
from ingest.values.columns import Column, Layout


def read_list(
    path: Path, layout: Layout, optional: Collection[str] = ()
) -> tuple[pl.DataFrame, dict[str, Column]]:
    """All rows, with a column for each field of the layout that the file has."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Create it, or correct its name in the settings.")
    needed = [name for name in layout.fields if name not in optional]
    parts, columns = [], {}
    for table in Container(path, path.name, layout.score).tables():
        columns = layout.locate(table.name, table.header)
        if missing := [name for name in needed if name not in columns]:
            raise InputError(
                f"{table.name}: no column for {', '.join(missing)}. "
                f"The header must have {', '.join(needed)}."
            )
        indices = {name: column.index for name, column in columns.items()}
        last_needed = max(indices[name] for name in needed or indices) if indices else 0
        parts += [
            rows.frame.with_columns(text=rows.text())
            for rows in table.batches(indices, last_needed)
        ]
    if not any(part.height for part in parts):
        raise InputError(f"{path.name}: there are no rows under the header. Add them.")
    rows = pl.concat(parts, how="diagonal_relaxed").filter(
        pl.col("fault").ne_missing("repeated header")
    )
    refuse_first(
        path,
        rows,
        {"the row does not have the header's number of fields": pl.col("fault").is_not_null()},
    )
    return rows, columns


def refuse_first(path: Path, rows: pl.DataFrame, faults: Mapping[str, pl.Expr]) -> None:
    for cause, test in faults.items():
        for row in rows.filter(test).head(1).iter_rows(named=True):
            text = f": {row['text'][:200]}" if row["text"] else ""
            raise InputError(f"{path.name}, line {row['line']}: {cause}{text}\nCorrect that row.")
