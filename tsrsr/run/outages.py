"""Tells an outage, where every call raises, from a region of the space where func does."""

from __future__ import annotations

import functools
import math
from collections import deque
from collections.abc import Iterable
from typing import Any

from tsrsr.history.summary import counted
from tsrsr.run.evaluation import longer_than
from tsrsr.run.outcome import Job, Outcome, UnusableResult
from tsrsr.run.watchdog import TimedOut

MOST_PROBES = 10
_FEWEST_PROBES = 3
_FALSE_ALARM = 1e-3  # the chance that a func which fails at random fails every probe
_FIRST_PATIENCE = 8  # failures in a row before a probe; doubled after each that finds no outage
_MOST_PATIENCE = 24
_OPENING_PATIENCE = 30  # random points miss 15% of a space this often in under 1% of runs
_SELDOM_THE_POINTS_FAULT = (
    AttributeError,
    ConnectionError,
    ImportError,
    KeyError,
    NameError,
    SyntaxError,
    TypeError,
    UnusableResult,
)


class OutageCheck:
    """Holds each failure back from the record until an evaluation begun after it has worked.

    When none does, it probes: it tries points that worked before. What it still holds when the run
    ends stays pending, so the same call resumes a journal with no false failures.
    """

    def __init__(self, good_points: Iterable[Any], design_size: int) -> None:
        self.held: list[Outcome] = []
        self._good = deque(good_points, maxlen=MOST_PROBES)
        self._design_size = design_size or _FIRST_PATIENCE
        self._patience = _FIRST_PATIENCE
        self._streak = 0  # outcomes held since the last that worked
        self._probe_errors: list[BaseException] = []
        self._probing = False
        self._n_returned = self._n_cleared = 0

    def settle(self, outcome: Outcome) -> list[Outcome]:
        """Take an outcome, and give those that can be recorded now."""
        if outcome.job.is_probe:
            return self._settle_probe(outcome)
        self._n_returned += outcome.error is None
        # A NaN proves nothing, since func may give it before it needs what is down.
        if outcome.error is not None or (not outcome.worked and self.held and self._good):
            self.held.append(outcome)
            self._streak += 1
            return []
        if outcome.stopped and self.held and len(outcome.curve) <= self._depth:
            return [outcome]
        cleared = self._clear(before=outcome.job.started if self._good else math.inf)
        if outcome.worked and not outcome.stopped:
            self._good.append(outcome.job.point)
        return [*cleared, outcome]

    def probe(self, *, last_chance: bool) -> Job | None:
        """The probe to start now, if any."""
        due = last_chance or self._streak >= self._patience
        if not (due and self.held and self._good) or self._probing or self._probes_have_failed:
            return None
        self._probing = True
        rule = functools.partial(longer_than, self._depth)
        return Job(self._good[-1 - len(self._probe_errors) % len(self._good)], rule, is_probe=True)

    def halts(self, capacity: int) -> bool:
        """Whether new points should wait for what is running."""
        if not self._good:
            return self._streak >= self._opening_patience
        return self._probes_have_failed or self._streak >= self._patience + 2 * capacity

    def conclude(self) -> list[Outcome]:
        """With nothing left to run: raise an outage, or give what can be recorded after all."""
        if not self.held:
            return []
        n_held = counted(len(self.held), "point")
        if self._probes_have_failed:
            raise _noted(
                self._probe_errors[-1],
                f"minimize stopped because func failed at {n_held} and then at points that had "
                "worked, which looks like an outage. Those failures are not recorded: with a "
                "journal, the same call tries their points again.",
            )
        if self._good:
            return []
        just_slow = all(isinstance(each.error, TimedOut) for each in self.held)
        if self._streak < self._opening_patience and (self._n_returned or just_slow):
            return self._clear(before=math.inf)
        assert self.held[0].error is not None
        raise _noted(
            self.held[0].error,
            f"minimize stopped because func has not worked once, and raised at {n_held} in a row. "
            "This is the first of those exceptions. If only a small part of the space works, give "
            "a point of it as x0, or raise n_initial.",
        )

    def _settle_probe(self, outcome: Outcome) -> list[Outcome]:
        self._probing, error = False, outcome.error
        if isinstance(error, UnusableResult) and not self._holds(UnusableResult):
            error = None  # It ran through, which is all that was in doubt.
        if error is not None:
            self._probe_errors.append(error)
            return []
        self._patience = min(2 * self._patience, _MOST_PATIENCE)
        return self._clear(before=outcome.job.started)

    def _clear(self, *, before: float) -> list[Outcome]:
        doubtful = (each.error is not None and each.ended > before for each in self.held)
        count = next((i for i, doubt in enumerate(doubtful) if doubt), len(self.held))
        cleared, self.held = self.held[:count], self.held[count:]
        self._n_cleared += sum(each.error is not None for each in cleared)
        self._streak, self._probe_errors = 0, []
        return cleared

    def _holds(self, kind: type[BaseException]) -> bool:
        return any(isinstance(each.error, kind) for each in self.held)

    @property
    def _depth(self) -> float:
        """The steps that a training must pass to show that the held ones could have gone on."""
        return math.inf if self._holds(TimedOut) else max(len(each.curve) for each in self.held)

    @property
    def _probes_have_failed(self) -> bool:
        share = (self._n_cleared + 1) / (self._n_cleared + self._n_returned + 2)
        needed = min(max(math.log(_FALSE_ALARM, share), _FEWEST_PROBES), MOST_PROBES)
        return len(self._probe_errors) >= needed

    @property
    def _opening_patience(self) -> int:
        """How many exceptions in a row end a run that has no point to probe."""
        suspicious = all(isinstance(each.error, _SELDOM_THE_POINTS_FAULT) for each in self.held)
        if suspicious and not self._n_returned:
            return self._design_size
        return max(self._design_size, _OPENING_PATIENCE)


def _noted(error: BaseException, note: str) -> BaseException:
    if hasattr(error, "add_note"):
        error.add_note(note)
    return error
