"""What each complete trial cost."""

import math
from collections.abc import Callable
from typing import Any, Literal

from optuna.trial import FrozenTrial, TrialState

from tsrsr.support.checks import as_number

Cost = Literal["time"] | Callable[[FrozenTrial], float | None] | None

_TICK = 1e-3  # seconds. Some storages keep coarser times, and a quick trial then takes none.


def checked(cost: Any) -> Cost:
    if not (cost is None or callable(cost) or (isinstance(cost, str) and cost == "time")):
        raise ValueError(f'cost must be "time", a function of one trial or None, got {cost!r}.')
    return cost


def cost_of(trial: FrozenTrial, cost: Cost) -> float | None:
    if cost is None or trial.state != TrialState.COMPLETE:
        return None
    if not callable(cost):
        return None if trial.duration is None else max(trial.duration.total_seconds(), _TICK)
    given = cost(trial)
    number = None if given is None else as_number(given)
    if given is not None and (number is None or number <= 0 or math.isinf(number)):
        raise ValueError(
            f"cost gave {given!r} for trial {trial.number}. Return a positive number, or None."
        )
    return number
