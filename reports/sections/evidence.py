"""The parts of a report on what the tracks show, and on the operational and total risks."""

from models.parameters import OPERATIONAL_QUANTITIES, form_of
from reports.charts import event_charts
from reports.content import Content, Row, of
from reports.document import Block, Figures, Section, Table, Text
from reports.formats import MISSING, interval, number, scientific
from reports.sections.reported_events import gravest_events
from reports.sections.workings import formula_blocks, parameter_table

MAX_ENCOUNTERS, MAX_DEPARTURES, MAX_REVIEWS = 25, 10, 25


def encounters_section(content: Content) -> list[Section]:
    blocks: list[Block] = []
    if encounters := content["encounters"]:
        blocks += [
            _encounters(encounters),
            Figures([event_charts.encounter_map(encounters, [], content)]),
        ]
    if reviews := content["reviews"]:
        rows = [
            [
                f"{r['time']:%Y-%m-%d %H:%M}",
                r["callsign"],
                r["status"],
                r["note"] or MISSING,
                f"{r['file']}, line {r['line']}",
            ]
            for r in reviews[:MAX_REVIEWS]
        ]
        header = ["Time (UTC)", "Flight", "Status", "Note", "Source"]
        blocks.append(
            Table(_caption("The reviews of this period", rows, reviews), header, rows, "lwlww")
        )
    title = " and ".join(["encounters"] * bool(encounters) + ["reviews"] * bool(reviews))
    return [Section(title.capitalize(), blocks)] if blocks else []


def operational_sections(own: Content) -> list[Section]:
    """`own` has one assessment's rows of each table."""
    parameters = [row for row in own["parameters"] if row["name"] in OPERATIONAL_QUANTITIES]
    names, dimension = [row["name"] for row in parameters], own["risk"][0]["dimension"]
    blocks: list[Block] = []
    if has_total := any(row["risk"] is not None for row in of(own, "risk", component="total")):
        blocks += [_components(own), *formula_blocks(form_of(dimension, "operational", names))]
    if has_total or "reported_flight_hours" in names:
        blocks.append(parameter_table(parameters))
    if departures := own["departures"]:
        blocks.append(_departures(departures))
    if events := own["operational_events"]:
        blocks.append(gravest_events(events))
    title = "Operational and total risk" if has_total else "Errors seen or reported"
    return [Section(title, blocks, level=2)] if blocks else []


def horizontal_sections(own: Content, content: Content) -> list[Section]:
    if own["risk"][0]["risk"] is None:
        return []
    formula = [*formula_blocks("horizontal-total"), parameter_table(own["parameters"])]
    sections = [Section("Formula and parameters", formula, level=2)]
    if cells := own["blind_spots"]:
        text = Text(
            "With each flight moved in time at random, encounters fall where the airspace leans "
            "most on its controllers and their tools."
        )
        chart = Figures([event_charts.encounter_map([], cells, content)])
        sections.append(Section("Where control is needed", [text, chart], level=2))
    return sections


def _caption(what: str, shown: list[list[str]], rows: list[Row]) -> str:
    return what + f": the first {len(shown)}. The workbook has more" * (len(shown) < len(rows))


def _encounters(encounters: list[Row]) -> Table:
    rows = [
        [
            f"{e['time']:%Y-%m-%d %H:%M:%S}",
            " and ".join(e[f"callsign_{side}"] or e[f"flight_{side}"] for side in "ab"),
            str(e["flight_level"]),
            f"{e['miss_nm']:.2f}",
            f"{e['vertical_ft']:.0f}",
            f"{e['angle_deg']:.0f}",
            e["status"]
            + ", counted" * (e["status"] == "cleared" and e["counts"])
            + ", in a gap" * e["in_gap"],
        ]
        for e in encounters[:MAX_ENCOUNTERS]
    ]
    header = ["Time (UTC)", "Flights", "FL", "Miss (NM)", "Height (ft)", "Angle (°)", "Status"]
    return Table(
        _caption("The encounters of this period, closest first", rows, encounters),
        header,
        rows,
        "lwrrrrw",
    )


def _departures(departures: list[Row]) -> Table:
    rows = [
        [
            f"{d['time']:%Y-%m-%d %H:%M}",
            d["callsign"] or d["flight_id"],
            d["route"],
            d["kind"],
            number(d["max_nm"], 3),
            f"{d['duration_s']:,.0f}",
            scientific(d["accidents"]),
            d["status"],
        ]
        for d in departures[:MAX_DEPARTURES]
    ]
    header = ["Time (UTC)", "Flight", "Route", "Kind", "NM", "Seconds", "Accidents", "Status"]
    return Table(
        _caption("The departures of this period, gravest first", rows, departures),
        header,
        rows,
        "lwwlrrrl",
    )


def _components(own: Content) -> Table:
    (year,) = of(own, "parameters", name="year_technical_risk")
    rows = [
        ["technical", scientific(year["value"]), interval(year["low"], year["high"], 3), "", ""]
    ]
    rows += [
        [
            row["component"],
            scientific(row["risk"]),
            interval(row["low"], row["high"], 3),
            scientific(row["tls"]),
            row["verdict"],
        ]
        for row in own["risk"][1:]
    ]
    header = ["Component", "Risk", "95% interval", "Target", "Outcome"]
    return Table("Over the twelve months", header, rows, "lrrrl", marked=[2])
