"""`minimize` on local processes, on executors and on a Dask cluster."""

import contextlib
import multiprocessing
import os
import signal
import threading
import time
import traceback
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import psutil
import pytest

from tsrsr import Categorical, TSRSROptimizer, minimize
from tsrsr.benchmarks.utilisation import busy_share

LINE = [(0, 1)]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def test_a_lambda_runs_on_processes_that_are_gone_afterwards():
    result = minimize(lambda x: os.getpid(), LINE, n_calls=6, n_jobs=2)
    pids = {int(o.y) for o in result.optimizer.history}
    assert len(pids) == 2
    assert not any(map(psutil.pid_exists, pids))


@posix
def test_a_dead_worker_costs_its_own_evaluation_and_no_other(tmp_path):
    opt = TSRSROptimizer(LINE, journal=tmp_path / "run.jsonl")
    opt.add_pending([[0.1], [0.2], [0.3], [0.4], [0.5]])

    class SolverError(Exception):
        def __init__(self, step, reason):
            super().__init__(f"step {step}: {reason}")

    def func(x):
        while x[0] == 0.1 and not (tmp_path / "replaced").exists():
            time.sleep(0.02)
        if x[0] == 0.2:
            os.kill(os.getpid(), signal.SIGKILL)
        (tmp_path / "replaced").touch()
        if x[0] == 0.4:
            raise SolverError(3, "diverged")
        if x[0] == 0.5:
            raise SystemExit(2)
        return x[0]

    result = minimize(func, LINE, n_calls=5, n_jobs=2, journal=tmp_path / "run.jsonl")
    errors = {o.x[0]: o.error for o in result.optimizer.history}
    assert (errors[0.1], errors[0.3], errors[0.5]) == (None, None, "SystemExit: 2")
    assert "SIGKILL" in errors[0.2]
    assert "SolverError: step 3: diverged" in errors[0.4]


def test_a_pool_that_func_leaves_open_ends_with_its_worker():
    joblib = pytest.importorskip("joblib")

    def func(x):
        return joblib.Parallel(n_jobs=2)([joblib.delayed(os.getpid)()])[0]

    assert not psutil.pid_exists(int(minimize(func, LINE, n_calls=1, n_jobs=2).fun))


def test_a_thread_that_func_leaves_running_doesnt_keep_its_worker(monkeypatch):
    monkeypatch.setattr("tsrsr.run.workers._EXIT_GRACE", 0.2)

    def func(x):
        threading.Thread(target=threading.Event().wait).start()
        return os.getpid()

    assert not psutil.pid_exists(int(minimize(func, LINE, n_calls=1, n_jobs=2).fun))


def test_a_workers_traceback_reaches_the_user():
    def misspelt(x):
        return x.summ()

    with pytest.raises(AttributeError, match="summ") as caught:
        minimize(misspelt, LINE, n_jobs=2)
    assert "in misspelt" in "".join(traceback.format_exception(caught.value))


def test_a_function_that_cant_be_sent_is_refused_at_once():
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"can't be sent.*ThreadPoolExecutor"):
        minimize(lambda x: lock.locked(), LINE, n_jobs=2)


@pytest.mark.parametrize(("n_jobs", "at_once"), [(None, 3), (2, 2)])
def test_an_executor_is_kept_full_and_left_open(n_jobs, at_once):
    together, pending = threading.Barrier(at_once, timeout=60), []
    with ThreadPoolExecutor(3) as pool:
        result = minimize(
            lambda x: together.wait(),
            LINE,
            n_calls=6,
            executor=pool,
            n_jobs=n_jobs,
            callback=lambda result: pending.append(len(result.optimizer.pending)),
        )
        assert pool.submit(abs, -1).result() == 1
    assert (result.n_failed, max(pending)) == (0, at_once - 1)


class Inline(Executor):
    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


def test_an_executor_of_unknown_size():
    with pytest.warns(UserWarning, match="n_jobs") as caught:
        assert minimize(sum, LINE, n_calls=3, executor=Inline()).nfev == 3
    assert caught[0].filename == __file__


def test_an_executor_that_goes_away_leaves_the_results():
    with ThreadPoolExecutor(1) as pool, pytest.raises(RuntimeError, match="shutdown") as caught:
        minimize(sum, LINE, executor=pool, callback=lambda result: pool.shutdown())
    assert caught.value.partial_result.nfev == 1


