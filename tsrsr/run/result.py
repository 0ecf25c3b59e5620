"""What `minimize` returns."""

import math
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from tsrsr.history.summary import counted
from tsrsr.optimizer import TSRSROptimizer


def result_of(optimizer: TSRSROptimizer, reason: str, *, completed: bool) -> OptimizeResult:
    history, front = optimizer.internals.history, optimizer.pareto_front
    n_failed = int((~history.results.succeeded).sum())
    message = reason
    if n_failed:
        last_error = next(filter(None, reversed(history.errors)), None)
        detail = f" (last error: {last_error.splitlines()[0]})" if last_error else ""
        message += f" {counted(n_failed, 'evaluation')} failed{detail}."
    if not front and n_failed < len(history.told):
        message += " No point was feasible."

    x: Any
    fun: Any
    if isinstance(optimizer.direction, str):
        x, fun = (front[0].x, front[0].y) if front else (None, math.nan)
    else:
        x = [observation.x for observation in front]
        if not optimizer.internals.space.named:
            x = np.reshape(x, (-1, len(optimizer.dimensions)))
        fun = np.reshape([observation.y for observation in front], (-1, len(optimizer.direction)))
    return OptimizeResult(
        x=x,
        fun=fun,
        nfev=len(history.told),
        n_failed=n_failed,
        success=completed and bool(front),
        message=message,
        optimizer=optimizer,
    )
