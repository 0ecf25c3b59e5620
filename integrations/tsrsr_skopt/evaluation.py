"""Evaluating a batch of points, here or in joblib's workers."""

import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from joblib import Parallel, delayed

from tsrsr.run.evaluation import plain
from tsrsr_skopt.space import Point


class WorkerTraceback(Exception):
    """Shows where in a worker the objective raised."""


@dataclass
class _Failure:
    error: Exception
    traceback: str


def evaluate(
    func: Callable[[Point], Any], points: list[Point], n_jobs: int
) -> Iterator[tuple[Point, Any]]:
    """Yield each point with its value, in order. One job evaluates only as far as is read."""
    if n_jobs == 1:
        yield from ((point, plain(func(point))) for point in points)
        return
    outcomes = Parallel(n_jobs, return_as="generator")(delayed(_attempt)(func, p) for p in points)
    failures = []
    for point, outcome in zip(points, outcomes, strict=True):
        if isinstance(outcome, _Failure):
            failures.append(outcome)
        else:
            yield point, outcome
    # Only now, so that the callbacks have seen, and saved, the rest of the batch.
    if failures:
        raise failures[0].error from WorkerTraceback(failures[0].traceback)


def _attempt(func: Callable[[Point], Any], point: Point) -> Any:
    try:
        return plain(func(point))
    except Exception as error:
        return _Failure(error, traceback.format_exc())
