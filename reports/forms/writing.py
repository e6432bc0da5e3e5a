"""One report in its five forms."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from reports.document import Document, Figures
from reports.forms.html import write_html
from reports.forms.json_form import to_json
from reports.forms.pdf import write_pdf
from reports.forms.word import Pictures, write_word
from reports.forms.workbook import Rows, write_workbook


def write_forms(
    folder: Path,
    document: Document,
    content: Mapping[str, Any],
    *,
    risks: Rows,
    parameters: Rows,
    sheets: Mapping[str, Rows],
    meanwhile: Callable[[], None] = lambda: None,
    pictures: Pictures | None = None,
) -> list[str]:
    """Returns any warnings about the forms."""
    # typst sets the PDF, and draws the pictures for Word, without Python's lock.
    with ThreadPoolExecutor(3) as pool:
        of_pdf = pool.submit(write_pdf, document, folder / "report.pdf")
        of_word = pool.submit(
            write_word, document, pictures or Pictures(pool), folder / "report.docx"
        )
        meanwhile()
        (folder / "report.json").write_text(to_json(dict(content)) + "\n", encoding="utf-8")
        write_html(document, folder / "report.html")
        title = ". ".join(filter(None, [f"{document.title}: {document.subtitle}", document.banner]))
        write_workbook(folder / "report.xlsx", title, risks, parameters, sheets)
        return [*_failed_charts(document), *of_pdf.result(), *of_word.result()]


def _failed_charts(document: Document) -> list[str]:
    blocks = (b for section in document.sections for b in section.blocks if isinstance(b, Figures))
    return list(dict.fromkeys(item.caption for b in blocks for item in b.items if item.failed))
