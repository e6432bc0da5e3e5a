"""Hashes that tell when a result must be worked out again."""

import functools
import hashlib
import importlib.metadata
import json
from pathlib import Path

PACKAGES = ("estimators", "flows", "ingest", "models", "reports", "studies", "warehouse")


def digest(*parts: object) -> str:
    text = json.dumps(parts, sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()


@functools.cache
def code_digest(*packages: str) -> str:
    """Of the source itself, so that a corrected formula never leaves an old figure standing."""
    root = Path(__file__).parents[2]
    files = sorted(path for package in packages for path in (root / package).rglob("*.*"))
    return digest(
        *(
            path.read_text(encoding="utf-8")
            for path in files
            if path.suffix in (".py", ".csv", ".toml", ".html", ".css", ".typ")
        )
    )


def version() -> str:
    return f"{importlib.metadata.version('airrisk')}+{code_digest(*PACKAGES)[:8]}"
