"""A document for Word. Its formatting is in named styles, so an agency's template takes over."""

import base64
import io
import itertools
import re
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any

import docx
from docx.oxml import parse_xml
from docx.oxml.ns import qn
from docx.shared import Mm, Pt

from reports.document import Document, Figure, Figures, Formula, Section, Table
from reports.formats import fault, visible
from reports.forms.html import render
from reports.forms.pdf import as_pngs

PAGE_MM, MARGIN_MM = (210, 297), 18
TEXT_MM = PAGE_MM[0] - 2 * MARGIN_MM
TWIPS_PER_MM = 1440 / 25.4
# The width of a letter in a table, and the padding of a cell.
LETTER_MM, PADDING_MM = 1.75, 3.2
# As word-numbering.xml has them. Each lettered list gets a number of its own after these.
ATTACHMENT_NUMBERS, FIRST_LIST = 2, 10
_TEXT_STYLES = {"body": "BodyText", "lead": "Lead", "small": "Note"}
_SEVERITIES = {"info": "Note", "warning": "Warning", "error": "Error"}


class Pictures:
    """Word's are PNGs. Drawing them can begin while later sections are still being made."""

    def __init__(self, pool: Executor) -> None:
        self._pool = pool
        self._batches: dict[str, tuple[Future[list[bytes]], int]] = {}

    def begin(self, sections: Sequence[Section]) -> Sequence[Section]:
        if new := [svg for svg in dict.fromkeys(_svgs(sections)) if svg not in self._batches]:
            batch = self._pool.submit(as_pngs, new)
            self._batches |= {svg: (batch, place) for place, svg in enumerate(new)}
        return sections

    def of(self, sections: Sequence[Section]) -> dict[str, bytes]:
        self.begin(sections)
        return {svg: batch.result()[place] for svg, (batch, place) in self._batches.items()}


def write_word(document: Document, pictures: Pictures, path: Path) -> list[str]:
    """Returns a warning if the pictures cannot be drawn."""
    try:
        pngs, warnings = pictures.of(document.sections), []
    except RuntimeError as error:
        pngs, warnings = {}, [f"The charts could not be drawn for Word ({fault(error)})."]
    writer = _Writer(pngs)
    writer.begin(document)
    for section in document.sections:
        writer.section(section)
    writer.save(path)
    return warnings


def _svgs(sections: Sequence[Section]) -> list[str]:
    blocks = [block for section in sections for block in section.blocks]
    figures = [item for block in blocks if isinstance(block, Figures) for item in block.items]
    return [item.svg for item in figures] + [b.svg for b in blocks if isinstance(b, Formula)]


