"""Hands points to workers and results to the optimiser, until there is a reason to stop."""

from __future__ import annotations

import copy
import logging
import math
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from tsrsr.campaign import MAX_BATCH
from tsrsr.history import summary
from tsrsr.history.observations import Observation
from tsrsr.optimizer import TSRSROptimizer
from tsrsr.run.progress import open_bar
from tsrsr.run.result import result_of
from tsrsr.run.workers import Workers
from tsrsr.support.interrupts import uninterrupted

_log = logging.getLogger("tsrsr")

_POLL = 1.0  # seconds between looks at a cluster that may have grown
_RESUMED_PATIENCE = 10  # a resumed run ends if it starts with this many exceptions in a row
_MAX_MESSAGE = 2000  # characters
_RESULT_KEYS = {"y", "constraints", "noise_std"}


@dataclass(frozen=True)
class Settings:
    n_calls: int | None
    batch_size: int | None
    max_time: float | None
    target: float | None
    callback: Callable[[OptimizeResult], Any] | None
    raise_errors: bool
    progress: bool


class Run:
    """One call of `minimize`."""

    def __init__(self, optimizer: TSRSROptimizer, workers: Workers, settings: Settings) -> None:
        self._optimizer, self._workers, self._settings = optimizer, workers, settings
        self._deadline = time.monotonic() + (
            math.inf if settings.max_time is None else settings.max_time
        )
        self._waiting = deque(optimizer.pending)  # asked and not started; at first, the journal's
        self._running: dict[Future[Any], Any] = {}
        self._unreported: deque[Observation] = deque()  # told, but not yet shown to the callback
        self._unrecorded: list[tuple[Any, Any]] = []
        self._stop_reason: str | None = None
        self._error: BaseException | None = None
        self._bar: Any = None

        # Until func has returned once, its exceptions more likely mean a bug than bad points.
        # They are held back, so that the mended func resumes a journal with no false failures.
        self._holding = all(optimizer.internals.history.errors)
        self._held: list[tuple[Any, BaseException]] = []
        self._opening_errors: list[BaseException] | None = []  # None once func has returned
        design_size = optimizer.internals.options.n_initial or _RESUMED_PATIENCE
        self._patience = design_size if self._holding else max(design_size, _RESUMED_PATIENCE)

    def execute(self) -> OptimizeResult:
        if self._settings.progress:
            self._bar = open_bar(self._settings.n_calls, self._n_finished)
        try:
            interrupted = self._work_until_stopped()
            if self._error is not None:
                raise self._error
        except BaseException as error:
            with suppress(AttributeError):  # an exception may be frozen
                error.partial_result = self._result(_describe(error), completed=False)  # type: ignore[attr-defined]
            raise
        finally:
            if self._bar is not None:
                self._show_progress()
                self._bar.close()
        if interrupted:
            return self._result("Interrupted.", completed=False)
        return self._result(self._stop_reason or "Made all n_calls evaluations.", completed=True)

    def _work_until_stopped(self) -> bool:
        """Return whether it was Ctrl-C that stopped the work."""
        try:
            self._work()
        except BaseException as stop:  # also the SystemExit of a user's SIGTERM handler
            self._salvage()
            if not isinstance(stop, KeyboardInterrupt):
                raise
            return True
        if self._error is None and (self._held or self._out_of_patience):
            assert self._opening_errors
            self._error = self._opening_errors[0]
            if hasattr(self._error, "add_note"):
                self._error.add_note(
                    f"minimize stopped because func raised at all of its first "
                    f"{len(self._opening_errors)} points. This is the first of those exceptions."
                )
        return False

    def _work(self) -> None:
        self._check_target()
        while True:
            self._show_progress()
            with self._stopping_on_error():
                self._hand_out()
            if not self._running:
                return
            wait(self._running, timeout=_POLL, return_when=FIRST_COMPLETED)
            for future in [future for future in self._running if future.done()]:
                with self._stopping_on_error(), uninterrupted():
                    self._collect(future)
                with self._stopping_on_error():
                    self._report()

    def _salvage(self) -> None:
        """Keep what has finished. An exception now may be the interrupt's doing: run it again."""
        with uninterrupted():
            for future in list(self._running):
                if not future.done():
                    future.cancel()
                elif not future.cancelled() and future.exception() is None:
                    with self._stopping_on_error():
                        self._collect(future)
            with self._stopping_on_error():
                self._release_held()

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
                        _describe(error),
                        summary.counted(unfinished, "running evaluation"),
                    )

    @property
    def _n_finished(self) -> int:
        return len(self._optimizer.internals.history.told) + len(self._held)

    @property
    def _out_of_patience(self) -> bool:
        return len(self._opening_errors or ()) >= self._patience

    def _n_to_start(self) -> float:
        """How many more evaluations the budgets allow."""
        if self._stop_reason or self._error is not None or self._out_of_patience:
            return 0
        left = (self._settings.n_calls or math.inf) - self._n_finished - len(self._running)
        if left > 0 and time.monotonic() >= self._deadline:
            self._stop_reason = "Reached max_time."
            return 0
        return left

    def _hand_out(self) -> None:
        if self._n_to_start() <= 0:
            return
        capacity, batch_size = self._workers.capacity(), self._settings.batch_size
        while len(self._running) < capacity and (left := self._n_to_start()) > 0:
            if self._waiting:
                point = self._waiting.popleft()
                self._running[self._workers.submit(copy.copy(point))] = point  # func may alter it
            elif batch_size and self._running:
                return
            else:
                size = batch_size or min(capacity - len(self._running), MAX_BATCH)
                self._waiting.extend(self._optimizer.ask(int(min(size, left))))

    def _collect(self, future: Future[Any]) -> None:
        point = self._running.pop(future)
        if future.cancelled():
            raise RuntimeError(f"The executor cancelled the evaluation of {point!r}.")
        error = future.exception()
        if isinstance(error, KeyboardInterrupt):
            raise error
        if error is None:
            error = self._accept(point, future.result())
        if error is not None:
            self._fail(point, error)

    def _accept(self, point: Any, value: Any) -> Exception | None:
        """Record what func returned, or give the reason why it isn't a result."""
        try:
            told = self._optimizer.internals.read_results([point], **_as_tell_arguments(value))
        except (TypeError, ValueError, OverflowError) as error:
            return ValueError(f"func returned {value!r}, which is not a usable result: {error}")
        self._opening_errors, self._holding = None, False
        try:
            self._release_held()
            self._record(told, None)
        except Exception:
            self._unrecorded.append((point, value))
            _log.error("This result could not be recorded: func(%r) = %r", point, value)
            raise
        return None

    def _fail(self, point: Any, error: BaseException) -> None:
        if self._settings.raise_errors:
            raise error
        _log.info("The evaluation of %r failed.", point, exc_info=error)
        traceback.clear_frames(error.__traceback__)  # func's locals may hold gigabytes
        if self._opening_errors is not None:
            self._opening_errors.append(error)
        self._held.append((point, error))
        if not self._holding:
            self._release_held()

    def _release_held(self) -> None:
        while self._held:
            point, error = self._held[0]
            self._record(self._optimizer.internals.read_results([point], [None]), _describe(error))
            del self._held[0]

    def _record(self, told: Any, error: str | None) -> None:
        # In rounds, the order of the history must not depend on which worker was quicker.
        in_ask_order = self._settings.batch_size is not None
        rows = self._optimizer.internals.record(told, error=error, in_ask_order=in_ask_order)
        self._unreported.extend(self._optimizer.internals.observations(np.array(rows)))

    def _report(self) -> None:
        self._check_target()
        callback = self._settings.callback
        while self._unreported:
            latest = self._unreported.popleft()
            if callback is None or self._error is not None:
                continue
            result = self._result("Running.", completed=True)
            result.latest = latest
            try:
                stop = callback(result)
            except StopIteration:
                stop = True
            if isinstance(stop, bool | np.bool_) and stop:
                self._stop_reason = self._stop_reason or "Stopped by the callback."

    def _check_target(self) -> None:
        target, optimizer = self._settings.target, self._optimizer
        if target is not None and self._stop_reason is None:
            results = optimizer.internals.history.results
            if (results.y[results.feasible] >= target * optimizer.internals.signs).any():
                self._stop_reason = "Reached the target."

    def _show_progress(self) -> None:
        if self._bar is not None:
            standing = summary.standing(
                self._optimizer.internals.history, self._optimizer.internals.signs
            )
            if self._held:
                standing.append(f"{len(self._held)} raised")
            self._bar.update(self._n_finished - self._bar.n)
            self._bar.set_postfix_str(", ".join(standing))

    def _result(self, reason: str, *, completed: bool) -> OptimizeResult:
        result = result_of(self._optimizer, reason, completed=completed)
        if self._unrecorded:
            result.unrecorded = self._unrecorded
        return result


def _as_tell_arguments(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        return {"y": [value]}
    if "y" not in value or not set(value) <= _RESULT_KEYS:
        raise ValueError('A dict needs the key "y", and may have "constraints" and "noise_std".')
    return {key: [item] for key, item in value.items() if key == "y" or item is not None}


def _describe(error: BaseException) -> str:
    return "".join(traceback.format_exception_only(error)).strip()[:_MAX_MESSAGE]
