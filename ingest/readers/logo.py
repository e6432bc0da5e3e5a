"""The agency's logo, made small enough to go into every report."""

import base64
import io
from pathlib import Path
from xml.etree import ElementTree

from PIL import Image

from ingest.errors import InputError

MAX_PIXELS = (480, 180)
MAX_SVG_BYTES = 300_000


def read_logo(path: Path) -> str:
    """As a data: URI."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Correct logo under [report] in airspace.toml.")
    try:
        kind, data = (
            ("svg+xml", _svg(path)) if path.suffix.lower() == ".svg" else ("png", _png(path))
        )
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(
            f"{path.name}: this cannot be used as a logo. Save it as PNG or JPEG, or as a "
            f"self-contained SVG of at most {MAX_SVG_BYTES // 1000} kB."
        ) from error
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _png(path: Path) -> bytes:
    data = io.BytesIO()
    with Image.open(path) as image:
        small = image.convert("RGBA")
    small.thumbnail(MAX_PIXELS)
    small.save(data, "PNG")
    return data.getvalue()


def _svg(path: Path) -> bytes:
    if path.stat().st_size > MAX_SVG_BYTES:
        raise ValueError
    root = ElementTree.parse(path).getroot()
    links = (v for node in root.iter() for k, v in node.attrib.items() if k.endswith("href"))
    if root.tag != "{http://www.w3.org/2000/svg}svg" or not all(
        link.startswith(("#", "data:")) for link in links
    ):
        raise ValueError
    ElementTree.register_namespace("", "http://www.w3.org/2000/svg")
    return bytes(ElementTree.tostring(root, encoding="utf-8"))
