"""What it gains to tell the optimiser more. Each section takes seeds and gives a table."""

import itertools
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from loky import ProcessPoolExecutor

from tsrsr import CloseTo, Integer, TSRSROptimizer, minimize
from tsrsr.benchmarks.measuring.markdown import number, table
from tsrsr.benchmarks.methods.builds import Build
from tsrsr.benchmarks.methods.ours import declared
from tsrsr.benchmarks.problems.families import FAMILIES, load
from tsrsr.benchmarks.problems.task import Point
from tsrsr.support.arrays import Array

Data = Path | None
_TUNING = FAMILIES["yahpo"].tasks
_KINDS = {
    kind: [t for t in _TUNING if t.startswith(kind)] for kind in ("lcbench", "xgboost", "rpart")
}
_TRAININGS = 15  # of a random setting's mean duration, which is the budget where cost counts


def _each(run: Callable[..., Any], cases: Sequence[Any], seeds: range, data: Data) -> Array:
    """By case and seed."""
    with ProcessPoolExecutor(env={"OMP_NUM_THREADS": "1"}) as executor:
        jobs = [[executor.submit(run, case, seed, data) for seed in seeds] for case in cases]
        return np.array([[job.result() for job in row] for row in jobs])


@cache
def _sample(task: str, data: Data) -> tuple[list[Point], Array]:
    work = load(task, data)
    points = work.random_points(5000, np.random.default_rng(0))
    return points, work.evaluate(points)


def _regrets(best: Array, tasks: Sequence[str], data: Data) -> Array:
    """By task, seed and variant, in units of random search's after 15 evaluations."""
    samples = [_sample(task, data)[1] for task in tasks]
    least = np.minimum(best.min(axis=(1, 2)), [each.min() for each in samples])
    random = np.array([each[:4995].reshape(-1, 15).min(axis=1).mean() for each in samples])
    return (best - least[:, None, None]) / (random - least)[:, None, None]


def _compared(regrets: Array) -> list[str]:
    """The first variant's mean, and each other's as a share of that, with its standard error."""
    base = regrets[..., :1].mean()
    by_seed = (regrets[..., 1:] - regrets[..., :1]).mean(axis=0) / base
    errors = by_seed.std(axis=0, ddof=1) / len(by_seed) ** 0.5
    shares = zip(1 + by_seed.mean(axis=0), errors, strict=True)
    return [number(base, 2), *(f"{share:.2f} ± {error:.2f}" for share, error in shares)]


