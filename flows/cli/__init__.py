"""The command line. Only the command that is given is loaded, so that none waits for the others."""

import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence

from flows.cli.arguments import build_parser
from flows.cli.statuses import FAILED, INTERRUPTED
from flows.engine.tuning import tune_process
from ingest.errors import InputError
from reports.console import say


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    tune_process()
    options = build_parser().parse_args(arguments)
    from warehouse.store import StoreError

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return int(importlib.import_module(f"flows.cli.{options.command}").execute(options))
    except BrokenPipeError:
        # The reader has seen enough, as with "| head".
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, StoreError) as error:
        say(str(error))
    except KeyboardInterrupt:
        say("Stopped. What was published before is whole, and the next run carries on.")
        return INTERRUPTED
    except Exception as error:
        if not (cause := _system_fault(error)):
            raise
        say(f"{cause}\nCheck the path, its permissions and the free space, then run again.")
    return FAILED


def _system_fault(error: Exception) -> str | None:
    """What the disk refused. polars and DuckDB pass that on in exceptions of their own."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    signs = ("os error", "IO Error", "No space left", "File too large", "quota exceeded")
    is_fault = isinstance(error, OSError) or any(sign in str(error) for sign in signs)
    return str(error).splitlines()[0] if is_fault else None
