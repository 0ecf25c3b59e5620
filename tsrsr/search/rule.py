"""The TS-RSR rule: Algorithm 1 of Ren and Li. Like the paper, it maximises."""

from collections.abc import Callable
from functools import partial

import numpy as np

from tsrsr.gp.joint import JointPosterior
from tsrsr.search.batch import Batch
from tsrsr.support.arrays import Array

# A rule makes the given number of picks on a batch.
Rule = Callable[[Batch, int, np.random.Generator], None]

CONTENDERS = 160  # candidates in a joint draw
MAX_REDRAWS = 20


def ts_rsr(batch: Batch, size: int, rng: np.random.Generator) -> None:
    """x_i = argmin (f*_i − μ(x)) / σ(x | pending points, x_1 … x_i−1)."""
    for f_star in sample_maxima(batch.joint, size, rng):
        batch.take_best(partial(regret_to_sigma, f_star))


def regret_to_sigma(f_star: float | Array, mean: Array, std: Array) -> tuple[Array, Array, Array]:
    """The ratio, and its derivatives in μ and σ."""
    ratio = (f_star - mean) / std
    return ratio, -1 / std, -ratio / std


def sample_maxima(joint: JointPosterior, count: int, rng: np.random.Generator) -> Array:
    """Maxima of independent posterior draws, each redrawn until it is above the largest mean.

    A draw passes at least half the time. Should one fail every redraw, the largest mean plus
    the standard deviation at its place stands in.
    """
    top, among = (
        joint.mean.argmax(),
        contenders(joint.mean, joint.std),
    )
    maxima = np.full(count, -np.inf)
    for _ in range(1 + MAX_REDRAWS):
        low = maxima <= joint.mean[top]
        if not low.any():
            break
        maxima[low] = joint.sample(among, int(low.sum()), rng).max(axis=1)
    return np.where(maxima > joint.mean[top], maxima, joint.mean[top] + joint.std[top])


def contenders(mean: Array, std: Array, count: int = CONTENDERS) -> Array:
    """Indices of the candidates that can plausibly hold a draw's maximum.

    They take turns from the top of three rankings, so that the many near-equal candidates
    around the best point cannot crowd out the uncertain ones far away.
    """
    if len(mean) <= count:
        return np.arange(len(mean))
    rankings = np.column_stack([np.argsort(-mean - width * std) for width in (0.0, 1.5, 3.0)])
    turns = rankings[:count].ravel()
    return turns[np.sort(np.unique(turns, return_index=True)[1])[:count]]
