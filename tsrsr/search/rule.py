"""The TS-RSR rule: Algorithm 1 of Ren and Li. Like the paper, it maximises."""

from collections.abc import Iterable
from functools import partial
from typing import Any, Protocol

import numpy as np

from tsrsr.search.batch import Batch
from tsrsr.support.arrays import Array


class Goal(Protocol):
    """What is drawn and what is scored. The last axis of each array runs over the outputs."""

    def draw_optima(self, batch: Batch, rng: np.random.Generator) -> Iterable[Array]:
        """f* for each pick of the batch, each from a posterior draw of its own."""

    def loss(self, ratio: Array) -> tuple[Array, Any]:
        """What each output's ratio adds to a point's score, and the derivative of that."""


def ts_rsr(goal: Goal, batch: Batch, rng: np.random.Generator) -> None:
    """x_i = argmin (f*_i − μ(x)) / σ(x | pending points, x_1 … x_i−1)."""
    for f_star in goal.draw_optima(batch, rng):
        batch.take_best(partial(regret_to_sigma, goal, f_star))


def regret_to_sigma(goal: Goal, f_star: Array, mean: Array, std: Array) -> tuple[Array, ...]:
    """The score, and its derivatives in μ and σ."""
    ratio = (f_star - mean) / std
    loss, slope = goal.loss(ratio)
    return loss, slope * (-1 / std), slope * (-ratio / std)
