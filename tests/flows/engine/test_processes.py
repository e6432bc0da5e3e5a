import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from flows.engine import processes
from tests.support import Pair, Site, settings, wait_for

pytestmark = pytest.mark.skipif(processes.cores() < 2, reason="needs two cores")

# Keeps this process busy, so that the second call goes to a helper, and then waits to be killed.
ABANDONED = """
import os, threading, time
from flows.engine import processes

with processes.available(2):
    threading.Thread(target=processes.call, args=(time.sleep, 60)).start()
    time.sleep(0.2)
    print(processes.call(os.getpid), flush=True)
    time.sleep(60)
"""


@pytest.fixture
def only_a_helper_is_free():
    taken, done = threading.Event(), threading.Event()
    with processes.available(2), ThreadPoolExecutor(1) as pool:
        pool.submit(processes.call, lambda: (taken.set(), done.wait(60)))
        taken.wait(60)
        yield
        done.set()


@pytest.mark.usefixtures("no_reports")
def test_many_assessments_give_the_same_with_a_helper_as_without(tmp_path, monkeypatch):
    more = "".join(
        f'[[lateral]]\nname = "{n}"\nroutes = ["A", "B"]\ncorridor_nm = {2 + n / 5}\n'
        for n in range(processes.MIN_ASSESSMENTS - 2)
    )
    traffic, sent, send = Pair().traffic(hours=60), set(), processes._Helper.call

    def watched(helper, function, *arguments):
        result = send(helper, function, *arguments)
        work = arguments[0] if callable(arguments[0]) else function
        # A helper that had failed would have been stopped.
        sent.add(helper._process and work.__name__)
        return result

    monkeypatch.setattr(processes._Helper, "call", watched)
    results = []
    for workers in (1, 2):
        toml = settings(rest=f"{more}[compute]\nworkers = {workers}")
        site = Site(tmp_path / str(workers), toml=toml, radar=traffic)
        site.run()
        results.append(site.results() | {"profiles": site.sql("FROM deviation_profiles")})
        assert sent == ({"_measure_day", "_assess_stretch"} if workers > 1 else set())
    assert results[0] == results[1]
    assert not [p for p in psutil.Process().children() if "flows.engine.processes" in p.cmdline()]


@pytest.mark.usefixtures("only_a_helper_is_free")
def test_the_work_of_a_helper_that_dies_is_done_here_and_an_error_is_the_usual_one():
    helper = processes.call(os.getpid)
    assert helper != os.getpid()
    psutil.Process(helper).kill()
    assert processes.call(os.getpid) == os.getpid()
    with pytest.raises(FileNotFoundError, match="absent"):
        processes.call(os.listdir, "absent")
    assert processes.call(print, "not a result") is None
    assert processes.call(os.getpid) not in (helper, os.getpid())


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_no_helper_outlives_a_killed_run():
    with subprocess.Popen([sys.executable, "-c", ABANDONED], stdout=subprocess.PIPE) as run:
        helper = psutil.Process(int(run.stdout.readline()))
        assert helper.pid != run.pid
        run.send_signal(signal.SIGKILL)

    def has_ended():
        try:
            return helper.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(has_ended, seconds=20)
