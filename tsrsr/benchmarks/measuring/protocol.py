"""One run: a method on a problem at a seed."""

import time
import warnings
import zlib
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from tsrsr.benchmarks.methods.catalogue import METHODS
from tsrsr.benchmarks.problems.catalogue import PROBLEMS
from tsrsr.benchmarks.problems.extensions import hypervolume
from tsrsr.benchmarks.problems.functions import Array
from tsrsr.benchmarks.problems.task import MethodFactory, Task, random_points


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
    seconds: float  # CPU time of this process in ask and tell.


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
) -> Result:
    """Run on one thread. ``make(task, seed)`` builds a method that has no entry in `METHODS`."""
    protocol = PROBLEMS[problem]
    batch_size = batch_size or protocol.batch_sizes[0]
    rounds = rounds or protocol.rounds(batch_size)
    instance_rng, initial_rng, noise_rng = streams(problem, seed)
    task = protocol.build(instance_rng)
    optimizer = (make or METHODS[method].make)(task, seed)
    points = random_points(task.space, protocol.n_initial, initial_rng)
    batches, seconds = [], 0.0

    # The peers warn about their own fits at nearly every step.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for round_ in range(rounds + 1):
            values = task.evaluate(points)
            constraints = task.constraints(points) if task.constraints else None
            feasible = True if constraints is None else np.all(constraints <= 0, axis=1)
            batches.append(values[feasible & ~np.isnan(values).reshape(len(points), -1).any(1)])
            if round_ < rounds:
                observed = values + protocol.noise_std * noise_rng.normal(size=values.shape)
                start = time.process_time()
                optimizer.tell(points, observed, constraints=constraints)
                points = optimizer.ask(batch_size)
                seconds += time.process_time() - start

    best, total = _score(task, batches)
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
