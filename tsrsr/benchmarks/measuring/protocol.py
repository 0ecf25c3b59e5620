"""One run: a method on a problem at a seed."""

import time
import warnings
import zlib
from dataclasses import dataclass
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from tsrsr.benchmarks.methods.builds import Build
from tsrsr.benchmarks.methods.registry import METHODS
from tsrsr.benchmarks.problems.catalogue import PROBLEMS
from tsrsr.benchmarks.problems.extensions import hypervolume
from tsrsr.benchmarks.problems.functions import Array
from tsrsr.benchmarks.problems.task import (
    Method,
    MethodFactory,
    Point,
    Problem,
    Task,
    random_points,
)


@dataclass(frozen=True)
class Result:
    """What is kept of a run. Values are regrets, or losses where the minimum is unknown."""

    problem: str
    method: str
    seed: int
    batch_size: int
    rounds: int
    minimum_known: bool
    best: list[float]  # After the initial points, then after each round; inf until one counts.
    total: float  # Summed over the evaluations that count, after the initial points.
    lost: int  # Failed or infeasible evaluations after the initial points. These don't count.
    seconds: float  # CPU time of this process in ask, tell and recommend.


def streams(problem: str, seed: int) -> list[np.random.Generator]:
    """Generators for the instance, the initial points and the noise, whatever the method."""
    root = np.random.SeedSequence([seed, zlib.crc32(problem.encode())])
    return [np.random.default_rng(child) for child in root.spawn(3)]


def run_one(
    problem: str,
    method: str,
    seed: int,
    batch_size: int | None = None,
    rounds: int | None = None,
    *,
    make: MethodFactory | None = None,
    build: Build | None = None,
) -> Result:
    """Run on one thread. ``make(task, seed)`` builds a method that has no entry in `METHODS`."""
    protocol = PROBLEMS[problem]
    batch_size = batch_size or protocol.batch_sizes[0]
    rounds = rounds or protocol.rounds(batch_size)
    instance_rng, initial_rng, noise_rng = streams(problem, seed)
    task = protocol.build(instance_rng)
    make = make or partial(METHODS[method].makers[protocol.kind], build or Build())
    optimizer = make(task, seed)
    points = random_points(task.space, protocol.n_initial, initial_rng)
    batches = [] if points else [np.empty((0, len(task.reference)) if task.reference else 0)]
    recommended, seconds = [np.inf] * len(batches), 0.0
    told: list[tuple[float, Point]] = []

    # The peers warn about their own fits at nearly every step.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while len(batches) <= rounds:
            start = time.process_time()
            points = optimizer.ask(batch_size) if batches else points
            seconds += time.process_time() - start
            values = task.evaluate(points)
            constraints = task.constraints(points) if task.constraints else None
            feasible = True if constraints is None else np.all(constraints <= 0, axis=1)
            batches.append(values[feasible & ~np.isnan(values).reshape(len(points), -1).any(1)])
            if len(batches) <= rounds or protocol.judges_recommendation:
                observed = values + _noise(protocol, values.shape, noise_rng)
                start = time.process_time()
                optimizer.tell(points, observed, constraints=constraints)
                seconds += time.process_time() - start
            if protocol.judges_recommendation:
                told += zip(observed.tolist(), points, strict=True)
                start = time.process_time()  # It may make the fit that the next ask uses.
                point = _recommendation(optimizer, told)
                seconds += time.process_time() - start
                recommended.append(float(task.evaluate([point])[0]) - (task.minimum or 0.0))

    best, total = _score(task, batches)
    best = recommended if protocol.judges_recommendation else best
    return Result(
        problem,
        method,
        seed,
        batch_size,
        rounds,
        minimum_known=task.minimum is not None,
        best=[_rounded(value) for value in best],
        total=_rounded(total),
        lost=rounds * batch_size - sum(map(len, batches[1:])),
        seconds=round(seconds, 3),
    )


def _noise(protocol: Problem, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    noise = rng.normal(size=shape)
    if protocol.wrong_share:
        return noise * np.where(rng.random(shape) < protocol.wrong_share, 3.0, protocol.noise_std)
    return noise * protocol.noise_std


def _recommendation(method: Method, told: list[tuple[float, Point]]) -> Point:
    """A method that can't recommend a point stands by its best reading."""
    recommend = getattr(method, "recommend", None)
    return recommend().x if recommend else min(told, key=lambda pair: pair[0])[1]


def _score(task: Task, batches: list[Array]) -> tuple[list[float], float]:
    offset = task.minimum or 0.0
    so_far = [np.concatenate(batches[: i + 1]) for i in range(len(batches))]
    if task.reference:
        # No single evaluation has a regret here, so the total is over the rounds.
        gaps = [-hypervolume(values, task.reference) - offset for values in so_far]
        return gaps, sum(gaps[1:])
    best = [float(np.min(values, initial=np.inf)) - offset for values in so_far]
    return best, float(np.sum(np.concatenate(batches[1:]) - offset))


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