def _from_guesses(task: str, seed: int, data: Data) -> list[float]:
    work, (points, losses) = load(task, data), _sample(task, data)
    poor = points[np.random.default_rng(seed).choice(np.argsort(losses)[len(losses) // 2 :])]
    best = []
    for x0 in (None, work.defaults, poor):
        optimizer = declared(Build(), work, seed, x0=x0)
        for _ in range(3):
            optimizer.tell(X := optimizer.ask(5), work.evaluate(X))
        best.append(optimizer.best.y)
    return best


def defaults(seeds: range, data: Data) -> str:
    regrets = _regrets(_each(_from_guesses, _TUNING, seeds, data), _TUNING, data)
    rows = {kind: np.isin(_TUNING, tasks) for kind, tasks in (_KINDS | {"all": _TUNING}).items()}
    lines = [[kind, *_compared(regrets[chosen])] for kind, chosen in rows.items()]
    return table(["tasks", "regret with no x0", "from the defaults", "from a poor guess"], lines)


def _within_time(task: str, seed: int, data: Data) -> list[float]:
    work, best = load(task, data), []
    assert work.seconds is not None
    for tells_cost in (False, True):
        optimizer, losses = declared(Build(), work, seed), list[float]()
        left = _TRAININGS * work.seconds(_sample(task, data)[0]).mean()
        while len(losses) < 150:
            X = optimizer.ask()
            y, seconds = work.evaluate(X), work.seconds(X)
            if (left := left - seconds[0]) < 0 and losses:
                break
            optimizer.tell(X, y, cost=seconds if tells_cost else None)
            losses.append(y[0])
        best.append(min(losses))
    return best


def cost(seeds: range, data: Data) -> str:
    lines = []
    for kind in ("xgboost", "lcbench"):
        best = _each(_within_time, _KINDS[kind], seeds, data)
        lines.append([kind, *_compared(_regrets(best, _KINDS[kind], data))])
    return table(["tasks", "regret with no cost", "with it"], lines)


def _acidity(X: Array) -> Array:
    return 5 + 3 * X[:, 0] + 2 * np.sin(3 * X[:, 1]) - 2 * X[:, 2] * X[:, 3]


def _misses(size: int, seed: int, data: Data) -> list[float]:
    plain, aiming = (
        TSRSROptimizer([(0, 1)] * 4, direction=direction, seed=seed)
        for direction in ("minimize", CloseTo(7.4))
    )
    for _ in range(24 // size):
        plain.tell(X := plain.ask(size), abs(_acidity(X) - 7.4))
        aiming.tell(X := aiming.ask(size), _acidity(X))
    return [plain.pareto_front[0].y, abs(aiming.pareto_front[0].y - 7.4)]


def target(seeds: range, data: Data) -> str:
    sizes = (1, 4, 8)
    misses = _each(_misses, sizes, seeds, data).mean(axis=1)
    lines = [[size, *(number(m, 2) for m in row)] for size, row in zip(sizes, misses, strict=True)]
    return table(["batch", "minimising the distance", "with CloseTo"], lines)


def _on_plates(size: int, seed: int, data: Data) -> list[list[float]]:
    """Both ways: how far the last best yield, its mean on the way, and the mean fall below 100."""
    work, rng, regrets = load("arylation", data), np.random.default_rng(seed), []
    levels: Any = work.space["heat"]
    for is_chosen in (False, True):
        optimizer = declared(Build(), work, seed)
        for _ in range(48 // size):
            held = {"heat": rng.choice(levels.choices)}
            X = optimizer.ask(size, **{"same": "heat"} if is_chosen else {"fixed": held})
            optimizer.tell(X, work.evaluate(X))
        losses = np.array([each.y for each in optimizer.history])
        best = np.minimum.accumulate(losses)[size - 1 :: size]
        regrets.append([100 + best[-1], 100 + best[1:].mean(), 100 + losses.mean()])
    return regrets


def same(seeds: range, data: Data) -> str:
    sizes = (4, 8, 12)
    regrets = _each(_on_plates, sizes, range(seeds.start * 10, seeds.stop * 10), data)
    parts = dict(zip(sizes, regrets[:, None], strict=True)) | {"all": regrets}
    lines = [
        [size, *(cell for k in range(3) for cell in _compared(part[..., k]))]
        for size, part in parts.items()
    ]
    titles = [each for name in ("at the end", "on the way", "mean run") for each in (name, "same")]
    return table(["batch", *titles], lines)


def _on_a_grid(noise: float, seed: int, data: Data) -> list[float]:
    """Both recommendations' regrets, and the repeats that ``replicates`` made."""
    rng = np.random.default_rng(seed)
    centre, weights, found = rng.uniform(0, 3, 3), rng.uniform(0.5, 1.5, 3), []

    def height(X: Array) -> Array:
        return np.exp(-((X - centre) ** 2) @ weights / 8)

    top = height(np.array([*itertools.product(range(4), repeat=3)])).max()
    for replicates in (False, True):
        optimizer = TSRSROptimizer([Integer(0, 3)] * 3, seed=seed, replicates=replicates)
        for _ in range(16):
            optimizer.tell(X := optimizer.ask(4), rng.normal(-height(X), noise))
        best: Any = optimizer.recommend()
        found.append(top - height(best.x))
    return [*found, 64 - len({tuple(each.x) for each in optimizer.history})]


def replicates(seeds: range, data: Data) -> str:
    noises = (0, 0.05, 0.1, 0.2)
    found = _each(_on_a_grid, noises, range(seeds.start * 10, seeds.stop * 10), data)
    lines = [
        [noise, *(_compared(row[None, :, :2]) if noise else [0, "–"]), number(row[:, 2].mean(), 2)]
        for noise, row in zip(noises, found, strict=True)
    ]
    return table(["noise", "regret with no replicates", "with them", "repeats"], lines)


def _bound_and_gain(task: str, seed: int, data: Data) -> list[float]:
    work = load(task, data)
    optimizer = declared(Build(), work, seed)
    for done in range(5, 101, 5):
        optimizer.tell(X := optimizer.ask(5), work.evaluate(X))
        if done == 30:
            bound, best = optimizer.possible_gain(), optimizer.best.y
    return [bound, best - optimizer.best.y]


def _until_tolerance(tol: float, seed: int, data: Data) -> list[float]:
    centre = np.random.default_rng(seed).uniform(-3, 3, 3)
    found = minimize(lambda x: ((x - centre) ** 2).sum(), [(-5, 5)] * 3, tol=tol, seed=seed)
    return [found.nfev, found.fun]


def gain(seeds: range, data: Data) -> str:
    lines = []
    found = _each(_bound_and_gain, _TUNING, seeds, data)
    for kind, tasks in (_KINDS | {"all": _TUNING}).items():
        bounds, gains = found[np.isin(_TUNING, tasks)].T
        ratio = np.median(bounds) / np.median(gains)
        lines.append([kind, f"{(gains <= bounds).mean():.0%}", number(ratio, 2)])
    calls, regret = _each(_until_tolerance, [1e-3], seeds, data)[0].max(axis=0)
    return (
        table(["tasks", "runs within the bound", "median bound ÷ median gain"], lines)
        + f"\n\nOn a bowl of 3 inputs, `tol=1e-3` ends within {calls:.0f} evaluations, and within "
        + f"{number(regret, 2)} of the minimum."
    )


SECTIONS = {each.__name__: each for each in (defaults, cost, target, same, replicates, gain)}
