"""Real processes, ended by `timeout` and by SIGTERM, and their limits."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from tsrsr import TSRSROptimizer, minimize

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

LINE = [(0, 1)]


def noted_pids(folder):
    return [int(path.name) for path in folder.glob("[0-9]*")]


def assert_all_end(pids):
    left = []
    for pid in pids:
        with suppress(psutil.NoSuchProcess):
            process, deadline = psutil.Process(pid), time.monotonic() + 20
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.05)
            if process.status() != psutil.STATUS_ZOMBIE:
                left.append(pid)
                process.kill()
    assert pids and left == []


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_a_timeout_ends_the_evaluation_and_all_that_it_started(n_jobs, tmp_path):
    def func(x):
        if x[0] == 0.2:
            subprocess.run("sleep 300 & touch $!", shell=True, cwd=tmp_path)  # leaves an orphan
            child = subprocess.Popen(["sleep", "300"], start_new_session=True)
            (tmp_path / str(child.pid)).touch()
            child.wait()
        return x[0]

    result = minimize(
        func, LINE, x0=[0.2, 0.1, 0.3], n_calls=3, n_jobs=n_jobs, timeout=1, retries=1
    )
    errors = {o.x[0]: o.error for o in result.optimizer.history}
    assert errors == {0.1: None, 0.2: "TimeoutError: ended at timeout=1 seconds", 0.3: None}
    assert len(noted_pids(tmp_path)) == 2
    assert_all_end(noted_pids(tmp_path))


def test_a_workers_start_doesnt_count_against_the_timeout():
    class SlowImport:
        def __reduce__(self):
            return time.sleep, (1.2,)

    library = SlowImport()
    assert minimize(lambda x: library or 1, LINE, n_calls=1, timeout=1).fun == 1


def test_a_timeout_is_refused_where_it_cant_be_kept():
    with ThreadPoolExecutor(1) as pool, pytest.raises(ValueError, match=r"timeout=5.*Use n_jobs"):
        minimize(pytest.fail, LINE, executor=pool, timeout=5)


JOB = """
import os, signal, subprocess, sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from tsrsr import minimize

def objective(x):
    if x[0] != 0.5:
        subprocess.run("trap '' TERM; sleep 300 & trap - TERM; touch $!; wait", shell=True)
    return 1.0

{setup}
minimize(objective, [(0, 1)], x0=[0.5], batch_size=1, journal="run.jsonl", {options})
"""


@pytest.mark.parametrize(
    ("send", "options", "setup", "status"),
    [
        ("kill", "", "", -15),
        ("kill", "n_jobs=2", "", -15),
        ("killpg", "timeout=300", "", -15),
        ("kill", "executor=ThreadPoolExecutor(1)", "", -15),
        ("kill", "executor=ProcessPoolExecutor(1, get_context('fork'))", "", -15),
        ("kill", "n_jobs=2", "signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))", 7),
    ],
    ids=["serial", "workers", "group", "threads", "pool", "own handler"],
)
def test_sigterm_keeps_the_record_and_leaves_no_process(send, options, setup, status, tmp_path):
    command = [sys.executable, "-c", JOB.format(options=options, setup=setup)]
    job = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, start_new_session=True)
    while not noted_pids(tmp_path) and job.poll() is None:
        time.sleep(0.05)
    family = [child.pid for child in psutil.Process(job.pid).children(recursive=True)]
    getattr(os, send)(job.pid, signal.SIGTERM)
    assert_all_end([job.pid, *family])
    assert (job.communicate(timeout=60)[1].decode(), job.returncode) == ("", status)
    opt = TSRSROptimizer.load(tmp_path / "run.jsonl")
    assert ([o.y for o in opt.history], len(opt.pending)) == ([1], 1)


def test_a_forked_child_and_the_time_after_the_run_have_the_usual_sigterm():
    def func(x):
        if not (child := os.fork()):
            os._exit(signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL)
        return os.waitpid(child, 0)[1]

    assert minimize(func, LINE, n_calls=1).fun == 0
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_the_limit_on_open_files_is_raised_or_the_run_is_refused():
    script = """
import os, resource, tsrsr
resource.setrlimit(resource.RLIMIT_NOFILE, (24, 100))
print(tsrsr.minimize(sum, [(0, 1)], n_calls=4, n_jobs=4).n_failed)
print(resource.getrlimit(resource.RLIMIT_NOFILE))
tsrsr.minimize(sum, [(0, 1)], n_jobs=50)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "0\n(24, 100)\n"
    assert "may open 100. Raise that limit (ulimit -n), or use n_jobs=" in done.stderr
