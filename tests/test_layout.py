from collections import Counter
from pathlib import Path

from flows.engine.hashing import PACKAGES

ROOT = Path(__file__).parents[1]


def test_no_folder_has_more_than_sixteen_modules():
    modules = [p for name in PACKAGES for p in (ROOT / name).rglob("*.py") if p.stem != "__init__"]
    folder, count = Counter(path.parent for path in modules).most_common(1)[0]
    assert count <= 16, folder
