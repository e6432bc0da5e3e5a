"""Through real Prefect servers and a real Dask cluster, all on loopback."""

import contextlib
import datetime as dt
import json
import os
import re
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import httpx
import polars as pl
import psutil
import pytest

from tests.support import (
    COMMAND,
    VERTICAL,
    Pair,
    Result,
    Site,
    in_a_process,
    one_message,
    settings,
    wait_for,
)
from warehouse.store import Store

STAGES = {
    "read-file",
    "merge-day",
    "link-flights",
    "measure-day",
    "search-day",
    "assess-month",
    "assess-year",
    "publish",
}
ROWS = Pair().traffic()


class Served:
    def __init__(self, site, process, log):
        self.site, self.process, self.log = site, process, log
        found = wait_for(lambda: re.search(r"Prefect is at (\S+)\.", self.said()))
        self.url = found[1]
        self.secret_file = Path(re.search(r"UI is in (.+)", self.said())[1])
        self.secret = self.secret_file.read_text().strip()
        self.environment = os.environ | {
            "PREFECT_API_URL": f"{self.url}/api",
            "PREFECT_API_AUTH_STRING": self.secret,
        }

    def said(self):
        assert self.process.poll() is None, self.log.read_text()
        return self.log.read_text()

    def all(self, kind):
        return self.post(f"{kind}/filter").json()

    def post(self, path, **options):
        options = {"auth": tuple(self.secret.split(":")), "timeout": 60} | options
        return httpx.post(f"{self.url}/api/{path}", trust_env=False, **options)

    def runs_in(self, site):
        return [r for r in self.all("flow_runs") if r["parameters"]["workspace"] == str(site.path)]


@contextlib.contextmanager
def serving(site, *options):
    log, home = site.path / "serve.log", site.path.with_name("prefect")
    # The user's own database, which the private server must leave alone.
    own = f"sqlite+aiosqlite:///{home}/own.db"
    with log.open("w") as file:
        process = subprocess.Popen(
            [*COMMAND, "serve", site.path, "--port", "0", "--settle-seconds", "1", *options],
            stdout=file,
            stderr=file,
            env=os.environ
            | {"PREFECT_HOME": str(home), "PREFECT_API_DATABASE_CONNECTION_URL": own},
        )
    try:
        yield Served(site, process, log)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
        assert children and not any(child.is_running() for child in children)
    finally:
        process.kill()


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("served") / "site", Pair(), first=ROWS[:5000])
    with serving(site, "--cron", "* * * * * */20") as server:
        yield server


def test_serve_catches_up_and_then_revises_the_report_for_a_new_file(served, ordinary):
    def reported():
        served.said()
        path = served.site.path / "reports/2025-03/report.json"
        return path.exists() and json.loads(path.read_text())["traffic"]["positions"]

    assert wait_for(reported) == 5000
    served.site.deliver("second.csv", ROWS[5000:])
    wait_for(lambda: reported() == ROWS.height)
    wait_for(lambda: "because of new data in second.csv" in served.said())
    assert served.site.results() == ordinary.results()
    assert "<html" in httpx.get(served.url, trust_env=False, follow_redirects=True).text


def test_the_schedule_fires(served):
    def scheduled():
        runs = served.all("flow_runs")
        return [r for r in runs if r["auto_scheduled"] and r["state_type"] == "COMPLETED"]

    run = wait_for(scheduled)[0]
    assert dt.datetime.fromisoformat(run["expected_start_time"]).second % 20 == 0
    # More runs would only slow the other tests.
    served.post(f"deployments/{run['deployment_id']}/pause_deployment")


def test_a_run_is_a_flow_with_a_task_for_each_stage_and_a_summary(served, tmp_path, ordinary):
    site = Site(tmp_path, Pair(), radar=ROWS)
    result = in_a_process("run", site.path, env=served.environment)
    assert result.status == 0, result.err
    assert site.results() == ordinary.results()
    (run,) = served.runs_in(site)
    assert run["state_type"] == "COMPLETED"

    def stages():
        tasks = [task for task in served.all("task_runs") if task["flow_run_id"] == run["id"]]
        return {task["task_key"].rpartition("-")[0].replace("_", "-") for task in tasks}

    wait_for(lambda: stages() == STAGES, 30)
    (summary,) = (a for a in served.all("artifacts") if a["flow_run_id"] == run["id"])
    assert "| 2025-03 | A-B | lateral |" in summary["data"]


