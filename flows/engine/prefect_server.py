"""The Prefect server to use: the one that Prefect is set to, or else a private one on loopback.

Prefect's own temporary server outlives a process that is killed. This one watches a pipe from its
parent, and stops when that closes. The parent starts it again if it dies.
"""

import base64
import contextlib
import gc
import http.client
import os
import secrets
import socket
import subprocess
import sys
import tempfile
import threading
import time
import tomllib
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

import filelock

from ingest.errors import InputError
from reports.console import say

HOST = "127.0.0.1"
USUAL_PORT = 4200
START_SECONDS = 180
STOP_SECONDS = 10
# A server that has not answered for this long is taken for dead.
SILENT_SECONDS = 120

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
    "PREFECT_INTERNAL_LOGGING_LEVEL": "CRITICAL",
}
# One at a time, the states of a month's tasks on Dask take the server seconds to write.
_SERVER_DEFAULTS = {
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "300",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "300",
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


class Server:
    """One that the user runs."""

    # Where the password of its UI is, if airrisk made that.
    secret_file: Path | None = None
    is_private = False

    def __init__(self, url: str) -> None:
        self.address = without_password(url).rstrip("/").removesuffix("/api")

    def wait(self) -> None:
        """Until it is up. Raises InputError if it cannot be started."""


@contextlib.contextmanager
def prefect_server(*, full: bool = False, port: int | None = None) -> Iterator[Server]:
    """Import Prefect inside this block, before the wait. `full` adds the UI and the scheduler."""
    prepare_environment()
    if url := _configured_url():
        yield Server(url)
        return
    server = _PrivateServer(_free_port(port, USUAL_PORT if full else 0), full)
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(_reload_settings)
        for name, value in server.for_clients.items():
            cleanup.callback(_set_variable, name, os.environ.get(name))
            os.environ[name] = value
        _reload_settings()
        server.start()
        cleanup.callback(server.stop)
        yield server


def _home() -> Path:
    return Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser().absolute()


def _configured_url() -> str | None:
    """Prefect is asked only if it has something to read, since loading it delays the start."""
    files = (_home() / "profiles.toml", Path(".env"), Path("prefect.toml"))
    is_set = any(map(Path.is_file, files)) or _has_prefect_table(Path("pyproject.toml"))
    url = os.environ.get("PREFECT_API_URL")
    if url or not (os.environ.get("PREFECT_PROFILES_PATH") or is_set):
        return url
    try:
        from prefect.settings import Settings

        return Settings().api.url
    except ValueError as error:
        raise InputError(
            f"Prefect's own settings cannot be read: {str(error).splitlines()[0]}\n"
            "Correct them, or use --direct."
        ) from error


def _has_prefect_table(project: Path) -> bool:
    try:
        return "prefect" in tomllib.loads(project.read_text(encoding="utf-8")).get("tool", {})
    except (OSError, ValueError):
        return project.is_file()


def _reload_settings() -> None:
    if context := sys.modules.get("prefect.context"):
        context.refresh_global_settings_context()


def _set_variable(name: str, value: str | None) -> None:
    if value is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value


class _PrivateServer(Server):
    is_private = True

    def __init__(self, port: int, full: bool) -> None:
        super().__init__(f"http://{HOST}:{port}")
        self._port, self._full = port, full
        # Apart from the user's own database, which another version of Prefect may be using.
        self._folder = _home() / "airrisk"
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.for_clients = {
            "PREFECT_API_URL": f"{self.address}/api",
            "PREFECT_API_AUTH_STRING": self._secret(),
        }
        self._stopping, self._settled = threading.Event(), threading.Event()
        self._failure: str | None = None
        self._keeper = threading.Thread(target=self._keep_up, daemon=True)

    def start(self) -> None:
        self._keeper.start()

    def wait(self) -> None:
        while not self._settled.wait(0.1):
            pass
        if self._failure:
            raise InputError(
                f"Prefect's server did not start: {self._failure}\nUse --direct to run without it, "
                f"or delete {self._folder}, which holds nothing but Prefect's log of runs."
            )

    def stop(self) -> None:
        self._stopping.set()
        self._keeper.join()

    def _secret(self) -> str:
        for name in ("PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING"):
            if given := os.environ.get(name):
                return given
        self.secret_file = file = self._folder / "secret"
        with filelock.FileLock(self._folder / "secret.lock"):
            file.touch(mode=0o600)
            if not file.read_text(encoding="utf-8").strip():
                file.write_text(f"airrisk:{secrets.token_urlsafe(24)}\n", encoding="utf-8")
            return file.read_text(encoding="utf-8").strip()

    def _environment(self) -> dict[str, str]:
        theirs = ("DATABASE", "PROFILE", "MEMO_STORE", "CORS")
        return (
            _SERVER_DEFAULTS
            | {
                name: value
                for name, value in os.environ.items()
                if not (name.startswith("PREFECT_") and any(word in name for word in theirs))
            }
            | {
                "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
                "PREFECT_HOME": str(self._folder),
                "PREFECT_UI_STATIC_DIRECTORY": str(self._folder / "ui"),
                "PREFECT_SERVER_API_AUTH_STRING": self.for_clients["PREFECT_API_AUTH_STRING"],
                "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"{self.address},http://localhost:{self._port}",
            }
        )

    def _keep_up(self) -> None:
        try:
            while not self._failure and not self._stopping.is_set():
                self._run_once()
        except OSError as error:
            self._failure = str(error)
        finally:
            self._settled.set()

    def _run_once(self) -> None:
        """From the start of one process to its end."""
        with tempfile.TemporaryFile() as log, contextlib.ExitStack() as cleanup:
            # Two servers that start together would both migrate Prefect's database.
            with filelock.FileLock(self._folder / "start.lock"):
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, str(self._port), str(self._full)],
                    stdin=subprocess.PIPE,
                    stdout=log,
                    stderr=log,
                    cwd=self._folder,
                    env=self._environment(),
                    start_new_session=True,
                )
                cleanup.callback(_stop, process)
                if not self._answers_within(START_SECONDS, process):
                    # One that was killed, as for lack of memory, may well start the next time.
                    if (process.poll() or 0) >= 0 or not self._settled.is_set():
                        log.seek(0)
                        last = log.read().decode(errors="replace").strip().splitlines()[-2:]
                        self._failure = " ".join(last) or "it took too long"
                    return
            self._settled.set()
            self._warm_up()
            while not self._stopping.wait(1) and self._answers_within(SILENT_SECONDS, process):
                pass
            if not self._stopping.is_set():
                say("Prefect's server has stopped, and is being started again.")

    def _answers_within(self, seconds: float, process: subprocess.Popen[bytes]) -> bool:
        deadline = time.monotonic() + seconds
        while process.poll() is None and time.monotonic() < deadline:
            if self._answers("GET", "health"):
                return True
            if self._stopping.wait(0.05):
                break
        return False

    def _warm_up(self) -> None:
        """It builds its routes and its queries when first asked, which would hold up the flow."""
        for method, path in (("GET", "hello"), ("POST", "flow_runs/count")):
            if not self._stopping.is_set():
                self._answers(method, path)

    def _answers(self, method: str, path: str) -> bool:
        secret = base64.b64encode(self.for_clients["PREFECT_API_AUTH_STRING"].encode()).decode()
        # Not to the health check, which may reach another program that has taken the port.
        headers = {} if path == "health" else {"Authorization": f"Basic {secret}"}
        connection = http.client.HTTPConnection(HOST, self._port, timeout=5)
        with (
            contextlib.suppress(OSError, http.client.HTTPException),
            contextlib.closing(connection),
        ):
            connection.request(method, f"/api/{path}", headers=headers)
            return connection.getresponse().status == http.client.OK
        return False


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


def _stop(process: subprocess.Popen[bytes]) -> None:
    try:
        process.communicate(timeout=STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _serve(port: int, full: bool) -> None:
    import uvicorn

    # Collections would take a fifth of the start, and walk the same modules each time.
    gc.disable()
    loaded = threading.Event()

    def application() -> object:
        from prefect.server.api.server import create_app

        gc.freeze()
        app = create_app(ephemeral=not full, final=True)
        gc.set_threshold(50_000)
        gc.enable()
        loaded.set()
        return app

    server = uvicorn.Server(
        uvicorn.Config(application, HOST, port, factory=True, log_level="error")
    )

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True
        # Until it is loaded it has not touched its database.
        time.sleep(STOP_SECONDS * loaded.is_set())
        os._exit(1)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run()
    # All is saved by now, and tearing down Prefect's modules takes seconds.
    os._exit(0)


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2] == "True")
