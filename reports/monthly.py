"""The report of a period, and the index of all reports."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path

from reports.content import PICTURE_DATA, Content, Row, of
from reports.document import Document, Section
from reports.formats import period_name
from reports.forms.html import render
from reports.forms.word import Pictures
from reports.forms.writing import write_forms
from reports.reading.actions import actions
from reports.reading.ranking import ranked_findings
from reports.replays import Replay
from reports.review_page import write_review_page
from reports.sections import general, paper
from reports.sections.assessments import assessment_attachments
from reports.sections.evidence import encounters_section
from reports.sections.findings import findings_sections
from reports.sections.front_page import summary_section
from reports.sections.reported_events import returns_section

SIMULATED = "SIMULATED TRAFFIC. These figures describe no real airspace."
SHEETS = {
    "Findings": "findings",
    "Fits": "fits",
    "Tail checks": "tail_checks",
    "Offsets": "offset_shares",
    "Margins": "margins",
    "Risk curves": "risk_curves",
    "Breakdown": "risk_breakdown",
    "Encounters": "encounters",
    "Departures": "departures",
    "Reviews": "reviews",
    "Events": "operational_events",
    "Returns": "returns",
    "Hot spots": "hot_spots",
    "False positions": "false_positions",
    "Sources": "sources",
    "Trend": "trend",
    "Filters": "filters",
    "Files": "files",
}


def write_report(content: Content, folder: Path) -> list[str]:
    """Returns any warnings about the forms."""
    # The positions are read, and Word's pictures drawn, while the charts are.
    with ThreadPoolExecutor(2) as pool:
        return _write_report(content, folder, pool.submit(content["replays"]), Pictures(pool))


def _write_report(
    content: Content, folder: Path, reading: Future[list[Replay]], pictures: Pictures
) -> list[str]:
    run, findings = content["provenance"], ranked_findings(content)
    to_do = actions(content, findings)
    later_sections = [
        *pictures.begin(
            [*returns_section(content), *general.trend(content), *general.traffic(content)]
        ),
        *(s for own in assessment_attachments(content, findings) for s in pictures.begin(own)),
        general.data_quality(content),
        general.basis(content),
    ]
    replays = reading.result()
    attachments = [
        replace(section, attachment=True)
        for section in (
            *findings_sections(content, findings),
            *encounters_section(content, replays),
            *later_sections,
        )
    ]
    document = _document(
        content["airspace"],
        content["logo"],
        subtitle=f"Collision risk assessment, {period_name(content['period'])}, "
        f"edition {content['edition']['number']}",
        sections=[
            summary_section(content, findings, to_do),
            paper.introduction(content, attachments),
            *paper.discussion(content, findings),
            paper.action_section(content, to_do),
            *attachments,
        ],
        footer=f"airrisk {run['version']}, run {run['run_id']}",
    )
    return write_forms(
        folder,
        document,
        {key: value for key, value in content.items() if key not in PICTURE_DATA}
        | {"actions": [asdict(action) for action in to_do]},
        risks=content["risk"],
        parameters=content["parameters"],
        sheets={name: content[table] for name, table in SHEETS.items()} | {"Provenance": [run]},
        meanwhile=lambda: write_review_page(content, replays, document, folder),
        pictures=pictures,
    )


def write_index(content: Content, path: Path) -> None:
    airspace = content["airspace"]
    current = dict.fromkeys(row["period"] for row in content["verdicts"])
    periods = [
        {
            "folder": period,
            "name": period_name(period),
            "verdicts": [
                (r["verdict"], r["count"]) for r in of(content, "verdicts", period=period)
            ],
            "edition": max(
                (e["number"] for e in of(content, "editions", period=period)), default=0
            ),
            "files": max(
                of(content, "editions", period=period), key=lambda e: e["number"], default={}
            ).get("files", []),
            "closed": content["closed"].get(period),
        }
        for period in current
    ]
    editions = [
        edition
        | {"name": period_name(edition["period"]), "withdrawn": edition["period"] not in current}
        for edition in sorted(content["editions"], key=lambda e: e["period"], reverse=True)
    ]
    document = _document(
        airspace, airspace["logo"], subtitle="Collision risk reports", sections=[], footer=""
    )
    lists = {"periods": periods, "editions": editions, "refusals": content["refusals"]}
    path.write_text(render("index.html", document=document, **lists), encoding="utf-8")


def _document(
    airspace: Row, logo: str | None, *, subtitle: str, sections: list[Section], footer: str
) -> Document:
    return Document(
        title=airspace["name"],
        subtitle=subtitle,
        sections=sections,
        banner=SIMULATED if airspace["simulated"] else "",
        agency=airspace["agency"] or "",
        logo=logo or "",
        footer=footer,
    )
