"""Made-up learning curves, in shapes that mislead a rule for stopping early.

Each has three parameters between 0 and 1, and its results span about 0.5. ``a`` and ``c`` set how
good a run can get, and ``b`` sets the curve's shape.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tsrsr import Real
from tsrsr.benchmarks.problems.task import Point
from tsrsr.benchmarks.problems.work import Report, Work
from tsrsr.support.arrays import Array

_EPOCHS = np.arange(1, 25)


class Training(NamedTuple):
    values: Array
    result: float | None = None  # if it is not the last value
    steps: Array | None = None  # if they are not 1, 2, 3 and so on


def _plain(floor: float, b: float, rng: np.random.Generator) -> Training:
    return Training(floor + 0.5 * (b - 0.6) ** 2 + 0.5 / _EPOCHS)


def _tuned_epochs(floor: float, b: float, rng: np.random.Generator) -> Training:
    epochs = np.arange(1, 6 + int(40 * b))
    return Training(floor + 1 / epochs[-1] + 0.25 * (1 + np.cos(np.pi * epochs / epochs[-1])))


def _updates(floor: float, b: float, rng: np.random.Generator) -> Training:
    return Training(floor - 0.15 * b + 1 / _EPOCHS, steps=_EPOCHS * int(20 * 30**b))


def _lowered_rate(floor: float, b: float, rng: np.random.Generator) -> Training:
    return Training(floor - 0.2 * b + 0.5 / _EPOCHS + 0.5 * b * (_EPOCHS < 17))


def _best_epoch(floor: float, b: float, rng: np.random.Generator) -> Training:
    values = _plain(floor, b, rng).values + rng.exponential(0.02, len(_EPOCHS)) ** 0.5
    return Training(values, values.min())


def _flat_start(floor: float, b: float, rng: np.random.Generator) -> Training:
    since = np.maximum(_EPOCHS - 2 - 12 * b, 0)
    end = floor + 0.3 * (b - 0.7) ** 2
    return Training(end + (1 - end) * np.exp(-since / 2))


def _accuracy(floor: float, b: float, rng: np.random.Generator) -> Training:
    errors = _plain(floor, b, rng).values
    return Training(1 - errors, errors[-1])


def _sparse_validation(floor: float, b: float, rng: np.random.Generator) -> Training:
    validated = (_EPOCHS % 6 == 0) | (_EPOCHS == 1)
    return Training(np.where(validated, _plain(floor, b, rng).values, np.nan))


def _overfitting(floor: float, b: float, rng: np.random.Generator) -> Training:
    """The quickest learners lead for half of the training, and then turn up."""
    rise = 0.3 * b**2 * (_EPOCHS / _EPOCHS[-1]) ** 3
    return Training(floor + 0.6 * np.exp(-_EPOCHS * (0.1 + 0.6 * b)) + rise)


def _double_descent(floor: float, b: float, rng: np.random.Generator) -> Training:
    """The widest models get worse in the middle, and end best."""
    hump = 0.4 * b * np.exp(-(((_EPOCHS - 9) / 5) ** 2))
    return Training(floor - 0.15 * b + 0.5 / _EPOCHS + hump)


def _patience(floor: float, b: float, rng: np.random.Generator) -> Training:
    """A run ends itself after three epochs without a gain. Slow ones end best."""
    epochs = np.arange(1, 61)
    values = floor - 0.15 * b + 0.6 * np.exp(-epochs / (1.5 + 8 * b)) + rng.normal(0, 0.004, 60)
    best = np.minimum.accumulate(values)
    end = min([*np.flatnonzero(best[3:] == best[:-3]) + 4, 60])
    return Training(values[:end], best[end - 1])


def _folds(floor: float, b: float, rng: np.random.Generator) -> Training:
    """Each of three folds counts its steps from 1, and the first is the hardest."""
    curve = floor + 0.5 * (b - 0.6) ** 2 + 0.5 / _EPOCHS[:8]
    folds = curve + rng.normal([0.1, 0, -0.1], 0.005)[:, None]
    return Training(folds.ravel(), folds[:, -1].mean(), np.tile(_EPOCHS[:8], 3))


SHAPES: dict[str, Callable[[float, float, np.random.Generator], Training]] = {
    shape.__name__.strip("_").replace("_", "-"): shape
    for shape in (
        *(_plain, _tuned_epochs, _updates, _lowered_rate, _best_epoch, _flat_start, _accuracy),
        *(_sparse_validation, _overfitting, _double_descent, _patience, _folds),
    )
}


def shape(name: str) -> Work:
    def reports(point: Point) -> Iterator[Report]:
        a, b, c = (point[each] for each in "abc")
        rng = np.random.default_rng(np.array([a, b, c], dtype=float).view(np.uint64))
        values, result, steps = SHAPES[name](
            0.3 + 0.5 * (a - 0.3) ** 2 + 0.3 * (c - 0.7) ** 2, b, rng
        )
        results = [math.nan] * (len(values) - 1) + [values[-1] if result is None else result]
        counted = range(1, len(values) + 1) if steps is None else steps.tolist()
        return map(Report, counted, values.tolist(), map(float, results))

    def evaluate(points: list[Point]) -> Array:
        return np.array([[*reports(point)][-1].result for point in points])

    return Work(
        {each: Real(0, 1) for each in "abc"},
        evaluate,
        20_000,
        reports=reports,
        n_steps=len(_EPOCHS),
    )