class _Writer:
    """python-docx keeps the package and the pictures. The body comes from a template, which is
    many times quicker than filling tables cell by cell."""

    def __init__(self, pngs: Mapping[str, bytes]) -> None:
        self.file: Any = docx.Document()
        self._pngs = pngs
        self._parts: list[dict[str, Any]] = []
        self._counts = {name: itertools.count(1) for name in ("Table", "Figure", "picture")}
        self._lists: list[int] = []
        self._together = False

    def begin(self, document: Document) -> None:
        page, properties = self.file.sections[0], self.file.core_properties
        page.page_width, page.page_height = map(Mm, PAGE_MM)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(MARGIN_MM)
        page.header_distance = page.footer_distance = Mm(9)
        properties.title = visible(f"{document.title}: {document.subtitle}")[:255]
        properties.author, properties.comments = visible(document.agency)[:255], ""
        for part, name in ((page.header, "header"), (page.footer, "footer")):
            part.is_linked_to_previous = False
            part.part.element[:] = _xml("word-margin.xml", part=name, document=document)
        if document.logo:
            logo = base64.b64decode(document.logo.partition(",")[2])
            self._paragraph("Logo", picture=self._picture(logo, "Logo", height=Mm(13)))
        self._paragraph("Note", " · ".join(filter(None, [document.agency, "Working paper"])))
        self._paragraph("Title", document.title)
        self._paragraph("Subtitle", document.subtitle)

    def section(self, section: Section) -> None:
        self._together = False
        numbers = (ATTACHMENT_NUMBERS, section.level - 1) if section.attachment else None
        style = f"Heading{section.level}"
        self._paragraph(style, section.title, numbers=numbers, new_page=section.new_page)
        for place, block in enumerate(section.blocks):
            self._together = place >= len(section.blocks) - section.together
            self._block(block)

    def save(self, path: Path) -> None:
        body = self.file.element.body
        body[:-1] = _xml("word-body.xml", parts=self._parts)
        styles = self.file.styles.element
        ours = list(_xml("word-styles.xml"))
        styles[:] = [ours[0], *styles.findall(qn("w:latentStyles")), *ours[1:]]
        self.file.part.numbering_part.element[:] = _xml("word-numbering.xml", lists=self._lists)
        self.file.save(str(path))

    def _block(self, block: Any) -> None:
        if block.kind == "text":
            leads_on = not block.text or block.text.endswith(":")
            self._paragraph(_TEXT_STYLES[block.style], block.text, block.label, keep=leads_on)
        elif block.kind == "items":
            self._lists += [FIRST_LIST + len(self._lists)] * block.lettered
            numbers = (self._lists[-1], 0) if block.lettered else None
            for item in block.items:
                style = "ListNumber" if block.lettered else "ListBullet"
                more = {"numbers": numbers, "note": item.note, "label_style": "Emphasis"}
                self._paragraph(style, item.text, item.label, **more)
        elif block.kind == "facts":
            self._paragraph("Note", " · ".join(f"{name}: {value}" for name, value in block.items))
        elif block.kind == "table":
            self._table(block)
        elif block.kind == "figures":
            self._figures(block.items)
        elif block.kind == "formula":
            self._parts.append(self._drawn(block.svg, block.alt, None))
        elif block.kind == "findings":
            for item in block.items:
                label = ", ".join(filter(None, [_SEVERITIES[item.severity], item.subject])) + "."
                style = "FindingNote" if item.severity == "info" else "Finding"
                self._paragraph(style, item.message, label)

    def _paragraph(self, style: str, text: str = "", label: str = "", **more: Any) -> None:
        self._parts.append(self._words(style, text, label, **more))

    def _words(self, style: str, text: str = "", label: str = "", **more: Any) -> dict[str, Any]:
        keep = {"keep": more.get("keep") or self._together}
        return {"kind": "paragraph", "style": style, "text": text, "label": label} | more | keep

    def _caption(self, counter: str, text: str, **more: Any) -> dict[str, Any]:
        return self._words("Caption", text, sequence=(counter, next(self._counts[counter])), **more)

    def _table(self, table: Table) -> None:
        self._parts.append(self._caption("Table", table.caption, keep=True))
        # A short table stays whole, and a long one leaves no lone row behind.
        kept = len(table.rows) - 1 if len(table.rows) <= 6 or self._together else 1
        widths = [round(mm * TWIPS_PER_MM) for mm in _widths_mm(table)]
        self._parts.append({"kind": "table", "table": table, "widths": widths, "kept": kept})
        if self._together:
            self._parts[-1]["kept"] += 1

    def _figures(self, figures: Sequence[Figure]) -> None:
        for is_wide, group in itertools.groupby(figures, lambda figure: figure.wide):
            width_mm = TEXT_MM if is_wide else TEXT_MM / 2 - PADDING_MM
            cells = [
                [self._drawn(f.svg, f.alt, width_mm), self._caption("Figure", f.caption)]
                for f in group
            ]
            if is_wide:
                self._parts += [part for cell in cells for part in cell]
            else:
                half = round(TEXT_MM / 2 * TWIPS_PER_MM)
                self._parts.append({"kind": "abreast", "cells": cells, "width": half})

    def _drawn(self, svg: str, alt: str, width_mm: float | None) -> dict[str, Any]:
        if svg not in self._pngs:
            return self._words("Note", alt)
        own = re.search(r'width="([\d.]+)pt"', svg)
        width = Mm(width_mm) if width_mm else min(Mm(TEXT_MM), Pt(float(own[1]) if own else 300))
        style = "Figure" if width_mm else "Formula"
        return self._words(style, picture=self._picture(self._pngs[svg], alt, width=width))

    def _picture(self, data: bytes, alt: str, **size: int) -> dict[str, Any]:
        reference, image = self.file.part.get_or_add_image(io.BytesIO(data))
        width, height = image.scaled_dimensions(**size)
        scale = min(1, Mm(TEXT_MM) / width)
        size = {"width": round(width * scale), "height": round(height * scale)}
        return {"id": next(self._counts["picture"]), "reference": reference, "alt": alt} | size


def _xml(template: str, **values: Any) -> list[Any]:
    return list(parse_xml(render(template, **values)))


def _widths_mm(table: Table) -> list[float]:
    """Columns that wrap share what the others leave, by the length of their longest text."""
    least, weights = [], []
    for name, kind, *cells in zip(table.header, table.align, *table.rows, strict=True):
        longest = max(map(len, cells), default=0)
        heading = 1.1 * max(map(len, name.split()), default=0)
        least.append(PADDING_MM + LETTER_MM * max(heading, 6 if kind == "w" else longest))
        wraps = kind == "w" or "w" not in table.align
        weights.append(max(longest, len(name), 4) ** 0.75 * wraps)
    spare_mm = max(TEXT_MM - sum(least), 0)
    widths = [mm + spare_mm * w / sum(weights) for mm, w in zip(least, weights, strict=True)]
    return [mm * TEXT_MM / sum(widths) for mm in widths]
