"""Situations that trip optimisers up. Each section takes seeds and gives a captioned table."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tsrsr import TSRSROptimizer
from tsrsr.benchmarks.measuring.markdown import number, table
from tsrsr.benchmarks.problems import functions, practical
from tsrsr.benchmarks.problems.functions import BenchmarkFunction
from tsrsr.support.arrays import Array

_WRONG_SHARE = 0.08


def _run(bounds: Any, measure: Callable[[Array], Array], seed: int, budget: int) -> TSRSROptimizer:
    optimizer = TSRSROptimizer(bounds, seed=seed)
    for _ in range(budget // 5):
        X = optimizer.ask(5)
        optimizer.tell(X, measure(X))
    return optimizer


def _recommended_regret(function: BenchmarkFunction, share: float, seed: int) -> float:
    """The noise is 1% of the function's spread, and that of a wrong reading 300%."""
    rng, (low, high) = np.random.default_rng(seed), np.transpose(function.bounds)
    spread = function(rng.uniform(low, high, (1000, len(low)))).std()

    def measure(X: Array) -> Array:
        size = np.where(rng.random(len(X)) < share, 3.0, 0.01)
        return function(X) + spread * size * rng.normal(size=len(X))

    best = _run(function.bounds, measure, seed, 100).recommend()
    assert best is not None
    return float(function(best.x[None])[0] - function.minimum)


def wrong_readings(seeds: range) -> str:
    makers: dict[str, Callable[[int], BenchmarkFunction]] = {
        "bowl-4": lambda seed: practical.ellipsoid(4, 4, np.random.default_rng(seed)),
        "hartmann-6": lambda _: functions.hartmann6(),
    }
    lines = []
    for name, make in makers.items():
        clean, spoilt = (
            np.median([_recommended_regret(make(seed), share, seed) for seed in seeds])
            for share in (0, _WRONG_SHARE)
        )
        lines.append([name, *(number(float(v), 2) for v in (clean, spoilt, spoilt / clean))])
    header = ["function", "clean", f"{_WRONG_SHARE:.0%} wrong", "ratio"]
    return "Median regret of `recommend()` after 100 evaluations:\n\n" + table(header, lines)


def failing_edge(seeds: range) -> str:
    lines = []
    for dim in (2, 4):

        def measure(X: Array) -> Array:
            return np.where(X[:, 0] > 0.6, np.nan, ((X - 0.7) ** 2).sum(axis=1))

        runs = [_run([(0, 1)] * dim, measure, seed, 80) for seed in seeds]
        failed = np.mean([[o.failed for o in run.history[10:]] for run in runs])
        regret = np.median([run.best.y - 0.01 for run in runs if run.best])
        lines.append([dim, f"{failed:.0%}", number(float(regret), 2)])
    header = ["inputs", "failures after the first 10", "median regret"]
    return "A bowl whose lowest point that works is on the edge, 80 evaluations:\n\n" + table(
        header, lines
    )


def _choose_model(trial: Any) -> float:
    """The best branch is poor at most of its settings, and the others are fair at all of theirs."""
    kind = trial.suggest_categorical("kind", ["svm", "forest", "linear"])
    if kind == "svm":
        a, b = (np.log10(trial.suggest_float(name, 1e-4, 1e2, log=True)) for name in ("C", "gamma"))
        return float(0.6 - 0.55 * np.exp(-((a - 1) ** 2) / 4 - (b + 2) ** 2 / 2))
    if kind == "forest":
        depth, share = trial.suggest_int("depth", 2, 16), trial.suggest_float("share", 0.1, 1)
        return float(0.12 + 0.3 / depth + 0.1 * (share - 0.4) ** 2)
    return float(0.2 + 0.01 * np.log10(trial.suggest_float("alpha", 1e-4, 10, log=True)) ** 2)


def branches(seeds: range) -> str:
    import optuna

    from tsrsr_optuna import TSRSRSampler

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    lines = []
    for sampler in (TSRSRSampler, optuna.samplers.TPESampler):
        studies = [optuna.create_study(sampler=sampler(seed=seed)) for seed in seeds]
        for study in studies:
            study.optimize(_choose_model, n_trials=60)
        missed = sum(study.best_params["kind"] != "svm" for study in studies)
        lines.append([sampler.__name__, f"{missed} of {len(seeds)}"])
    header = ["sampler", "ends in a wrong branch"]
    return "Three branches, of which the best is mostly poor, 60 trials:\n\n" + table(header, lines)


SECTIONS = {section.__name__: section for section in (wrong_readings, failing_edge, branches)}
