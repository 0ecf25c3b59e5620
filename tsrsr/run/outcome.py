"""An evaluation to be made, and what came of it."""

from __future__ import annotations

import time
import traceback
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from tsrsr.run.evaluation import StoppingRule
from tsrsr.run.watchdog import TimedOut

_MAX_MESSAGE = 2000  # characters


class UnusableResult(ValueError):
    """func returned something that is not a result."""


class WorkerTraceback(Exception):
    """Shows where in a worker the objective raised."""


@dataclass
class Job:
    point: Any
    rule: StoppingRule | None = None
    is_probe: bool = False  # a point that worked before, which is never recorded again
    n_retries: int = 0
    started: float = 0.0


@dataclass
class Outcome:
    job: Job
    value: Any = None
    curve: Sequence[float] = ()
    stopped: bool = False
    seconds: float | None = None  # in the worker, so without any wait in a queue
    error: BaseException | None = None
    worked: bool = False  # it gave a finite result, or was well until it was stopped
    ended: float = field(default_factory=time.perf_counter)

    @classmethod
    def of(cls, job: Job, future: Future[Any]) -> Outcome:
        if future.cancelled():
            raise RuntimeError(f"The executor cancelled the evaluation of {job.point!r}.")
        error = future.exception()
        if isinstance(error, KeyboardInterrupt):
            raise error
        fields = {"error": error} if error is not None else dict(future.result())
        text = fields.pop("traceback", None)
        outcome = cls(job, **fields)
        if text and outcome.error is not None and outcome.error.__traceback__ is None:
            outcome.error.__cause__ = WorkerTraceback(text)
        return outcome


def describe(error: BaseException) -> str:
    if isinstance(error, TimedOut | UnusableResult):  # Our own classes are no part of the API.
        return f"{type(error).__bases__[0].__name__}: {error}"[:_MAX_MESSAGE]
    return "".join(traceback.format_exception_only(error)).strip()[:_MAX_MESSAGE]
