"""The planner's questions, answered by the upper bound of the total risk."""

import polars as pl

from estimators.parameters.worksheet import Worksheet


def with_totals(
    sheet: Worksheet, curve: pl.DataFrame, margins: pl.DataFrame, today: float | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The technical `curve` and `margins` of one assessment, at `today`'s separation.

    A wider separation thins a tail that was not seen. It is not taken to help against the errors
    that were, while a narrower one makes them worse in proportion.
    """
    risks = [row for rows in sheet.tables.get("risk", []) for row in rows.iter_rows(named=True)]
    highs = {row["component"]: row.get("high") for row in risks}
    if highs.get("total") is None:
        return curve, margins
    tls = sheet["total_tls"].value
    answers: dict[str, object] = {"traffic_factor": tls / max(highs["total"] or 0, 1e-308)}
    if today and curve.height:
        # In trail a tail as wide as the minimum closes it as often, however wide that is.
        unseen = (
            sheet["unseen_risk"].high
            if "unseen_risk" in sheet and sheet.dimension == "lateral"
            else 0
        )
        closer = today / pl.col("value")
        rest = unseen * closer + ((highs["operational"] or 0) - unseen) * closer.clip(1)
        curve = curve.with_columns(total_high=pl.col("high") + rest)
        failing = curve.filter(pl.col("total_high") > tls)["value"].max() or 0
        least = curve.filter(pl.col("value") > failing)["value"].min()
        answers[f"least_{curve['variable'][0]}"] = least
    assured = pl.col("question").replace_strict(answers, default=None, return_dtype=pl.Float64)
    return curve, margins.with_columns(assured_total=assured)
