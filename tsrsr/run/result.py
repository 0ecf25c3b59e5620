"""What `minimize` returns."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from tsrsr.history.summary import counted
from tsrsr.notebook import summary_html
from tsrsr.optimizer import TSRSROptimizer, view_of
from tsrsr.run.outcome import Outcome, describe


class _Result(OptimizeResult):
    """Shows itself in a notebook, and is pickled as scipy's plain class."""

    def _repr_html_(self) -> str:
        return summary_html(view_of(self.optimizer), "OptimizeResult", self.message)

    def __reduce__(self) -> tuple[Any, ...]:
        return OptimizeResult, (), None, None, iter(self.items())


def result_of(
    optimizer: TSRSROptimizer, reason: str, held: Sequence[Outcome], *, completed: bool
) -> OptimizeResult:
    history, front = view_of(optimizer).history, optimizer.pareto_front
    n_failed = int(history.failed.sum())
    nfev, n_stopped = (
        int((~history.withdrawn).sum()),
        int((history.stopped & ~history.withdrawn).sum()),
    )
    message = reason
    if n_failed:
        last_error = next(
            filter(None, reversed(list(compress(history.errors, history.failed)))), None
        )
        detail = f" (last error: {last_error.splitlines()[0]})" if last_error else ""
        message += f" {counted(n_failed, 'evaluation')} failed{detail}."
    if doubts := [each.error for each in held if each.error is not None]:
        message += (
            f" {counted(len(held), 'point')} failed and stayed pending, in case of an outage "
            f"(last error: {describe(doubts[-1]).splitlines()[0]})."
        )
    if n_stopped:
        message += f" {counted(n_stopped, 'evaluation')} stopped early."
    if not front and n_failed + n_stopped < nfev:
        message += " No point was feasible."

    x: Any
    fun: Any
    if not isinstance(optimizer.direction, list):
        x, fun = (front[0].x, front[0].y) if front else (None, math.nan)
        if front and (row := view_of(optimizer).start_row()) is not None:
            start = view_of(optimizer).observations(np.array([row]))[0].y
            message += f" The best is {fun:.6g}, from {start:.6g} at the start."
    else:
        x = [observation.x for observation in front]
        if not view_of(optimizer).space.named:
            x = np.reshape(x, (-1, len(optimizer.dimensions)))
        fun = np.reshape([observation.y for observation in front], (-1, len(optimizer.direction)))
    return _Result(
        x=x,
        fun=fun,
        nfev=nfev,
        n_failed=n_failed,
        success=completed and bool(front),
        message=message,
        optimizer=optimizer,
    )
