"""One run on real work: the best loss at 30%, 50% and 100% of the budget."""

import math
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from tsrsr.benchmarks.methods.builds import Build
from tsrsr.benchmarks.methods.ours import declared
from tsrsr.benchmarks.methods.registry import METHODS
from tsrsr.benchmarks.problems.families import FAMILIES, Family, load
from tsrsr.benchmarks.problems.work import Work

SHARES = (0.3, 0.5, 1.0)
RANDOM = "random"  # Its figures are expectations, so it has one seed.
_SOURCE_BUDGET = 60


@dataclass(frozen=True)
class WorkResult:
    family: str
    task: str
    method: str
    seed: int
    best: list[float]  # at each share of the budget
    least: float  # the least loss that this run saw
    seconds: float  # CPU time, less that of the evaluations


class _Clock:
    def __init__(self) -> None:
        self._start, self._left_out = time.process_time(), 0.0

    def aside(self, function: Any, *arguments: Any) -> Any:
        start = time.process_time()
        value = function(*arguments)
        self._left_out += time.process_time() - start
        return value

    @property
    def seconds(self) -> float:
        return time.process_time() - self._start - self._left_out


def run_work(
    name: str, task: str, method: str, seed: int, data: Path | None, build: Build | None = None
) -> WorkResult:
    family, work, build = FAMILIES[name], load(task, data), build or Build()
    if method == RANDOM:
        return WorkResult(name, task, method, seed, *_random_search(family, task, data), 0.0)
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The peers warn about their own fits at nearly every step.
        sources = [
            finished_run(other, seed + 10**6, data, _SOURCE_BUDGET, build)
            for other in family.sources.get(task, ())
        ]
        optimizer = METHODS[method].makers[family.kind](
            build, work, seed, *[sources] * bool(sources)
        )
        clock = _Clock()
        if family.kind == "stopping":
            losses = list(_steps(optimizer, work, family.budget * work.n_steps, clock))
        else:
            losses = _evaluations(optimizer, work, family.budget, family.batch_size, clock, seed)
    so_far = np.fmin.accumulate(losses)
    best = [float(f"{so_far[round(share * len(so_far)) - 1]:.7g}") for share in SHARES]
    return WorkResult(name, task, method, seed, best, best[-1], round(clock.seconds, 3))


def _evaluations(
    optimizer: Any, work: Work, budget: int, size: int, clock: _Clock, seed: int
) -> list[float]:
    losses: list[float] = []
    rng = np.random.default_rng([seed, 1])
    while len(losses) < budget:
        points = optimizer.ask(min(size, budget - len(losses)))
        values = clock.aside(work.evaluate, points)
        optimizer.tell(points, work.observe(points, rng) if work.observe else values)
        losses += values.tolist()
    return losses


def _steps(study: Any, work: Work, budget: int, clock: _Clock) -> Iterator[float]:
    """For each step of the budget, the loss of the training that it finishes, or NaN."""
    from optuna.trial import TrialState

    from tsrsr.benchmarks.methods.optuna_on_work import suggest

    while budget:
        trial = study.ask()
        training = work.training(suggest(work, trial))
        while budget and (report := clock.aside(next, training, None)):
            budget -= 1
            trial.report(report.value, report.step)
            yield report.result
            if not math.isnan(report.result):
                study.tell(trial, report.result)
            elif trial.should_prune():
                study.tell(trial, state=TrialState.PRUNED)
                break
        if budget and not report:  # It has run to its end, which may be a NaN.
            study.tell(trial, state=TrialState.FAIL, skip_if_finished=True)


@cache
def finished_run(task: str, seed: int, data: Path | None, budget: int, build: Build) -> Any:
    work = load(task, data)
    optimizer = declared(build, work, seed)
    _evaluations(optimizer, work, budget, 5, _Clock(), seed)
    return optimizer


@cache
def _reference(task: str, data: Path | None) -> Any:
    work = load(task, data)
    if work.all_losses is not None:
        return np.sort(work.all_losses)
    with threadpool_limits(1):
        return np.sort(
            work.evaluate(work.random_points(work.n_reference, np.random.default_rng(0)))
        )


def _random_search(family: Family, task: str, data: Path | None) -> tuple[list[float], float]:
    """The expected best of so many draws without replacement from the reference, and its least."""
    losses = _reference(task, data)
    left = np.arange(len(losses), 0, -1)
    expected = []
    for share in SHARES:
        n = round(share * family.budget)
        missed = np.cumprod(np.append(1.0, np.maximum(1 - n / left, 0)))  # all of the first k
        chances = -np.diff(missed)
        likely = chances > 1e-9  # A diverged training's loss can be large beyond any meaning.
        expected.append(float(f"{chances[likely] @ losses[likely]:.7g}"))
    return expected, float(f"{losses[0]:.7g}")
