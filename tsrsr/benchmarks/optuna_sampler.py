"""The figures of docs/optuna.md: ``python -m tsrsr.benchmarks.optuna_sampler [overhead|branches]``.

``overhead`` sets the sampler against the optimiser used directly. ``branches`` sets it against
Optuna's samplers on a model-selection task with conditional parameters.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import optuna
from mlxtend.data import autompg_data
from optuna.samplers import BaseSampler, GPSampler, RandomSampler, TPESampler
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.kernel_ridge import KernelRidge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.svm import SVR
from threadpoolctl import threadpool_limits

from tsrsr.benchmarks.measuring.protocol import run_one
from tsrsr.benchmarks.methods.optuna_peers import OptunaPeer
from tsrsr_optuna import TSRSRSampler

N_TRIALS, BATCH_SIZE = 60, 4
N_TRAIN = 196  # half of the rows
SAMPLERS: dict[str, Callable[[int], BaseSampler]] = {
    "TSRSRSampler": lambda seed: TSRSRSampler(seed=seed, warn_independent_sampling=False),
    "GPSampler": lambda seed: GPSampler(seed=seed, warn_independent_sampling=False),
    "TPESampler": lambda seed: TPESampler(seed=seed),
    "RandomSampler": lambda seed: RandomSampler(seed=seed),
}


def overhead(seeds: range) -> None:
    def sampler(task: Any, seed: int) -> OptunaPeer:
        return OptunaPeer(task, TSRSRSampler(seed=seed))

    print("| Problem | Regret, direct | Regret, sampler | Seconds, direct | Seconds, sampler |")
    print("|---|---|---|---|---|")
    run_one("ackley-3", "sampler", 0, rounds=1, make=sampler)  # Imports are not timed.
    for problem in ("griewank-8", "ackley-3"):
        pairs = [
            (run_one(problem, "tsrsr", seed), run_one(problem, "sampler", seed, make=sampler))
            for seed in seeds
        ]
        regret = np.median([[run.best[-1] for run in pair] for pair in pairs], axis=0)
        cost = np.median([[run.seconds for run in pair] for pair in pairs], axis=0)
        print(f"| {problem} | {regret[0]:.1e} | {regret[1]:.1e} | {cost[0]:.2f} | {cost[1]:.2f} |")


def load_task(seed: int) -> tuple[Any, Any]:
    """The Auto MPG data, standardised. The seed shuffles the rows, and so picks the split."""
    X, y = autompg_data()
    table = np.random.default_rng(seed).permutation(np.column_stack([X[:, :7], y]))
    table = (table - table[:N_TRAIN].mean(axis=0)) / table[:N_TRAIN].std(axis=0)
    return table[:, :-1], table[:, -1]


def suggest_model(trial: optuna.Trial) -> Any:
    """One of four regressors, with 10 conditional parameters on two levels."""
    kind = trial.suggest_categorical("kind", ["svr", "kernel_ridge", "neighbours", "trees"])
    if kind == "svr":
        return SVR(
            C=trial.suggest_float("C", 1e-2, 1e3, log=True),
            gamma=trial.suggest_float("svr_gamma", 1e-4, 10, log=True),
            epsilon=trial.suggest_float("epsilon", 1e-3, 1, log=True),
            max_iter=20_000,
        )
    if kind == "kernel_ridge":
        kernel = trial.suggest_categorical("kernel", ["rbf", "poly"])
        return KernelRidge(
            kernel=kernel,
            alpha=trial.suggest_float("alpha", 1e-6, 100, log=True),
            gamma=trial.suggest_float("ridge_gamma", 1e-4, 10, log=True),
            degree=trial.suggest_int("degree", 1, 5) if kernel == "poly" else 3,
        )
    if kind == "neighbours":
        return KNeighborsRegressor(trial.suggest_int("n_neighbors", 1, 50, log=True))
    return ExtraTreesRegressor(
        10,
        max_features=trial.suggest_float("max_features", 0.1, 1),
        min_samples_leaf=trial.suggest_int("min_samples_leaf", 1, 30, log=True),
        random_state=0,
    )


def select_model(sampler: BaseSampler, seed: int) -> tuple[float, float]:
    """The least validation error found, and the CPU seconds spent on suggestions."""
    X, y = load_task(seed)
    study, seconds = optuna.create_study(sampler=sampler), 0.0
    for _ in range(N_TRIALS // BATCH_SIZE):
        start = time.process_time()
        trials = [study.ask() for _ in range(BATCH_SIZE)]
        models = [suggest_model(trial) for trial in trials]
        seconds += time.process_time() - start
        for trial, model in zip(trials, models, strict=True):
            misses = model.fit(X[:N_TRAIN], y[:N_TRAIN]).predict(X[N_TRAIN:]) - y[N_TRAIN:]
            study.tell(trial, float(np.mean(misses**2)))
    return study.best_value, seconds


def branches(seeds: range) -> None:
    runs = np.array([[select_model(make(s), s) for s in seeds] for make in SAMPLERS.values()])
    errors, seconds = runs[..., 0], runs[..., 1]
    # The splits differ more than the samplers do, so each is judged against its own best.
    excess = errors / errors.min(axis=0) - 1
    print("| Sampler | Mean error | Mean excess | TSRSRSampler is better in | Seconds |")
    print("|---|---|---|---|---|")
    for i, name in enumerate(SAMPLERS):
        wins = f"{(errors[0] < errors[i]).sum()} of {len(seeds)}" if i else ""
        print(
            f"| {name} | {errors[i].mean():.4f} | {excess[i].mean():.1%} | {wins} "
            f"| {np.median(seconds[i]):.2f} |"
        )


def main() -> None:
    parts = {"overhead": overhead, "branches": branches}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="both by default")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Bad settings make the regressors warn.
        for name in [arguments.part] if arguments.part else parts:
            parts[name](range(arguments.seeds))
            print()


if __name__ == "__main__":
    main()
