"""scikit-optimize's GP optimiser, with its defaults. Batches come from its constant liar."""

from typing import Any

import numpy as np
import skopt

from tsrsr import Categorical, Integer, Real
from tsrsr.benchmarks.problems.functions import Array
from tsrsr.benchmarks.problems.task import FailuresAsWorst, Point, Task


def _dimension(dimension: Real | Integer | Categorical) -> Any:
    if isinstance(dimension, Categorical):
        return skopt.space.Categorical(dimension.choices)
    kind = skopt.space.Integer if isinstance(dimension, Integer) else skopt.space.Real
    return kind(dimension.low, dimension.high, prior="log-uniform" if dimension.log else "uniform")


class SkoptPeer:
    def __init__(self, task: Task, seed: int) -> None:
        self._names = list(task.space)
        dimensions = [_dimension(dimension) for dimension in task.space.values()]
        # Its default model, from the same draw. On scikit-learn 1.10 it fails to build this itself.
        rng = np.random.RandomState(seed)
        model = skopt.utils.cook_estimator("GP", dimensions, random_state=rng.randint(2**31 - 1))
        self._optimizer = skopt.Optimizer(dimensions, model, random_state=rng)
        self._fill = FailuresAsWorst()

    def ask(self, n: int) -> list[Point]:
        # ask(n_points=1) would refit twice for nothing.
        rows = self._optimizer.ask(n_points=n) if n > 1 else [self._optimizer.ask()]
        plain = [[v.item() if hasattr(v, "item") else v for v in row] for row in rows]
        return [dict(zip(self._names, row, strict=True)) for row in plain]

    def tell(self, points: list[Point], y: Array, *, constraints: Array | None) -> None:
        rows = [[point[name] for name in self._names] for point in points]
        self._optimizer.tell(rows, self._fill(y).tolist())
