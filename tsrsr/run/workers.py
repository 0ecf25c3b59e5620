"""The places where evaluations run: this process, local processes, or the user's executor."""

from __future__ import annotations

import functools
import itertools
import multiprocessing
import os
import threading
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    InvalidStateError,
    ProcessPoolExecutor,
)
from contextlib import ExitStack, suppress
from typing import Any, Protocol

from tsrsr.run import descriptors, processes, worker
from tsrsr.run.evaluation import Objective, StoppingRule, evaluate
from tsrsr.run.settings import Settings
from tsrsr.run.shipping import ByValue
from tsrsr.run.watchdog import TimedOut, Watchdog
from tsrsr.support.warn import warn

_EXIT_GRACE = 5.0  # seconds for idle workers to exit, should func have left a thread running
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class Workers(Protocol):
    def capacity(self) -> int:
        """Return how many evaluations can run at once."""

    def submit(self, point: Any, rule: StoppingRule | None) -> Future[Any]:
        """Start one `evaluate`."""

    def close(self) -> None:
        """End the processes that were started here, even in the middle of an evaluation."""


def choose_workers(func: Objective, settings: Settings) -> Workers:
    n_jobs = settings.n_jobs
    if n_jobs is not None and n_jobs < 0:
        import loky

        n_jobs = max(1, loky.cpu_count() + 1 + n_jobs)
    if settings.executor is not None:
        return UserExecutor(func, settings.executor, n_jobs, settings.batch_size)
    if n_jobs in (None, 1) and settings.timeout is None:
        return Serial(func)
    if multiprocessing.current_process().daemon:
        given = f"n_jobs={settings.n_jobs}" if n_jobs not in (None, 1) else ""
        given += f"{' and ' * bool(given)}timeout={settings.timeout:g}" if settings.timeout else ""
        raise RuntimeError(
            f"Worker processes are needed for {given}, but this is a daemon process, as in a "
            "multiprocessing.Pool or Celery, and may not start any. Call minimize from an ordinary "
            "process, or use executor=ThreadPoolExecutor(n) and put any time limit inside func."
        )
    size = min(n for n in (n_jobs or 1, settings.batch_size, settings.n_calls) if n)
    return LocalProcesses(func, size, settings.timeout)


def process_ids(executor: Executor | None) -> list[int]:
    """Those of a process pool's workers."""
    return list(getattr(executor, "_processes", None) or ())


class Serial:
    def __init__(self, func: Objective) -> None:
        self._func = func

    def capacity(self) -> int:
        return 1

    def submit(self, point: Any, rule: StoppingRule | None) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(evaluate(self._func, point, rule, os.getpid()))
        except Exception as error:
            future.set_exception(error)
        return future

    def close(self) -> None:
        pass


