"""Which evaluation to start next, as far as the budgets allow."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable
from typing import Any

from tsrsr.campaign import MAX_BATCH
from tsrsr.run.evaluation import StoppingRule
from tsrsr.run.outages import OutageCheck
from tsrsr.run.outcome import Job, Outcome
from tsrsr.run.recorder import Recorder
from tsrsr.run.settings import Settings
from tsrsr.run.watchdog import TimedOut


class Schedule:
    def __init__(
        self, recorder: Recorder, outages: OutageCheck, settings: Settings, first: Iterable[Any]
    ) -> None:
        self._recorder, self._outages, self._settings = recorder, outages, settings
        self._deadline = time.monotonic() + (
            math.inf if settings.max_time is None else settings.max_time
        )
        self._waiting = deque(first)  # asked and not started
        self._retries: deque[Job] = deque()
        # A round shares one policy, so that it doesn't matter which of its runs ends first.
        self._round_rules = self._rules_for_round()
        self.stop_reason: str | None = None

    @property
    def n_finished(self) -> int:
        return self._recorder.n_evaluations + len(self._outages.held)

    @property
    def n_steps(self) -> int:
        return self._recorder.n_steps + sum(len(each.curve) or 1 for each in self._outages.held)

    @property
    def reason(self) -> str:
        budget = "n_steps steps" if self._steps_are_spent else "n_calls evaluations"
        return self.stop_reason or f"Made all {budget}."

    def stop(self, reason: str) -> None:
        self.stop_reason = self.stop_reason or reason

    def retry(self, outcome: Outcome) -> bool:
        """Return whether its point will be tried again."""
        job = outcome.job
        if outcome.error is None or isinstance(outcome.error, TimedOut) or self.stop_reason:
            return False
        if job.n_retries == self._settings.retries:
            return False
        job.n_retries += 1
        self._retries.append(job)
        return True

    def has_work(self, running: Collection[Job]) -> bool:
        """Whether `next_job` may give one."""
        if self.stop_reason:
            return False
        if not (self._retries or self._outages.held or self._n_left(running)):
            return False
        if time.monotonic() >= self._deadline:
            self.stop("Reached max_time.")
        return not self.stop_reason

    def next_job(self, running: Collection[Job], capacity: int) -> Job | None:
        while len(running) < capacity and self.has_work(running):
            if self._retries:
                return self._retries.popleft()
            left, in_rounds = self._n_left(running), self._settings.batch_size is not None
            if probe := self._outages.probe(last_chance=not left and not running):
                probe.rule = probe.rule if self._recorder.has_curves else None
                return probe
            if not left or self._outages.halts(capacity):
                break
            if self._waiting:
                rule_for = self._round_rules or self._recorder.stopping_rules()
                return Job(self._waiting[0], rule_for(self._waiting.popleft()))
            if in_rounds and running:
                break
            if self._recorder.is_within_tolerance():
                self.stop("More evaluations are unlikely to gain as much as tol.")
                break
            size = self._settings.batch_size or min(capacity - len(running), MAX_BATCH)
            self._waiting.extend(self._recorder.ask(int(min(size, left)), self._outages.held))
            self._round_rules = self._rules_for_round()
        return None

    def _rules_for_round(self) -> Callable[[Any], StoppingRule | None] | None:
        if not self._settings.batch_size:
            return None
        return self._recorder.stopping_rules(self._outages.held)

    def _n_left(self, running: Collection[Job]) -> float:
        """How many more evaluations the budgets allow."""
        finishing_round = self._settings.batch_size and self._waiting
        if self._steps_are_spent and not finishing_round:
            return 0
        started = self.n_finished + sum(not job.is_probe for job in running)
        return max(0, (self._settings.n_calls or math.inf) - started)

    @property
    def _steps_are_spent(self) -> bool:
        return self._settings.n_steps is not None and self.n_steps >= self._settings.n_steps
