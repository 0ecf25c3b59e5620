"""Hands points to workers and results to the optimiser, until there is a reason to stop."""

from __future__ import annotations

import copy
import logging
import time
import traceback
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager, suppress
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from tsrsr.history.observations import Observation
from tsrsr.history.summary import counted
from tsrsr.optimizer import TSRSROptimizer, view_of
from tsrsr.run.outages import MOST_PROBES, OutageCheck
from tsrsr.run.outcome import Job, Outcome, describe
from tsrsr.run.progress import Progress
from tsrsr.run.recorder import Recorder
from tsrsr.run.result import result_of
from tsrsr.run.schedule import Schedule
from tsrsr.run.settings import Settings
from tsrsr.run.termination import Termination
from tsrsr.run.workers import Workers
from tsrsr.support.interrupts import uninterrupted
from tsrsr.support.warn import warn

_log = logging.getLogger("tsrsr")

_POLL = 1.0  # seconds between looks at a cluster that may have grown
_NONES_BEFORE_WARNING = 5


class Run:
    """One call of `minimize`."""

    def __init__(
        self,
        optimizer: TSRSROptimizer,
        workers: Workers,
        settings: Settings,
        termination: Termination,
        first_points: Iterable[Any],
    ) -> None:
        self._optimizer, self._workers, self._settings = optimizer, workers, settings
        self._termination = termination
        self._recorder = Recorder(optimizer.internals, settings)
        self._outages = OutageCheck(
            self._recorder.good_points(MOST_PROBES), view_of(optimizer).n_initial
        )
        self._schedule = Schedule(self._recorder, self._outages, settings, first_points)
        self._running: dict[Future[Any], Job] = {}
        self._to_record: deque[Outcome] = deque()
        self._n_nones: int | None = 0  # None once func has returned something else
        self._error: BaseException | None = None

    def execute(self) -> OptimizeResult:
        with closing(Progress(self._optimizer, self._schedule, self._settings)) as progress:
            try:
                interrupted = self._work_until_stopped(progress)
                if self._error is not None:
                    raise self._error
            except BaseException as error:
                with suppress(AttributeError):  # an exception may be frozen
                    error.partial_result = self._result(describe(error), completed=False)  # type: ignore[attr-defined]
                raise
        reason = "Interrupted." if interrupted else self._schedule.reason
        result = self._result(reason, completed=not interrupted)
        result.message = " ".join([result.message, *view_of(self._optimizer).advice()])
        return result

    def _work_until_stopped(self, progress: Progress) -> bool:
        """Return whether it was Ctrl-C that stopped the work."""
        try:
            self._work(progress)
        except BaseException as stop:  # also the SystemExit of a SIGTERM
            self._salvage()
            if not isinstance(stop, KeyboardInterrupt):
                raise
            return True
        return False

    def _work(self, progress: Progress) -> None:
        self._check_target()
        while True:
            progress.show(n_held=len(self._outages.held))
            with self._stopping_on_error():
                self._hand_out()
            if not self._running:
                break
            wait(self._running, timeout=_POLL, return_when=FIRST_COMPLETED)
            for future in [future for future in self._running if future.done()]:
                self._termination.check()
                with self._stopping_on_error(), uninterrupted():
                    self._collect(future)
                self._record_and_report()
        if self._error is None:
            self._to_record.extend(self._outages.conclude())
            self._record_and_report()
            if not self._recorder.good_points(1):
                self._warn_of_nones(least=1)

    def _salvage(self) -> None:
        """Keep what has finished. An exception now may be the interrupt's doing: run it again."""
        with uninterrupted():
            for future in list(self._running):
                if not future.done() or self._termination.spoils(future):
                    future.cancel()
                elif not future.cancelled() and future.exception() is None:
                    with self._stopping_on_error():
                        self._collect(future)
            while self._to_record:
                with self._stopping_on_error():
                    self._recorder.record(self._to_record.popleft())

    @contextmanager
    def _stopping_on_error(self) -> Iterator[None]:
        """Put an error off until the running evaluations are safely recorded."""
        try:
            yield
        except Exception as error:
            if self._error is None:
                self._error = error
                if unfinished := sum(not future.done() for future in self._running):
                    _log.warning(
                        "minimize is stopping on %s. It first waits for %s; Ctrl-C skips that.",
                        describe(error),
                        counted(unfinished, "running evaluation"),
                    )

    def _hand_out(self) -> None:
        running = self._running.values()
        if self._error is not None or not self._schedule.has_work(running):
            return
        capacity = self._workers.capacity()
        while job := self._schedule.next_job(running, capacity):
            self._termination.check()
            job.started = time.perf_counter()
            future = self._workers.submit(copy.copy(job.point), job.rule)  # func may alter it
            self._running[future] = job
            self._termination.watch(future)

    def _collect(self, future: Future[Any]) -> None:
        outcome = Outcome.of(self._running.pop(future), future)
        retried = self._schedule.retry(outcome)
        self._recorder.read(outcome)
        if outcome.error is not None:
            if self._settings.on_error == "raise" and not retried:
                raise outcome.error
            _log.info("The evaluation of %r failed.", outcome.job.point, exc_info=outcome.error)
            traceback.clear_frames(outcome.error.__traceback__)  # func's locals may hold gigabytes
        elif self._n_nones is not None:
            is_none = outcome.value is None and not outcome.stopped
            self._n_nones = self._n_nones + 1 if is_none else None
        if not retried:
            self._to_record.extend(self._outages.settle(outcome))
        self._warn_of_nones(least=_NONES_BEFORE_WARNING)

    def _warn_of_nones(self, *, least: int) -> None:
        if self._n_nones is not None and self._n_nones >= least:
            n_nones, self._n_nones = self._n_nones, None
            warn(
                f"func has given nothing but None in {counted(n_nones, 'evaluation')}, and None "
                "counts as a failure. Is a return statement missing?"
            )

    def _record_and_report(self) -> None:
        while self._to_record:
            with self._stopping_on_error():
                with uninterrupted():
                    (latest,) = self._recorder.record(self._to_record.popleft())
                self._check_target()
                self._call_back(latest)

    def _call_back(self, latest: Observation) -> None:
        if self._settings.callback is None or self._error is not None:
            return
        result = self._result("Running.", completed=True)
        result.latest = latest
        try:
            stop = self._settings.callback(result)
        except StopIteration:
            stop = True
        if isinstance(stop, bool | np.bool_) and stop:
            self._schedule.stop("Stopped by the callback.")

    def _check_target(self) -> None:
        target = self._settings.target
        if target is not None and self._recorder.has_reached(target):
            self._schedule.stop("Reached the target.")

    def _result(self, reason: str, *, completed: bool) -> OptimizeResult:
        result = result_of(self._optimizer, reason, self._outages.held, completed=completed)
        if self._recorder.unrecorded:
            result.unrecorded = self._recorder.unrecorded
        return result
