"""The first page: what a safety manager needs in two minutes."""

import math
from collections.abc import Sequence

from models.parameters import QUANTITIES
from reports.charts.risk_charts import overview, risk_name
from reports.content import GRAVEST_FIRST, Content, Row, by_gravity, of
from reports.document import Block, Facts, Figures, Finding, Findings, Section, Table, Text
from reports.formats import MISSING, listed, number, period_name, scientific

MAX_FINDINGS = 4
MAX_CHANGES = 4
MAX_CHARTED = 12
# The findings that most change what a figure means come first.
_FIRST = (
    *(
        "file-refused",
        "reports-rejected",
        "out-of-date",
        "no-data",
        "routes-not-followed",
        "poor-tail-fit",
    ),
    *(
        "bound-near-target",
        "law-assumed",
        "no-pairs",
        "small-sample",
        "days-missing",
        "left-corridor",
    ),
    *("flights-excluded", "mean-offset", "levels-segregated", "planned-below-minimum"),
    *("no-returns", "returns-missing", "longitudinal-errors", "events-not-weighed"),
)


def summary_section(content: Content) -> Section:
    traffic, airspace, risks = content["traffic"], content["airspace"], content["risk"]
    facts = [
        ("Period", period_name(content["period"])),
        ("Days with data", number(traffic["days"])),
        ("Flights", number(traffic["flights"])),
        (
            "Flight hours",
            f"{traffic['flight_hours']:,.{0 if traffic['flight_hours'] >= 10 else 1}f}",
        ),
        ("Levels", f"FL{airspace['lowest_level']} to FL{airspace['highest_level']}"),
    ]
    blocks: list[Block] = [Text(_verdict_sentence(risks), "lead"), Facts(facts), _risk_table(risks)]
    figured = [r for r in by_gravity(risks) if r["risk"] and r["component"] != "operational"]
    if charted := figured[:MAX_CHARTED]:
        blocks.append(Figures([overview([row for row in risks if row in charted])]))
    blocks += [Text(sentence) for sentence in _change_sentences(content)]
    blocks += _main_findings(content)
    return Section("Summary", blocks)


def findings_block(rows: Sequence[Row], *, named: bool = False) -> Findings:
    ranks = ("error", "warning", "info")
    return Findings(
        [
            Finding(row["severity"], named * (row["assessment"] or ""), row["message"])
            for row in sorted(rows, key=lambda row: (ranks.index(row["severity"]), _rank(row)))
        ]
    )


def _rank(finding: Row) -> int:
    return _FIRST.index(finding["code"]) if finding["code"] in _FIRST else len(_FIRST)


def _verdict_sentence(risks: Sequence[Row]) -> str:
    phrases = {
        "exceeds": "The risk is above the target level of safety for {}.",
        "inconclusive": "The data cannot show whether the target is met for {}.",
        "no-data": "There are too few data to assess {}.",
        "meets": "The target is met for {}.",
    }
    if all(row["verdict"] == "meets" for row in risks):
        return (
            "Every risk assessed meets the target level of safety, up to the top of its interval."
        )
    # The total stands for the operational risk, which is part of it.
    risks = [row for row in risks if row["component"] != "operational"]
    return " ".join(
        phrases[verdict].format(listed(names))
        for verdict in GRAVEST_FIRST
        if (names := [risk_name(row) for row in risks if row["verdict"] == verdict])
    )


def _risk_table(risks: Sequence[Row]) -> Table:
    rows = [
        [
            risk_name(row),
            row["verdict"],
            scientific(row["risk"]),
            MISSING
            if row["high"] is None
            else f"{scientific(row['low'])} to {scientific(row['high'])}",
            scientific(row["tls"]),
        ]
        for row in risks
    ]
    header = ["Assessment", "Verdict", "Risk", "95% interval", "Target"]
    caption = "Risk in fatal accidents per flight hour"
    if any(row["component"] != "technical" for row in risks):
        caption += ". Operational and total risks are over twelve months"
    return Table(caption, header, rows, "wlrrr")


def _change_sentences(content: Content) -> list[str]:
    changes = [c for c in content["changes"] if c["factors"] and c["component"] != "operational"]
    if not changes:
        alone = len(content["period"]) == 7 and any(row["risk"] for row in content["risk"])
        return ["There is no figure from an earlier month to compare with."] if alone else []
    changes.sort(key=lambda change: -abs(math.log(change["now"] / change["before"])))
    sentences = []
    for change in changes[:MAX_CHANGES]:
        moves = sorted(
            change["factors"].items(), key=lambda item: -abs(math.log(item[1] or 1e-300))
        )
        causes = [
            f"{QUANTITIES[name].symbol} (× {number(factor, 3)})"
            for name, factor in moves[:3]
            if abs(factor - 1) >= 0.02
        ]
        verb = "rose" if change["now"] > change["before"] else "fell"
        verb = "went" if scientific(change["now"]) == scientific(change["before"]) else verb
        sentences.append(
            f"{risk_name(change)} {verb} from {scientific(change['before'])} in "
            f"{period_name(change['since'])} to {scientific(change['now'])}"
            + (f", through {listed(causes)}." if causes else ".")
            + (
                " The two intervals overlap."
                if change["intervals_overlap"]
                else " That is beyond chance."
            )
        )
    return sentences


def _main_findings(content: Content) -> list[Block]:
    """One of each kind, with the other assessments that it applies to."""
    serious = [
        f for f in content["findings"] if f["severity"] != "info" and f["code"] != "simulated"
    ]
    kinds: dict[str, list[Row]] = {}
    for finding in sorted(serious, key=_rank):
        kinds.setdefault(finding["code"], []).append(finding)
    if not kinds:
        notes = len(of(content, "findings", severity="info"))
        return [Text(f"There is no warning. The sections below have {notes} notes on the method.")]
    shown = []
    for first, *rest in list(kinds.values())[:MAX_FINDINGS]:
        others = list(
            dict.fromkeys(f["assessment"] for f in rest if f["assessment"] != first["assessment"])
        )
        also = f" There is a like finding for {listed(others)}." if others and all(others) else ""
        shown.append(first | {"message": first["message"] + also})
    blocks: list[Block] = [findings_block(shown, named=True)]
    if more := len(serious) - len(shown):
        blocks.append(Text(f"Further warnings, in the sections below: {more}.", "small"))
    return blocks
