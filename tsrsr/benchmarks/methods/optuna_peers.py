"""Optuna's samplers, with their defaults. A batch is several trials running at once."""

from typing import Any

import numpy as np
import optuna
from optuna.trial import TrialState

from tsrsr import Categorical, Integer, Real
from tsrsr.benchmarks.problems.functions import Array
from tsrsr.benchmarks.problems.task import Point, Task


def _distribution(dimension: Real | Integer | Categorical) -> Any:
    if isinstance(dimension, Categorical):
        return optuna.distributions.CategoricalDistribution(dimension.choices)
    kinds = optuna.distributions
    kind: Any = kinds.IntDistribution if isinstance(dimension, Integer) else kinds.FloatDistribution
    return kind(dimension.low, dimension.high, log=dimension.log)


class OptunaPeer:
    def __init__(self, task: Task, sampler: optuna.samplers.BaseSampler) -> None:
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self._study = optuna.create_study(sampler=sampler, directions=task.directions)
        self._distributions = {name: _distribution(d) for name, d in task.space.items()}
        self._running: list[optuna.Trial] = []

    def ask(self, n: int) -> list[Point]:
        self._running = [self._study.ask(self._distributions) for _ in range(n)]
        return [trial.params for trial in self._running]

    def tell(self, points: list[Point], y: Array, *, constraints: Array | None) -> None:
        for i, point in enumerate(points):
            failed = np.isnan(y[i]).any()
            state = TrialState.FAIL if failed else TrialState.COMPLETE
            values = None if failed else np.atleast_1d(y[i]).tolist()
            row = [] if constraints is None else constraints[i]
            measured = {f"c{j}": float(value) for j, value in enumerate(row)}
            if self._running:
                trial = self._running.pop(0)
                for name, value in measured.items():
                    trial.set_constraint(name, value)
                self._study.tell(trial, values, state)
            else:
                extra: dict[str, Any] = {"constraints": measured} if measured else {}
                told = optuna.create_trial(
                    state=state,
                    values=values,
                    params=point,
                    distributions=self._distributions,
                    **extra,
                )
                self._study.add_trial(told)


def gp_sampler(task: Task, seed: int) -> OptunaPeer:
    import torch

    torch.set_num_threads(1)
    return OptunaPeer(task, optuna.samplers.GPSampler(seed=seed))


def tpe(task: Task, seed: int) -> OptunaPeer:
    return OptunaPeer(task, optuna.samplers.TPESampler(seed=seed))