def test_a_standard_process_pool_is_replaced_when_a_worker_dies(tmp_path):
    # `eval` stands in for a function that the pool could import.
    source = "__import__('os')._exit(1) if x == 0.2 else x"
    TSRSROptimizer({"x": (0, 1)}, journal=tmp_path / "run.jsonl").add_pending(
        [{"x": 0.1}, {"x": 0.2}, {"x": 0.3}]
    )
    before = multiprocessing.active_children()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = minimize(
            partial(eval, source),
            {"x": (0, 1)},
            n_calls=3,
            executor=pool,
            journal=tmp_path / "run.jsonl",
        )
    first, second, third = result.optimizer.history
    assert (first.y, third.y) == (0.1, 0.3)
    assert "BrokenProcessPool" in second.error
    assert multiprocessing.active_children() == before


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    import dask

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        # A cluster gives up for good on a worker that isn't there 15 s after it was killed. On a
        # busy machine that can befall both, and a task then waits for ever.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            silence_logs=100,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@posix
def test_dask_runs_a_killed_workers_point_again(client, tmp_path):
    def func(x):
        with contextlib.suppress(FileExistsError):
            (tmp_path / "killed").mkdir()
            os.kill(os.getpid(), signal.SIGKILL)
        return (x[0] - 0.3) ** 2

    path, pending = tmp_path / "run.jsonl", []
    result = minimize(
        func,
        LINE,
        n_calls=12,
        executor=client.get_executor(),
        journal=path,
        callback=lambda result: pending.append(len(result.optimizer.pending)),
    )
    history = TSRSROptimizer.load(path).history
    assert (tmp_path / "killed").exists()
    assert [o.y for o in history] == [(o.x[0] - 0.3) ** 2 for o in history]
    assert (len(history), result.n_failed, max(pending)) == (12, 0, 1)


@posix
def test_a_point_that_kills_every_dask_worker_is_a_failure(client, tmp_path):
    TSRSROptimizer(LINE, journal=tmp_path / "run.jsonl").add_pending([[0.125]])

    def func(x):
        return os.kill(os.getpid(), signal.SIGKILL) if x[0] == 0.125 else x[0]

    options = {"executor": client.get_executor(), "journal": tmp_path / "run.jsonl"}
    result = minimize(func, LINE, n_calls=4, batch_size=1, **options)
    assert (result.nfev, result.n_failed) == (4, 1)
    assert "KilledWorker" in result.optimizer.history[0].error


def test_dask_evaluates_replicates_afresh(client):
    with pytest.warns(UserWarning, match="replicates"):
        result = minimize(
            lambda point: int.from_bytes(os.urandom(6), "big"),
            {"only": Categorical([(max, 1, 2)])},
            n_calls=4,
            batch_size=4,
            n_jobs=4,
            executor=client.get_executor(),
        )
    assert len({o.y for o in result.optimizer.history}) == 4
    with pytest.raises(TypeError, match=r"client\.get_executor\(\)"):
        minimize(sum, LINE, executor=client)


def test_dask_stops_poor_trainings_and_keeps_the_curve_of_one_that_raises(client):
    def train(x):
        for step in range(1, 13):
            yield (x[0] - 0.3) ** 2 + 0.1 / step / int(step < 3 or x[0] != 0.75)

    x0 = [0.75, 0.35, 0.1, 0.6, 0.2, 0.8, 0.5, 0.45, 0.7, 0.15, 0.55, 0.4, 0.95, 0.9, 1.0]
    result = minimize(train, LINE, x0=x0, n_calls=15, executor=client.get_executor())
    runs = {run.x[0]: run for run in result.optimizer.history}
    assert (runs[0.75].error[:17], list(runs[0.75].curve)) == ("ZeroDivisionError", [1, 2])
    assert runs[1.0].stopped
    assert (result.x[0], result.n_failed) == (0.35, 1)


def test_the_busy_share_counts_start_up_and_ends_at_the_last_start():
    assert busy_share([(1, 4), (1, 20), (5, 9)], began=0, workers=2) == 0.7


def _minimize_and_say(queue, options):
    try:
        queue.put(minimize(lambda x: x[0], LINE, n_calls=2, **options).nfev)
    except RuntimeError as error:
        queue.put(str(error))


@posix
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize(
    ("options", "said"), [({"n_jobs": 2}, "n_jobs=2"), ({"timeout": 9}, "timeout=9"), ({}, "2")]
)
def test_a_daemon_process_is_told_why_it_can_have_no_workers(options, said):
    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    daemon = context.Process(target=_minimize_and_say, args=(queue, options), daemon=True)
    daemon.start()
    assert said in str(queue.get(timeout=60))
    daemon.join()


@posix
def test_submitit_runs_trainings_and_its_errors_are_failures(tmp_path):
    import submitit

    def train(x):
        if x[0] > 0.9:
            raise ValueError("too hot")
        yield from (x[0] + 1, x[0])

    executor = submitit.AutoExecutor(tmp_path, cluster="local")
    result = minimize(train, LINE, n_calls=2, x0=[[0.95], [0.25]], executor=executor, n_jobs=2)
    history = sorted(result.optimizer.history, key=lambda o: o.x[0])
    assert history[0].curve == {1: 1.25, 2: 0.25} and "too hot" in history[1].error
