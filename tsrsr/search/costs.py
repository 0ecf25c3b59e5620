"""The goal where evaluations differ in cost: the most chance of reaching f* for what is spent.

The plain rule picks the point most likely to exceed f*, for that chance is Φ(−ratio). This goal
divides the chance by the cost, so with equal costs the picks are the same. The cost joins the
outputs as one more, which has σ = 1 and f* = 0, so that its ratio is the logarithm of the cost.
"""

from collections.abc import Iterator

import numpy as np

from tsrsr.gp.model import Model
from tsrsr.search.batch import Batch
from tsrsr.search.front import log_miss
from tsrsr.search.maximum import Maximum
from tsrsr.search.rule import Goal
from tsrsr.support.arrays import Array


class PerCost:
    def __init__(self, goal: Goal):
        self._goal = goal
        self._loss = log_miss if isinstance(goal, Maximum) else goal.loss

    def draw_optima(self, batch: Batch, rng: np.random.Generator) -> Iterator[Array]:
        return (np.append(f_star, 0.0) for f_star in self._goal.draw_optima(batch, rng))

    def loss(self, ratio: Array) -> tuple[Array, Array]:
        loss, slope = self._loss(ratio[..., :-1])
        log_cost = ratio[..., -1:]
        return np.concatenate([loss, log_cost], -1), np.concatenate([slope, 0 * log_cost + 1], -1)


class Cheapness:
    """−log(1 + cost ÷ overhead) at some candidates, as a belief that nothing changes.

    ``model`` is of the logarithm of the cost. Without an overhead, a useless point would win if
    only it were cheap enough.
    """

    def __init__(self, model: Model, log_overhead: float, points: Array):
        self._model, self._log_overhead = model, log_overhead
        self.mean = -np.logaddexp(0, model.unwarp(model.mean(points)) - log_overhead)
        self.std = self.variance = np.ones(len(points))
        self._scale = float(model.unwarp(np.array(1.0)) - model.unwarp(np.array(0.0)))

    def sample(self, indices: Array, count: int, rng: np.random.Generator) -> Array:
        return np.tile(self.mean[indices], (count, 1))

    def conditioned(self, capacity: int) -> "Cheapness":
        return self

    def add(self, points: Array) -> None:
        pass

    def at(self, x: Array) -> tuple[float, float, Array, Array]:
        mean, gradient = self._model.posterior.mean_with_gradient(x)
        value = float(np.logaddexp(0, self._model.unwarp(np.array(mean)) - self._log_overhead))
        return -value, 1.0, np.expm1(-value) * self._scale * gradient, np.zeros(len(x))