class LocalProcesses:
    """One single-process pool per worker: a death in a shared pool fails all that is running."""

    def __init__(self, func: Objective, n_jobs: int, timeout: float | None) -> None:
        import cloudpickle

        try:
            self._pickled_func = cloudpickle.dumps(func)
        except Exception as error:
            instead = "run it on threads with executor=ThreadPoolExecutor(n)"
            raise TypeError(
                f"func can't be sent to worker processes ({error}). Create locks, connections and "
                f"open files inside it, or {'leave out timeout' if timeout else instead}."
            ) from error
        self._n_jobs = n_jobs
        self._latest: dict[Any, Future[Any]] = {}  # each pool's last evaluation
        self._killed: set[Any] = set()  # pools that may not yet know that they are broken
        self._tickets = itertools.count()
        self._resources = ExitStack()
        self._resources.enter_context(descriptors.room_for(n_jobs))
        self._lifeline, self._held_end = multiprocessing.Pipe(duplex=False)
        self._watchdog = None if timeout is None else Watchdog(timeout)
        self._resources.enter_context(self._lifeline)
        self._resources.enter_context(self._held_end)
        if self._watchdog:
            self._resources.callback(self._watchdog.close)

    def capacity(self) -> int:
        return self._n_jobs

    def submit(self, point: Any, rule: StoppingRule | None) -> Future[Any]:
        for pool in [pool for pool, future in self._latest.items() if future.done()]:
            if pool not in self._killed:
                with suppress(BrokenExecutor):
                    return self._submit_to(pool, point, rule)
            self._killed.discard(pool)
            del self._latest[pool]
            pool.shutdown(kill_workers=True)
        return self._submit_to(self._new_pool(), point, rule)

    def close(self) -> None:
        cut_lifeline = threading.Timer(_EXIT_GRACE, self._held_end.close)
        cut_lifeline.start()
        try:
            for pool, future in self._latest.items():
                if not future.done() or pool in self._killed:
                    for pid in process_ids(pool):
                        processes.kill_family(pid)
                    pool.shutdown(kill_workers=True)
            # Idle workers exit in the ordinary way, which flushes what they have written.
            for pool in self._latest:
                pool.shutdown()
            multiprocessing.active_children()  # forgets killed workers, which frees their locks
        finally:
            cut_lifeline.cancel()
            cut_lifeline.join()
            self._resources.close()

    def _submit_to(self, pool: Any, point: Any, rule: StoppingRule | None) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_running_or_notify_cancel()
        # Listed first, so that an interrupt during the submit still leaves the pool to be closed.
        self._latest[pool] = future
        ticket, watchdog = next(self._tickets), self._watchdog

        def pass_on(done: Future[Any]) -> None:
            error = done.exception()
            if watchdog and not watchdog.release(ticket):
                self._killed.add(pool)
                error = error and TimedOut(f"ended at timeout={watchdog.seconds:g} seconds")
            if error is None:
                future.set_result(done.result())
            else:
                future.set_exception(error)

        if watchdog:
            watchdog.watch(ticket)
        arguments = self._pickled_func, point, rule and ByValue(rule), os.getpid(), ticket
        pool.submit(ByValue(worker.run), *arguments).add_done_callback(pass_on)
        return future

    def _new_pool(self) -> Any:
        import loky

        # Each worker's BLAS would otherwise start a thread per core.
        threads = os.environ.get("OMP_NUM_THREADS") or str(max(1, loky.cpu_count() // self._n_jobs))
        return loky.ProcessPoolExecutor(
            1,
            initializer=ByValue(worker.prepare),
            initargs=(self._lifeline, self._watchdog and self._watchdog.address),
            env={name: os.environ.get(name, threads) for name in _THREAD_LIMITS},
        )


class UserExecutor:
    """The user's executor, which stays open. Executors publish no size, hence the private names."""

    def __init__(
        self, func: Objective, executor: Executor, n_jobs: int | None, batch_size: int | None
    ) -> None:
        self._func = func
        self._given = self._executor = executor
        self._unfinished: list[Future[Any]] = []
        self._is_dask = any(
            base.__module__.startswith("distributed.") for base in type(executor).__mro__
        )
        self._size = n_jobs or getattr(executor, "_max_workers", None)
        if self._size is None and not self._is_dask:
            self._size = batch_size or _guess_size(executor)

    def capacity(self) -> int:
        if self._size is not None:
            return self._size
        # Asked each time, since a Dask cluster grows and shrinks.
        client = self._executor._client  # type: ignore[attr-defined]
        if client.scheduler is None:
            raise RuntimeError("The executor's Dask client is closed or has lost its scheduler.")
        return max(1, sum(client.nthreads().values()))

    def submit(self, point: Any, rule: StoppingRule | None) -> Future[Any]:
        call = functools.partial(
            ByValue(evaluate), self._func, point, rule and ByValue(rule), os.getpid()
        )
        if self._is_dask:
            # Dask would answer a repeated point from its cache, and look for tasks in arguments.
            submit: Any = self._executor.submit
            return submit(call, pure=False)
        try:
            future = self._executor.submit(call)
        except BrokenExecutor:
            if not self._replace_broken_pool():
                raise
            future = self._executor.submit(call)
        future = future if isinstance(future, Future) else _adopted(future)
        self._unfinished = [earlier for earlier in self._unfinished if not earlier.done()]
        self._unfinished.append(future)
        return future

    def close(self) -> None:
        if self._executor is self._given:
            return
        if not all(future.done() for future in self._unfinished):
            for pid in process_ids(self._executor):
                processes.kill_family(pid)
        self._executor.shutdown()

    def _replace_broken_pool(self) -> bool:
        """Go on with a twin of a process pool, which is of no use once a worker has died."""
        import loky

        old: Any = self._executor
        start = {"initializer": "_initializer", "initargs": "_initargs"}
        if isinstance(old, ProcessPoolExecutor):
            pool, settings = ProcessPoolExecutor, start | {"mp_context": "_mp_context"}
        elif isinstance(old, loky.ProcessPoolExecutor):
            pool, settings = (
                loky.ProcessPoolExecutor,
                start | {"context": "_context", "env": "_env"},
            )
        else:
            return False
        self.close()
        self._executor = pool(
            old._max_workers,
            **{keyword: getattr(old, name) for keyword, name in settings.items()},
        )
        return True


def _adopted(job: Any) -> Future[Any]:
    """A future for an executor's own kind of job, such as submitit's, which has ``result()``."""
    if not callable(getattr(job, "result", None)):
        raise TypeError(f"executor.submit gave {job!r}. It must give something with a result().")
    future: Future[Any] = Future()

    def follow() -> None:
        with suppress(InvalidStateError):  # It was cancelled meanwhile.
            try:
                value = job.result()
            except BaseException as error:
                future.set_exception(error)
            else:
                future.set_result(value)

    if hasattr(job, "cancel"):
        future.add_done_callback(lambda ended: ended.cancelled() and job.cancel())
    threading.Thread(target=follow, daemon=True).start()
    return future


def _guess_size(executor: Executor) -> int:
    size = os.cpu_count() or 1
    warn(
        f"{type(executor).__name__} doesn't say how many workers it has, so {size} evaluations "
        "will run at once. Set that number with n_jobs."
    )
    return size
