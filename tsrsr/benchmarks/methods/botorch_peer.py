"""BoTorch's default GP with qLogEI, maximised over the whole batch at once."""

import numpy as np
import torch
from botorch.acquisition import qLogExpectedImprovement
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from gpytorch.mlls import ExactMarginalLogLikelihood

from tsrsr import Categorical
from tsrsr.benchmarks.problems.functions import Array
from tsrsr.benchmarks.problems.task import FailuresAsWorst, Point, Task, from_unit, to_unit


class BotorchPeer:
    """Works in the unit cube, with integers rounded and categories one-hot."""

    def __init__(self, task: Task, seed: int) -> None:
        torch.set_num_threads(1)
        self._space = task.space
        self._rng = np.random.default_rng(seed)
        self._rows: list[list[float]] = []
        self._values: list[float] = []
        self._fill = FailuresAsWorst()

    def ask(self, n: int) -> list[Point]:
        X = torch.tensor(self._rows, dtype=torch.float64)
        gains = -torch.tensor(self._values, dtype=torch.float64)[:, None]
        cube = torch.stack([torch.zeros_like(X[0]), torch.ones_like(X[0])])
        with torch.random.fork_rng():
            torch.manual_seed(int(self._rng.integers(2**31)))
            model = SingleTaskGP(X, gains)
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            improvement = qLogExpectedImprovement(model, best_f=gains.max())
            batch, _ = optimize_acqf(improvement, cube, q=n, num_restarts=10, raw_samples=512)
        return [self._decode(row) for row in batch.tolist()]

    def tell(self, points: list[Point], y: Array, *, constraints: Array | None) -> None:
        self._rows += [self._encode(point) for point in points]
        self._values += self._fill(y).tolist()

    def _encode(self, point: Point) -> list[float]:
        row = []
        for name, dimension in self._space.items():
            if isinstance(dimension, Categorical):
                row += [float(point[name] == choice) for choice in dimension.choices]
            else:
                row.append(to_unit(dimension, point[name]))
        return row

    def _decode(self, row: list[float]) -> Point:
        columns = iter(row)
        point = {}
        for name, dimension in self._space.items():
            if isinstance(dimension, Categorical):
                weights = [next(columns) for _ in dimension.choices]
                point[name] = dimension.choices[int(np.argmax(weights))]
            else:
                point[name] = from_unit(dimension, next(columns))
        return point
