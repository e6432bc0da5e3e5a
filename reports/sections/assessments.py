"""The section of each assessment: what a reviewer needs to follow the figure."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from models.parameters import OPERATIONAL_QUANTITIES, form_of
from reports.charts import error_charts, risk_charts
from reports.content import Content, Row, illustrated, of
from reports.document import Block, Figure, Figures, Section, Table, Text
from reports.formats import MISSING, listed, number, plain_risk, scientific
from reports.reading.ranking import Ranked
from reports.sections.evidence import horizontal_sections, operational_sections
from reports.sections.oceanic import offset_blocks, part_blocks
from reports.sections.reported_events import hot_spot_blocks
from reports.sections.workings import formula_blocks, parameter_table

_PROBABILITY = {
    ("lateral", "deviation"): "Py(Sy)",
    ("longitudinal", "deviation"): "Py(0)",
    ("vertical", "deviation"): "Py(0)",
    ("longitudinal", "loss"): "ΣE(s)Q(s)",
    ("longitudinal", "closing speed"): "ΣE(s)Q(s)",
}
_QUESTIONS = {
    "least_spacing_nm": "Least spacing that meets the target (NM)",
    "least_minimum_minutes": "Least longitudinal minimum that meets the target (min)",
    "least_minimum_nm": "Least longitudinal minimum that meets the target (NM)",
    "longest_report_minutes": "Longest report interval that meets the target (min)",
    "traffic_factor": "Traffic at which the target is reached (times today's)",
}
# Beyond this the traffic would not fit on the route, so the exact figure means nothing.
MAX_TRAFFIC_FACTOR = 100


def assessment_attachments(content: Content, findings: Sequence[Ranked]) -> Iterator[list[Section]]:
    """One for each that is shown in full, and one for all the others."""
    in_full = illustrated(content)
    tables = [
        t
        for t, rows in content.items()
        if isinstance(rows, list) and (not rows or "assessment" in rows[0])
    ]
    parts: defaultdict[str, Content] = defaultdict(lambda: {table: [] for table in tables})
    for table in tables:
        for row in content[table]:
            parts[row["assessment"]][table].append(row)
    others = []
    for entry in content["assessments"]:
        name = entry["assessment"]
        own = _sections(entry, parts[name], content, findings, in_full=name in in_full)
        if name in in_full:
            yield own
        else:
            others += [replace(section, level=section.level + 1) for section in own]
    if others:
        yield [Section("The other assessments" if in_full else "The assessments", []), *others]


def _sections(
    entry: Row, own: Content, content: Content, findings: Sequence[Ranked], *, in_full: bool
) -> list[Section]:
    name = entry["assessment"]
    blocks: list[Block] = [Text(text) for text in _introduction(entry, own["risk"])]
    if numbers := [str(n) for n, found in enumerate(findings, 1) if name in found.assessments]:
        blocks.append(Text(f"Its own findings, in Attachment A: {listed(numbers, 99)}."))
    sections = [Section(f"{name}: {entry['dimension']} risk", blocks)]
    if entry["dimension"] == "horizontal":
        return sections + horizontal_sections(own, content)
    sections += operational_sections(own)
    if entry["flights"] or own["risk"][0]["risk"] is not None:
        sections += _details(entry, own, content, in_full=in_full)
    return sections


def _introduction(entry: Row, risks: list[Row]) -> list[str]:
    where = "The whole airspace, from trajectories"
    if gates := entry["gates"]:
        ends = f"from {gates[0]} to {gates[-1]}" if len(gates) > 1 else f"around {gates[0]}"
        where = (
            f"{listed(entry['routes'])}, {entry['length_nm']:.0f} NM {ends}, in a corridor of "
            f"{entry['corridor_nm']:.3g} NM each side"
        )
    text = f"{where}. Flights: {entry['flights']:,}, for {entry['flight_hours']:,.1f} hours. "
    figured = [
        row
        for row in reversed(risks)
        if row["risk"] is not None and row["component"] != "operational"
    ]
    sentences = [
        f"The {risk['component']} risk is {value} fatal accidents per flight hour, with a 95% "
        f"interval of {low} to {high}. "
        f"Against the target of {scientific(risk['tls'])}, the verdict is: {risk['verdict']}. "
        f"{risk['condition'] or ''}"
        for risk in figured
        for value, low, high in [[plain_risk(risk[key], "0") for key in ("risk", "low", "high")]]
    ]
    return [text.strip(), *(sentences or ["There are too few data for a figure."])]


def _details(entry: Row, own: Content, content: Content, *, in_full: bool) -> list[Section]:
    risk = own["risk"][0]
    parameters = [row for row in own["parameters"] if row["name"] not in OPERATIONAL_QUANTITIES]
    form = form_of(entry["dimension"], "technical", [row["name"] for row in parameters])
    if not in_full:
        rest = "This assessment is shown in brief. Its fits and margins are in the workbook."
        return [Section("Parameters", [Text(rest, "small"), parameter_table(parameters)], level=2)]
    parts: dict[str, list[Block]] = {
        "Technical risk: formula and parameters": [
            *formula_blocks(form),
            parameter_table(parameters),
        ],
        "Lateral deviations": _laws(entry, own, "deviation", content),
        "Loss of separation": _laws(entry, own, "loss", content),
        "Closing speeds": _laws(entry, own, "closing speed", content),
        "Where the risk lies": part_blocks(own) + _exposure(entry, own),
        "Hot spots": hot_spot_blocks(own, content),
        "Margins": _margins(own, risk),
    }
    return [Section(title, blocks, level=2) for title, blocks in parts.items() if blocks]


def _laws(entry: Row, own: Content, quantity: str, content: Content) -> list[Block]:
    fits, bins = of(own, "fits", quantity=quantity), of(own, "error_histograms", quantity=quantity)
    figures: list[Figure] = []
    if quantity == "deviation" and entry["dimension"] != "vertical":
        for route in entry["routes"]:
            if cells := of(own, "deviation_profiles", route=route):
                fixes = of(content, "routes", route=route)
                figures.append(
                    error_charts.profile(
                        cells, fixes, entry["corridor_nm"], wide=len(entry["routes"]) == 1
                    )
                )
    in_the_tail = entry["dimension"] == "lateral" or quantity != "deviation"
    if bins and in_the_tail:
        # Two abreast, so a lone profile must not push the histogram away from its tail plot.
        pair = [
            error_charts.histogram(bins, fits, quantity),
            error_charts.tail(bins, fits, quantity),
        ]
        figures = pair + figures if len(figures) == 1 and not figures[0].wide else figures + pair
    blocks: list[Block] = [Figures(figures)] if figures else []
    if fits:
        blocks.append(_fits_table(fits, quantity, _PROBABILITY[entry["dimension"], quantity]))
    if in_the_tail and (checks := of(own, "tail_checks", quantity=quantity)):
        blocks.append(_tail_table(checks, quantity))
    return blocks + offset_blocks(own) * (quantity == "deviation")


def _fits_table(fits: list[Row], quantity: str, probability: str) -> Table:
    unit = error_charts.UNITS[quantity]
    best = min((fit["aic"] for fit in fits if fit["aic"] is not None), default=0)
    rows = [
        [
            fit["family"],
            *(number(fit[name], 3) for name in ("scale1", "scale2", "weight")),
            MISSING if fit["aic"] is None else f"{fit['aic'] - best:,.1f}",
            scientific(fit["overlap"]),
            scientific(fit["risk"]),
            "selected" if fit["selected"] else "in interval" if fit["in_interval"] else "rejected",
        ]
        for fit in fits
    ]
    header = [
        "Law",
        f"Scale 1 ({unit})",
        f"Scale 2 ({unit})",
        "Weight",
        "AIC over best",
        probability,
        "Risk",
        "Use",
    ]
    caption = "The risk under each law: Gaussian (N), double exponential (DE) and their mixtures"
    return Table(
        caption, header, rows, "lrrrrrrl", [i for i, fit in enumerate(fits) if fit["selected"]]
    )


def _tail_table(checks: list[Row], quantity: str) -> Table:
    families = list(dict.fromkeys(row["family"] for row in checks))
    rows = [
        [f"{distance:g}", f"{at[0]['observed']:,.1f}"]
        + [f"{row['expected']:,.1f}{' *' if row['too_many'] else ''}" for row in at]
        for distance in dict.fromkeys(row["distance"] for row in checks)
        for at in [[row for row in checks if row["distance"] == distance]]
    ]
    counted = "Flights, each by the share of its time," if quantity == "deviation" else "Pairs"
    caption = f"{counted} in the tail: observed, and expected under each law (* clearly too few)"
    header = [f"Beyond ({error_charts.UNITS[quantity]})", "Observed", *families]
    return Table(caption, header, rows, "r" * len(header))


def _exposure(entry: Row, own: Content) -> list[Block]:
    blocks: list[Block] = []
    if steps := own["planned_separations"]:
        blocks.append(
            Figures(
                risk_charts.separations(steps, of(own, "fits", quantity="loss", selected=True)[0])
            )
        )
    figures = [
        risk_charts.breakdown(rows, split)
        for split in ("level", "hour")
        if (rows := of(own, "risk_breakdown", split=split)) and any(r["share"] for r in rows)
    ]
    blocks += [Figures(figures)] if figures else []
    if gates := of(own, "risk_breakdown", split="gate"):
        cells = [
            [
                r["value"],
                number(r["exposure"]),
                number(r["pairs"]),
                f"{r['occupancy_same']:.4f}",
                f"{r['occupancy_opposite']:.4f}",
                scientific(r["risk"]),
            ]
            for r in sorted(gates, key=lambda row: entry["gates"].index(row["value"]))
        ]
        header = ["Gate", "Crossings", "Pairs", "E same", "E opp", "Risk"]
        blocks.append(Table("Pairs and occupancy by gate", header, cells, "wrrrrr"))
    return blocks


def _margins(own: Content, risk: Row) -> list[Block]:
    def answer(row: Row, column: str) -> str:
        if row[column] is None:
            return "none"
        unbounded = row["question"] == "traffic_factor" and row[column] > MAX_TRAFFIC_FACTOR
        return f"over {MAX_TRAFFIC_FACTOR}" if unbounded else number(row[column], 3)

    rows = [
        [_QUESTIONS[r["question"]], *(answer(r, c) for c in ("value", "assured", "assured_total"))]
        for r in own["margins"]
    ]
    if not rows:
        return []
    header = ["Question", "Technical estimate", "Technical upper bound", "Total's upper bound"]
    shown = 4 if any(r["high"] for r in of(own, "risk", component="total")) else 3
    rows = [row[:shown] for row in rows]
    caption = "What would change the verdict"
    blocks: list[Block] = [Table(caption, header[:shown], rows, "wrrr"[:shown])]
    if curve := own["risk_curves"]:
        today = of(own, "parameters", name=curve[0]["variable"])[0]["value"]
        blocks.append(Figures([risk_charts.curve(curve, today, risk["tls"])]))
    return blocks
