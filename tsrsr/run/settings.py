"""The arguments of `minimize` that steer the loop, and their checks."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Real
from typing import Any

from scipy.optimize import OptimizeResult

from tsrsr.history.targets import Direction, targets_of
from tsrsr.support import checks


class Default(int):
    """A default that can be told from the same number given by the user."""


@dataclass
class Settings:
    n_calls: int | None
    n_steps: int | None
    batch_size: int | None
    n_jobs: int | None
    executor: Executor | None
    max_time: float | None
    timeout: float | None
    retries: int
    target: float | None
    tol: float | None
    cost: str | None
    fixed: Mapping[str, Any] | None
    same: Any
    callback: Callable[[OptimizeResult], Any] | None
    on_error: str
    progress: bool

    def __post_init__(self) -> None:
        if self.n_steps is not None and isinstance(self.n_calls, Default):
            self.n_calls = None
        for name in ("n_calls", "n_steps", "batch_size"):
            if getattr(self, name) is not None:
                setattr(self, name, checks.whole_number(name, getattr(self, name), 1))
        self.retries = checks.whole_number("retries", self.retries, 0)
        self.max_time = _number("max_time", self.max_time, least=0)
        self.target = _number("target", self.target, least=-math.inf)
        if self.tol is not None:
            self.tol = checks.positive_number("tol", self.tol)
        if self.cost not in (None, "time"):
            raise ValueError(
                f'cost must be "time" or None; got {self.cost!r}. For another cost, have func '
                'return {"y": ..., "cost": ...}.'
            )
        if self.same and self.batch_size is None:
            raise ValueError(f"same={self.same!r} needs rounds. Give their size as batch_size.")
        checks.one_of("on_error", self.on_error, ("record", "raise"))
        if self.callback is not None and not callable(self.callback):
            raise TypeError(
                f"callback must be a function of the result so far; got {self.callback!r}."
            )
        if self.n_jobs is not None:
            self.n_jobs = checks.whole_number("n_jobs", self.n_jobs, -(2**31))
        if self.n_jobs == 0:
            raise ValueError("n_jobs must be a number of workers, or -1 for one per core; got 0.")
        if self.executor is not None:
            _check_executor(self.executor)
        if self.timeout is not None:
            self.timeout = checks.positive_number("timeout", self.timeout)
            if self.executor is not None:
                raise ValueError(
                    f"timeout={self.timeout:g} can't be kept on a {type(self.executor).__name__}: "
                    "an executor has no way to end a call that is running. Use n_jobs in place of "
                    "executor, or put the limit inside func, as subprocess.run(..., timeout=...)."
                )

    def check_objectives(self, directions: list[Direction]) -> None:
        for name in ("target", "tol") if len(directions) > 1 else ():
            if getattr(self, name) is not None:
                raise ValueError(
                    f"{name} needs a single objective. With several, stop from a callback."
                )
        if self.n_steps is not None and (len(directions) > 1 or targets_of(directions)):
            raise ValueError(
                "n_steps needs a single objective to minimise or maximise. Otherwise every run "
                "goes to its end, so give the budget as n_calls."
            )


def _check_executor(executor: Any) -> None:
    if hasattr(executor, "get_executor"):
        raise TypeError("executor is a Dask client; pass executor=client.get_executor().")
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, such as ThreadPoolExecutor(4); "
            f"got {executor!r}."
        )


def _number(name: str, value: Any, *, least: float) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    if value < least:
        raise ValueError(f"{name} must be at least {least}; got {value!r}.")
    return float(value)
