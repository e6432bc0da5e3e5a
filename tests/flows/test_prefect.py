"""Through real Prefect servers and a real Dask cluster, all on loopback."""

import contextlib
import datetime as dt
import json
import os
import re
import signal
import socket
import subprocess
import sys

import httpx
import polars as pl
import psutil
import pytest

from tests.support import COMMAND, Pair, Site, in_a_process, one_message, settings, wait_for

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
        self.environment = os.environ | {"PREFECT_API_URL": f"{self.url}/api"}

    def said(self):
        assert self.process.poll() is None, self.log.read_text()
        return self.log.read_text()

    def all(self, kind):
        return httpx.post(f"{self.url}/api/{kind}/filter", trust_env=False, timeout=60).json()


@contextlib.contextmanager
def serving(site, *options):
    log, home = site.path / "serve.log", site.path.with_name("prefect")
    with log.open("w") as file:
        process = subprocess.Popen(
            [*COMMAND, "serve", site.path, "--port", "0", "--settle-seconds", "1", *options],
            stdout=file,
            stderr=file,
            env=os.environ | {"PREFECT_HOME": str(home)},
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
    httpx.post(
        f"{served.url}/api/deployments/{run['deployment_id']}/pause_deployment", trust_env=False
    )


def test_a_run_is_a_flow_with_a_task_for_each_stage_and_a_summary(served, tmp_path, ordinary):
    site = Site(tmp_path, Pair(), radar=ROWS)
    result = in_a_process("run", site.path, env=served.environment)
    assert result.status == 0, result.err
    assert site.results() == ordinary.results()
    (run,) = (r for r in served.all("flow_runs") if r["parameters"]["workspace"] == str(tmp_path))
    assert run["state_type"] == "COMPLETED"

    def stages():
        tasks = [task for task in served.all("task_runs") if task["flow_run_id"] == run["id"]]
        return {task["task_key"].rpartition("-")[0].replace("_", "-") for task in tasks}

    wait_for(lambda: stages() == STAGES, 30)
    (summary,) = (a for a in served.all("artifacts") if a["flow_run_id"] == run["id"])
    assert "| 2025-03 | A-B | lateral |" in summary["data"]


def test_a_dask_cluster_of_two_workers_gives_the_same(served, tmp_path):
    days = pl.concat(
        ROWS[:2000].with_columns(pl.col("time") + dt.timedelta(days=day)) for day in range(3)
    )
    alone = Site(tmp_path / "alone", Pair(), radar=days)
    alone.run()
    script = (
        "import sys; from distributed import Client, LocalCluster\n"
        "with LocalCluster(n_workers=2, threads_per_worker=1, host='127.0.0.1',"
        " dashboard_address='127.0.0.1:0', worker_dashboard_address='127.0.0.1:0') as cluster,"
        " Client(cluster) as client:\n"
        "    print(cluster.scheduler_address, flush=True); sys.stdin.readline()\n"
        "    done = client.run(lambda dask_worker: dask_worker.state.executed_count)\n"
        "    print(*done.values(), flush=True)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as cluster:
        toml = settings(rest=f'[compute]\ndask_scheduler = "{cluster.stdout.readline().strip()}"')
        site = Site(tmp_path / "cluster", Pair(), toml, radar=days)
        result = in_a_process("run", site.path, env=served.environment)
        tasks = [int(count) for count in cluster.communicate("\n", 60)[0].split()]
    assert result.status == 0, result.err
    assert site.results() == alone.results()
    assert len(tasks) == 2 and min(tasks) > 0


def test_a_server_that_does_not_answer_gets_one_message(tmp_path):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        url = f"http://me:secret@127.0.0.1:{ours.getsockname()[1]}/api"
        site, environment = Site(tmp_path, Pair(), radar=ROWS), {"PREFECT_API_URL": url}
        result = in_a_process("run", site.path, env=os.environ | environment)
    one_message(result, "does not answer", "--direct")
    assert "secret" not in result.err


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
    assert found["routes-not-followed"][:60] in page.partition("</section>")[0]