# Each line that it reads sets off the next step.
CLUSTER = """
import os, sys
from distributed import Client, LocalCluster

with LocalCluster(
    n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0",
    worker_dashboard_address="127.0.0.1:0",
) as cluster, Client(cluster) as client:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.readline()
    done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    print(*done.values(), flush=True)
    sys.stdin.readline()
    cluster.scale(0)
    sys.stdin.readline()
"""
# Stops at the first rename to a given place, until the test removes the file `hold`.
HELD = """
import pathlib, sys, time
import flows.engine.dask_cluster
from flows.cli import main

flows.engine.dask_cluster.TIMEOUT_S = 8
hold = pathlib.Path(sys.argv[3], "hold")

def watch(event, arguments):
    if event == "os.rename" and sys.argv[1] in str(arguments[1]) and not held:
        held.append(hold.touch())
        while hold.exists():
            time.sleep(0.1)

held = []
sys.addaudithook(watch)
sys.exit(main(sys.argv[2:]))
"""


def held_run(site, place, environment, meanwhile):
    """A run that stands still just before it puts a file of this name in place."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", HELD, place, "run", site.path]
    with subprocess.Popen(command, env=environment, **pipes) as run:
        try:
            wait_for(lambda: (site.path / "hold").exists() or run.poll() is not None)
            meanwhile()
            (site.path / "hold").unlink()
            out, err = run.communicate(timeout=180)
        finally:
            run.kill()
    return Result(run.returncode, out, err)


def test_a_dask_cluster_gives_the_same_and_its_loss_ends_the_run(served, tmp_path):
    days = pl.concat(
        ROWS[:2000].with_columns(pl.col("time") + dt.timedelta(days=day)) for day in range(3)
    )
    alone = Site(tmp_path / "alone", Pair(), radar=days)
    alone.run()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen([sys.executable, "-c", CLUSTER], **pipes) as cluster:
        toml = settings(rest=f'[compute]\ndask_scheduler = "{cluster.stdout.readline().strip()}"')
        site = Site(tmp_path / "cluster", Pair(), toml, radar=days)
        result = in_a_process("run", site.path, env=served.environment)
        assert result.status == 0, result.err
        cluster.stdin.write("count\n")
        tasks = [int(count) for count in cluster.stdout.readline().split()]
        assert len(tasks) == 2 and min(tasks) > 0

        def lose_the_workers():
            children = psutil.Process(cluster.pid).children()
            workers = [child for child in children if "spawn_main" in " ".join(child.cmdline())]
            cluster.stdin.write("stop the workers\n")
            assert len(workers) == 2 and not psutil.wait_procs(workers, 60)[1]

        site.deliver("late.csv", ROWS[2000:2500])
        result = held_run(site, "manifest.json", served.environment, lose_the_workers)
    one_message(result, "Dask cluster", "no worker", "--direct")
    assert site.results() == alone.results()
    with Store(site.path).locked(on_wait=lambda: pytest.fail("the lock is still held")):
        pass


@pytest.mark.parametrize("place", ["store/days/", "store/editions/"])
def test_a_run_that_is_cancelled_in_prefect_stops_and_publishes_nothing(served, tmp_path, place):
    site = Site(tmp_path, Pair(), VERTICAL, radar=ROWS[:300])

    def cancel():
        (run,) = served.runs_in(site)
        served.post(f"flow_runs/{run['id']}/set_state", json={"state": {"type": "CANCELLING"}})
        # Longer than the run goes between two looks.
        time.sleep(1.5)

    one_message(held_run(site, place, served.environment, cancel), "cancelled")
    assert [run["state_type"] for run in served.runs_in(site)] == ["CANCELLED"]
    assert not (tmp_path / "risk.duckdb").exists()
    assert (tmp_path / "store/results").exists() == ("editions" in place)


def test_the_private_server_has_a_secret_one_origin_and_a_database_of_its_own(served):
    assert served.post("deployments/filter", auth=None).status_code == 401
    assert served.post("deployments/filter", auth=("airrisk", "wrong")).status_code == 401
    assert served.secret not in served.said()
    assert os.name != "posix" or served.secret_file.stat().st_mode & 0o077 == 0

    def allowed(origin):
        asked = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        answer = httpx.options(f"{served.url}/api/flow_runs/", headers=asked, trust_env=False)
        return answer.headers.get("access-control-allow-origin")

    assert (allowed(served.url), allowed("https://elsewhere.example")) == (served.url, None)
    home = served.site.path.with_name("prefect")
    assert [path.relative_to(home).as_posix() for path in home.rglob("*.db")] == [
        "airrisk/prefect.db"
    ]


def test_a_server_in_a_prefect_profile_is_used_and_a_401_gets_one_message(served, tmp_path):
    site = Site(tmp_path / "site", Pair(), VERTICAL, radar=ROWS[:300])
    profile = f'active = "agency"\n[profiles.agency]\nPREFECT_API_URL = "{served.url}/api"\n'
    environment = os.environ | {"PREFECT_HOME": str(tmp_path)}
    (tmp_path / "profiles.toml").write_text(profile)
    result = in_a_process("run", site.path, env=environment)
    one_message(result, served.url, "401", "PREFECT_API_AUTH_STRING")
    (tmp_path / "profiles.toml").write_text(f'{profile}PREFECT_API_AUTH_STRING = "{served.secret}"')
    assert in_a_process("run", site.path, env=environment).status == 0
    assert [run["state_type"] for run in served.runs_in(site)] == ["COMPLETED"]


def test_serve_carries_on_after_its_server_is_killed(served):
    (server,) = psutil.Process(served.process.pid).children()
    server.kill()
    served.site.deliver("third.csv", ROWS[:300].with_columns(pl.col("time").dt.offset_by("1mo")))
    wait_for(lambda: "2025-04" in served.said())
    assert "started again" in served.said() and "Traceback" not in served.said()
    assert (served.site.path / "reports/2025-04/report.pdf").is_file()


def test_a_server_that_does_not_answer_gets_one_message(tmp_path):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        url = f"http://me:secret@127.0.0.1:{ours.getsockname()[1]}/api"
        site, environment = Site(tmp_path, Pair(), radar=ROWS), {"PREFECT_API_URL": url}
        result = in_a_process("run", site.path, env=os.environ | environment)
    one_message(result, "does not answer", "--direct")
    assert "secret" not in result.err


def test_a_private_server_has_every_task_before_it_stops_and_files_are_read_once(
    tmp_path, ordinary
):
    site = Site(tmp_path / "site", Pair(), radar=ROWS)
    result = in_a_process("run", site.path, env=os.environ | {"PREFECT_HOME": str(tmp_path)})
    assert result.status == 0 and result.err.count("Reading files") == 1, result.err
    assert site.results() == ordinary.results()
    with contextlib.closing(sqlite3.connect(tmp_path / "airrisk/prefect.db")) as log:
        states = log.execute("SELECT state_type FROM task_run").fetchall()
    # The file was read while the server started.
    assert states == [("COMPLETED",)] * len(STAGES - {"read-file"})


def test_switzerland_goes_through_a_private_server_to_an_honest_report(shared, tmp_path):
    site = Site.copy_of(shared / "data/switzerland", tmp_path)
    result = in_a_process("run", site.path)
    assert result.status == 0, result.err
    assert site.sql("SELECT sum(rows_read), sum(rows_rejected) FROM files") == [(139_098, 0)]
    assert site.value("SELECT count(*) FROM flights") == 1244
    assert "meets" not in {row[0] for row in site.sql("SELECT verdict FROM risk")}
    found = site.findings("UN850-UN851")
    assert {"routes-not-followed", "levels-segregated"} <= found.keys()
    page = (site.path / "reports/2018-08/report.html").read_text()
    assert "Most flights did not follow the routes" in page.partition("</section>")[0]
