"""The Prefect server to use: the one in PREFECT_API_URL, or else a private one on loopback.

Prefect's own temporary server outlives a process that is killed. This one watches a pipe from its
parent, and stops when that closes.
"""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import urlsplit

import filelock

from ingest.errors import InputError

HOST = "127.0.0.1"
USUAL_PORT = 4200
START_SECONDS = 180
STOP_SECONDS = 10

# Radar data are confidential, so nothing may call home. These are read when Prefect is imported.
_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    # Logs still go to the server. The terminal is for progress and for one clear message.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
}


def prepare_environment() -> None:
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    known = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    hosts = ",".join(dict.fromkeys(filter(None, [*known.split(","), HOST, "localhost"])))
    os.environ.update(NO_PROXY=hosts, no_proxy=hosts)


def without_password(url: str) -> str:
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


@contextlib.contextmanager
def prefect_server(*, full: bool = False, port: int | None = None) -> Iterator[Callable[[], None]]:
    """Set PREFECT_API_URL, and give a function that waits until the server there is up.

    Import Prefect inside this block and before the wait. A `full` server has the UI and scheduler.
    """
    prepare_environment()
    if os.environ.get("PREFECT_API_URL"):
        yield lambda: None
        return
    port = _free_port(port, USUAL_PORT if full else 0)
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    home.mkdir(parents=True, exist_ok=True)
    # Two servers that start together would both migrate Prefect's database.
    starting = filelock.FileLock(home / "airrisk-start.lock")
    os.environ["PREFECT_API_URL"] = f"http://{HOST}:{port}/api"
    with tempfile.TemporaryFile() as log, contextlib.ExitStack() as cleanup:
        cleanup.callback(os.environ.pop, "PREFECT_API_URL")
        cleanup.enter_context(starting)
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(port), "full" if full else "brief"],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env={"PREFECT_UI_STATIC_DIRECTORY": str(home / "ui")} | dict(os.environ),
            start_new_session=True,
        )
        cleanup.callback(_stop, process)

        def wait() -> None:
            if not _comes_up(process, port):
                log.seek(0)
                last = log.read().decode(errors="replace").strip().splitlines()[-2:]
                raise InputError(
                    f"Prefect's server did not start: {' '.join(last) or 'it took too long'}\n"
                    "Use --direct to run without it, or set PREFECT_HOME to a new folder."
                )
            starting.release()

        yield wait


def _free_port(wanted: int | None, usual: int = 0) -> int:
    try:
        with socket.create_server((HOST, usual if wanted is None else wanted)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        if wanted is None and usual:
            return _free_port(None)
        raise InputError(
            f"Port {wanted} cannot be used: {error.strerror}. Choose another with --port, or set "
            "PREFECT_API_URL if a Prefect server is already running."
        ) from error


def _comes_up(process: subprocess.Popen[bytes], port: int) -> bool:
    deadline = time.monotonic() + START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        # The server listens only once it is ready.
        with contextlib.suppress(OSError), socket.create_connection((HOST, port), timeout=1):
            return True
        time.sleep(0.05)
    return False


def _stop(process: subprocess.Popen[bytes]) -> None:
    try:
        process.communicate(timeout=STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _serve(port: int, full: bool) -> None:
    import uvicorn

    def application() -> object:
        from prefect.server.api.server import create_app

        return create_app(ephemeral=not full, final=True)

    server = uvicorn.Server(
        uvicorn.Config(application, HOST, port, factory=True, log_level="error")
    )

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True
        time.sleep(STOP_SECONDS)
        os._exit(1)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run()
    # All is saved by now, and tearing down Prefect's modules takes seconds.
    os._exit(0)


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2] == "full")
