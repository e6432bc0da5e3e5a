"""The formula of a risk, and every value that goes into it."""

from models.parameters import QUANTITIES
from reports.charts.canvas import formula
from reports.document import Block, Table, Text
from reports.formats import MISSING, interval, number
from reports.forms.workbook import Rows
from reports.formulas import FORMULAS, K_TEX, K_WORDS


def formula_blocks(model: str) -> list[Block]:
    entry = FORMULAS[model]
    return [
        formula(entry.tex, entry.words),
        *([formula(K_TEX, K_WORDS)] if entry.uses_k else []),
        Text(f"{entry.source} One collision counts as two fatal accidents.", "small"),
    ]


def parameter_table(parameters: Rows) -> Table:
    rows = [
        [
            quantity.symbol,
            f"{quantity.meaning} ({row['name']})",
            f"{number(row['value'])} {row['unit']}".replace(" per flight hour", "").strip(),
            interval(row["low"], row["high"]) if row["low"] != row["high"] else MISSING,
            row["source"],
            row["basis"],
        ]
        for row in parameters
        for quantity in [QUANTITIES[row["name"]]]
    ]
    header = ["Symbol", "Parameter", "Value", "95% interval", "Source", "Basis"]
    return Table("Parameters and their sources", header, rows, "lwrrlw")
