"""Real processes, really killed and interrupted."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from tsrsr import TSRSROptimizer

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.mark.filterwarnings("ignore:.*incomplete line")
@pytest.mark.parametrize(("threads", "batch_size"), [(False, None), (True, 4), (True, None)])
def test_twenty_kills_lose_and_double_nothing(threads, batch_size, tmp_path):
    settings = json.dumps({"threads": threads, "batch_size": batch_size})
    command = [sys.executable, Path(__file__).with_name("killed_run.py"), tmp_path, settings]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    report = json.loads(subprocess.check_output(command, env=environment, timeout=300))

    acknowledged = []
    for life, points in enumerate(report["lives"]):
        acknowledged += points
        kept = [o.x.tolist() for o in TSRSROptimizer.load(tmp_path / f"after-{life}.jsonl").history]
        assert [kept.count(point) for point in acknowledged] == [1] * len(acknowledged)
    assert len(report["lives"]) == 20
    assert len(acknowledged) >= 15
    assert len(set(map(tuple, acknowledged))) == len(acknowledged)

    final = TSRSROptimizer.load(tmp_path / "run.jsonl")
    assert len(final.history) == report["n_calls"]
    assert len(final.pending) == 0
    if batch_size or not threads:  # An asynchronous run depends on which worker was quicker.
        assert final.history == TSRSROptimizer.load(tmp_path / "uninterrupted.jsonl").history


STUCK_RUN = """
import os, signal, subprocess, sys, time
from tsrsr import minimize

def objective(x):
    if os.path.exists("stick"):
        child = [subprocess.Popen(["sleep", "300"]).pid] if sys.argv[1] == "child" else []
        os.write(1, f"{[os.getpid(), *child]}\\n".encode())
        time.sleep(300)
    return x[0]

def stick(result):
    if result.nfev == 3:
        open("stick", "w").close()

signal.signal(signal.SIGINT, signal.default_int_handler)
result = minimize(objective, [(0, 1)], n_jobs=2, journal="run.jsonl", callback=stick)
print(result.nfev, result.success, result.message)
"""


def survivors(pids):
    def alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 20
    while (left := list(filter(alive, pids))) and time.monotonic() < deadline:
        time.sleep(0.05)
    for pid in left:
        os.kill(pid, signal.SIGKILL)
    return left


def start_stuck_run(folder, mode):
    process = subprocess.Popen(
        [sys.executable, "-c", STUCK_RUN, mode],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    return process, [pid for _ in range(2) for pid in json.loads(process.stdout.readline())]


@pytest.mark.parametrize("send", ["killpg", "kill"], ids=["terminal", "parent only"])
def test_ctrl_c_keeps_the_results_and_leaves_no_process(send, tmp_path):
    process, pids = start_stuck_run(tmp_path, "child")
    getattr(os, send)(process.pid, signal.SIGINT)
    assert survivors(pids) == []
    output, errors = process.communicate(timeout=60)
    opt = TSRSROptimizer.load(tmp_path / "run.jsonl")
    assert (output, errors) == (f"{len(opt.history)} False Interrupted.\n", "")
    assert len(opt.history) >= 3
    assert not any(o.failed for o in opt.history)
    assert len(opt.pending) == 2


def test_workers_end_with_a_killed_parent(tmp_path):
    process, pids = start_stuck_run(tmp_path, "alone")
    process.kill()
    assert survivors(pids) == []
    process.communicate(timeout=60)
