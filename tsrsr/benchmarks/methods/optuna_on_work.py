"""Optuna studies on real work, written as Optuna's users write them."""

from typing import Any

import numpy as np
import optuna

from tsrsr import Categorical, Integer
from tsrsr.benchmarks.methods.builds import Build
from tsrsr.benchmarks.problems.task import Point
from tsrsr.benchmarks.problems.work import Work
from tsrsr.support.arrays import Array


def new_study(
    build: Build, work: Work, seed: int, sampler: str, pruner: str = "none"
) -> optuna.Study:
    tsrsr_optuna = build.package("tsrsr_optuna")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    if sampler == "gp":
        import torch

        torch.set_num_threads(1)
    samplers: dict[str, Any] = {
        "tsrsr": tsrsr_optuna.TSRSRSampler,
        "gp": optuna.samplers.GPSampler,
        "tpe": optuna.samplers.TPESampler,
    }
    pruners: dict[str, Any] = {
        "tsrsr": lambda: tsrsr_optuna.TSRSRPruner(),
        "none": optuna.pruners.NopPruner,
        "median": optuna.pruners.MedianPruner,
        "hyperband": lambda: optuna.pruners.HyperbandPruner(1, work.n_steps),
    }
    # Hyperband deals trials to its brackets by the study's name.
    return optuna.create_study(
        sampler=samplers[sampler](seed=seed), pruner=pruners[pruner](), study_name=f"seed {seed}"
    )


def suggest(work: Work, trial: optuna.Trial, *, in_order: bool = False) -> Point:
    """With ``in_order``, a level is suggested by its position, and otherwise as a category."""
    if work.is_mixture:  # Optuna's documented recipe for proportions
        weights = -np.log([max(trial.suggest_float(name, 0, 1), 1e-12) for name in work.space])
        weights += 1e-12
        return dict(zip(work.space, weights / weights.sum(), strict=True))
    point: Point = {}
    for name in sorted(work.space, key=lambda name: name in work.conditions):
        dimension = work.space[name]
        if not work.is_active(name, point):
            continue
        if isinstance(dimension, Categorical) and in_order and name in work.ordered:
            point[name] = dimension.choices[trial.suggest_int(name, 0, len(dimension.choices) - 1)]
        elif isinstance(dimension, Categorical):
            point[name] = trial.suggest_categorical(name, dimension.choices)
        else:
            draw: Any = trial.suggest_int if isinstance(dimension, Integer) else trial.suggest_float
            point[name] = draw(name, dimension.low, dimension.high, log=dimension.log)
    return point


class StudyPeer:
    """A batch is several trials running at once."""

    def __init__(self, build: Build, work: Work, seed: int, sampler: str, in_order: bool = False):
        self._in_order = in_order
        self._work, self._study = work, new_study(build, work, seed, sampler)
        self._running: list[optuna.Trial] = []

    def ask(self, n: int) -> list[Point]:
        self._running, points = [], []
        for _ in range(n):
            self._running.append(self._study.ask())
            points.append(suggest(self._work, self._running[-1], in_order=self._in_order))
        return points

    def tell(self, points: list[Point], y: Array) -> None:
        for trial, value in zip(self._running, y.tolist(), strict=True):
            self._study.tell(trial, value)
