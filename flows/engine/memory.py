"""Days are worked on side by side only while they are small enough to share the memory."""

import contextlib
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

from pyarrow import parquet

# A position takes up to 400 bytes while it is worked on. A larger day is worked on alone.
MAX_ROWS_AT_ONCE = 3_000_000

_changed = threading.Condition()
_held: list[float] = []


def rows_in(files: Iterable[Path]) -> int:
    return sum(parquet.read_metadata(file).num_rows for file in files)


@contextlib.contextmanager
def room_for(rows: float) -> Iterator[None]:
    """Wait until so many positions fit beside those that are being worked on."""
    with _changed:
        _changed.wait_for(lambda: not _held or sum(_held) + rows <= MAX_ROWS_AT_ONCE)
        _held.append(rows)
    try:
        yield
    finally:
        with _changed:
            _held.remove(rows)
            _changed.notify_all()
