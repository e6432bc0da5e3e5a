"""The data dictionary, as Markdown. `make docs` writes it to docs/."""

from warehouse.tables import GROUPS

EXAMPLES = {
    "The verdicts": (
        "SELECT period, assessment, risk, low, high, verdict FROM risk ORDER BY period, assessment"
    ),
    "What to read before quoting them": (
        "SELECT period, assessment, message FROM findings WHERE severity <> 'info'"
    ),
    "The lateral risk, by hand from its parameters": """\
WITH p AS (PIVOT parameters ON name USING first(value) GROUP BY period, assessment),
k AS (FROM p SELECT *, lateral_speed_kt / 2 / wingspan_nm + vertical_speed_kt / 2 / height_nm AS k)
SELECT period, assessment, py_sy * pz0 * length_nm / window_nm * (
    occupancy_same * (relative_speed_kt / (2 * length_nm) + k)
    + occupancy_opposite * (speed_kt / length_nm + k)) AS risk
FROM k WHERE py_sy IS NOT NULL""",
    "The flights that strayed farthest": """\
SELECT callsign, route, route_flights.first_time, max_nm
FROM route_flights JOIN flights USING (flight_id)
GROUP BY ALL ORDER BY max_nm DESC LIMIT 10""",
    "The closest encounters": (
        "SELECT time, callsign_a, callsign_b, miss_nm, vertical_ft, status FROM encounters\n"
        "ORDER BY miss_nm LIMIT 10"
    ),
    "Deviation along each route, in steps of 10 NM": """\
SELECT route, floor(along_nm / 10) * 10 AS from_nm, quantile_cont(abs(cross_nm), 0.95) AS p95_nm
FROM deviations GROUP BY ALL ORDER BY ALL""",
    "Why rows were rejected": "SELECT file, reason, count(*) FROM rejected_rows GROUP BY ALL",
    "Figures that were revised, and why": (
        "SELECT period, assessment, time, risk, cause FROM risk_history WHERE cause IS NOT NULL"
    ),
}

_INTRODUCTION = """\
# Data dictionary

<!-- Written by `make docs` from the declarations in warehouse/. -->

Open `risk.duckdb` in any DuckDB client from version 1.0, or use `airrisk sql DIR QUERY`. The
descriptions below are also the comments of the tables and columns. Times are `TIMESTAMP` in UTC.
`positions`, `removed_positions`, `deviations`, `passings` and `rejected_rows` are views of the
Parquet files in `store/`, and so are the tables of flights, crossings and pairs once they are
large. The others are in the file itself."""


def dictionary() -> str:
    parts = [_INTRODUCTION, "## Example queries"]
    parts += [f"{title}:\n\n```sql\n{query}\n```" for title, query in EXAMPLES.items()]
    for group, tables in GROUPS.items():
        parts.append(f"## {group}")
        for table in tables:
            rows = [
                f"| `{name}` | {kind} | {text} |" for name, (kind, text) in table.columns.items()
            ]
            grid = "\n".join(["| Column | Type | Meaning |", "|---|---|---|", *rows])
            parts += [f"### `{table.name}`", table.meaning, grid]
    return "\n\n".join(parts)


if __name__ == "__main__":
    print(dictionary())
