"""Single speed measurements. `speed` runs each in a process of its own.

``python -m tsrsr.benchmarks.measuring.speed_cases CASE OPTIONS`` prints the figures, all as JSON.
"""

import json
import sys
import tempfile
from collections.abc import Callable
from statistics import fmean, median
from time import perf_counter
from typing import Any

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from tsrsr import Pool, TSRSROptimizer
from tsrsr.benchmarks.measuring.protocol import run_one
from tsrsr.benchmarks.methods.builds import Build
from tsrsr.benchmarks.methods.registry import METHODS
from tsrsr.benchmarks.problems.functions import Array, hartmann6
from tsrsr.benchmarks.problems.task import Task, box, on_points, random_points

Figures = dict[str, float]

_HARTMANN = hartmann6()
_NOISE = 1e-3


def _objective(X: Array) -> Array:
    return _HARTMANN(X[:, :6])


def _timed(action: Callable[..., Any], *args: Any, **options: Any) -> tuple[float, Any]:
    start = perf_counter()
    result = action(*args, **options)
    return perf_counter() - start, result


def _rounds(
    optimizer: Any, evaluate: Callable[[Any], Array], points: Any, sizes: list[int]
) -> list[float]:
    """Seconds to tell the last points and ask for the next, for each batch size in turn."""
    rng, seconds = np.random.default_rng(1), []
    for size in sizes:
        y = evaluate(points) + _NOISE * rng.normal(size=len(points))
        telling, _ = _timed(optimizer.tell, points, y, constraints=None)
        asking, points = _timed(optimizer.ask, size)
        seconds.append(telling + asking)
    return seconds


def steady_rounds(
    n: int, batch: int, rounds: int, dim: int, seed: int, *, build: Build, method: str = "tsrsr"
) -> list[float]:
    """A first fit to uniform points, then rounds whose observation counts straddle n."""
    task, rng = Task(box([(0, 1)] * dim), on_points(_objective)), np.random.default_rng(seed)
    points = random_points(task.space, max(n - batch * rounds // 2, 10), rng)
    optimizer = METHODS[method].makers["function"](build, task, seed)
    return _rounds(optimizer, task.evaluate, points, [1] + [batch] * rounds)


def steady(
    n: int, batch: int, rounds: int, method: str = "tsrsr", dim: int = 6, seeds: int = 1
) -> Figures:
    """Means over seeds. The terms that the evidence picks can double the time of one run."""
    runs = np.array(
        [
            steady_rounds(n, batch, rounds, dim, s, build=Build(), method=method)
            for s in range(seeds)
        ]
    )
    return {"first": float(runs[:, 0].mean()), "seconds": float(runs[:, 1:].mean())}


def large_batch(n: int, batch: int, repeats: int) -> Figures:
    """One ask after fresh data. The batch is then given up, so that n stays as it is."""
    X = np.random.default_rng(0).random((n + repeats, 6))
    optimizer = TSRSROptimizer([(0, 1)] * 6, seed=0)
    optimizer.tell(X[:n], _objective(X[:n]))
    optimizer.cancel(optimizer.ask())
    seconds = []
    for x in X[n:, None]:
        telling, _ = _timed(optimizer.tell, x, _objective(x))
        asking, points = _timed(optimizer.ask, batch)
        optimizer.cancel(points)
        seconds.append(telling + asking)
    return {"seconds": median(seconds)}


def pool(rows: int, n: int, batch: int, rounds: int) -> Figures:
    X = np.random.default_rng(0).random((rows, 6))
    building, optimizer = _timed(lambda: TSRSROptimizer(Pool(X), seed=0))
    first, *later = _rounds(optimizer, _objective, X[:n], [1] + [batch] * rounds)
    return {"first": building + first, "seconds": fmean(later)}


def shares(parts: int, n: int, is_mixture: bool) -> Figures:
    """Batches of 5 in a mixture, or in a box of as many inputs."""
    names = [f"x{j}" for j in range(parts)]
    feasible = [" + ".join(names) + " == 1"] * is_mixture
    optimizer = TSRSROptimizer([(0, 1)] * parts, feasible=feasible, seed=0)
    return {"seconds": fmean(_rounds(optimizer, _objective, optimizer.ask(n), [5] * 11)[1:])}


def related(sources: int, n: int) -> Figures:
    optimizer = TSRSROptimizer([(0, 1)] * 6, seed=0)
    for seed in range(sources):
        source, X = TSRSROptimizer([(0, 1)] * 6), np.random.default_rng(seed).random((n, 6))
        source.tell(X, _objective(X ** (1 + seed / 10)))
        optimizer.learn_from(source)
    first, points = _timed(optimizer.ask, 5)
    return {"first": first, "seconds": fmean(_rounds(optimizer, _objective, points, [5] * 10))}


def reports(runs: int, steps: int) -> Figures:
    """A report and a should_stop, with a journal. Every run goes to its end."""
    with tempfile.TemporaryDirectory() as folder:
        optimizer = TSRSROptimizer([(0, 1)] * 6, n_initial=runs, journal=f"{folder}/run.jsonl")
        points, start = optimizer.ask(runs), perf_counter()
        for x, floor in zip(points, _objective(points).tolist(), strict=True):
            for step in range(1, steps + 1):
                optimizer.report(x, floor + 1 / step, step)
                optimizer.should_stop(x)
            optimizer.tell(x, floor + 1 / steps)
        return {"seconds": (perf_counter() - start) / (runs * steps)}


def whole_run(problem: str, method: str, rounds: int) -> Figures:
    result = run_one(problem, method, 0, rounds=rounds)
    return {"seconds": result.seconds, "regret": result.best[-1]}


def floor(n: int, candidates: int) -> Figures:
    """One Cholesky factor, and one exp and one triangular solve over the candidates."""
    rng = np.random.default_rng(0)
    X = rng.random((n, 6))
    K = np.exp(-cdist(X, X)) + 1e-6 * np.eye(n)
    exponents = -cdist(rng.random((candidates, 6)), X).T

    def once() -> Array:
        factor = linalg.cholesky(K, lower=True, check_finite=False)
        return linalg.solve_triangular(
            factor, np.exp(exponents), lower=True, overwrite_b=True, check_finite=False
        )

    return {"seconds": median(_timed(once)[0] for _ in range(9))}


def _peak_megabytes() -> float:
    if sys.platform == "win32":
        return np.nan
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


if __name__ == "__main__":
    case, options = globals()[sys.argv[1]], json.loads(sys.argv[2])
    print(json.dumps(case(**options) | {"megabytes": _peak_megabytes()}))
