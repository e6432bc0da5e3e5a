"""A document as HTML, PDF, a workbook and JSON."""
