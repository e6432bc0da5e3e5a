"""The parts of a report on deviation reports and hot spots."""

from collections import Counter

from models.parameters import ANGLES
from reports.charts import event_charts
from reports.content import Content, Row, of
from reports.document import Block, Figures, Section, Table, Text
from reports.formats import MISSING, number

MAX_ROWS = 8
MAX_CATEGORIES = 20
_UNITS = {"height": "ft", "lateral": "NM", "longitudinal": "min"}


def hot_spot_blocks(own: Content, content: Content) -> list[Block]:
    cells = own["hot_spots"]
    events = [e for e in of(own, "operational_events", kind="height") if e["latitude"] is not None]
    blocks: list[Block] = []
    if cells or events:
        blocks.append(
            Figures(
                [event_charts.hot_spot_map(cells, events, own["assessments"][0]["routes"], content)]
            )
        )
    if cells:
        rows = [
            [f"{cell['latitude']:.1f}", f"{cell['longitude']:.1f}"]
            + [number(cell[f"passings_{angle}"]) for angle in ANGLES]
            + [f"{cell['share']:.1%}"]
            for cell in cells[:MAX_ROWS]
        ]
        header = ["° north", "° east", "Same", "Crossing", "Opposite", "Of the risk"]
        caption = f"The cells of {cells[0]['size_deg']:g}° with the most passings, by kind of track"
        blocks.append(Table(caption, header, rows, "rrrrrr"))
    return blocks


def returns_section(content: Content) -> list[Section]:
    if not content["returns"]:
        return []
    counts = [row for row in content["event_counts"] if row["kind"] in _UNITS]
    statuses = Counter(row["status"] for row in content["returns"])
    blocks: list[Block] = [
        Text(
            f"Of the twelve months, {statuses['events']} have events, {statuses['nil']} a nil "
            f"return and {statuses['missing']} no return."
        ),
        Figures([event_charts.events_by_month(content["returns"], counts)]),
    ]
    totals: Counter[str | None] = Counter()
    cells: Counter[tuple[str | None, str]] = Counter()
    for row in counts:
        totals[row["category"]] += row["events"]
        cells[row["category"], row["period"]] += row["events"]
    months = [row["period"] for row in content["returns"]]
    rows = [
        [category or "none", *(str(cells[category, m] or MISSING) for m in months), str(total)]
        for category, total in totals.most_common(MAX_CATEGORIES)
    ]
    if rows:
        caption = f"Events by category and month, {months[0]} to {months[-1]}"
        caption += f": {len(rows)} of {len(totals)} categories" * (len(rows) < len(totals))
        header = ["Category", *(month[5:] for month in months), "All"]
        blocks.append(Table(caption, header, rows, "w" + "r" * (len(months) + 1)))
    return [Section("Deviation reports", blocks)]


def gravest_events(events: list[Row]) -> Table:
    total = sum(event["risk"] or 0 for event in events)
    shown = sorted(events, key=lambda e: (-(e["risk"] or 0), -(e["magnitude"] or 0)))[:MAX_ROWS]
    rows = [
        [
            f"{e['time']:%Y-%m-%d}",
            e["fix"] or MISSING,
            e["category"] or MISSING,
            MISSING if e["magnitude"] is None else f"{number(e['magnitude'])} {_UNITS[e['kind']]}",
            number(e["duration_s"]) + " (assumed)" * bool(e["duration_assumed"]),
            number(e["levels_crossed"]),
            f"{e['risk'] / total:.0%}" if total else MISSING,
        ]
        for e in shown
    ]
    header = ["Date", "Fix", "Category", "Size", "Seconds", "Levels crossed", "Of the risk"]
    caption = f"The gravest events: {len(shown)} of {len(events):,}"
    columns = {"height": range(7), "lateral": (0, 1, 2, 3, 6)}.get(events[0]["kind"], range(4))
    header, align, *rows = ([row[i] for i in columns] for row in (header, "lwwrrrr", *rows))
    return Table(caption, header, rows, "".join(align))
