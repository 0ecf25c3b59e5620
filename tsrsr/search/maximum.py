"""The paper's goal: the maximum of one objective."""

import numpy as np

from tsrsr.config import Config
from tsrsr.search.batch import Batch
from tsrsr.search.surrogate import Joint
from tsrsr.support.arrays import Array


class Maximum:
    def __init__(self, config: Config):
        self._config = config

    def draw_optima(self, batch: Batch, rng: np.random.Generator) -> Array:
        return sample_maxima(batch.joints[0], batch.size, self._config, rng)

    def loss(self, ratio: Array) -> tuple[Array, float]:
        return ratio, 1.0


def sample_maxima(joint: Joint, count: int, config: Config, rng: np.random.Generator) -> Array:
    """Maxima of independent posterior draws, each redrawn until it is above the largest mean.

    Should one fail every redraw, the largest mean plus the standard deviation there stands in.
    """
    top, among = joint.mean.argmax(), contenders(joint.mean, joint.std, config.contenders)
    maxima = np.full(count, -np.inf)
    for _ in range(1 + config.max_redraws):
        low = maxima <= joint.mean[top]
        if not low.any():
            break
        maxima[low] = joint.sample(among, int(low.sum()), rng).max(axis=1)
    return np.where(maxima > joint.mean[top], maxima, joint.mean[top] + joint.std[top])


def contenders(mean: Array, std: Array, count: int) -> Array:
    """Indices of the candidates that can plausibly hold a draw's maximum.

    They take turns from the top of three rankings, so that the many near-equal candidates
    around the best point cannot crowd out the uncertain ones far away.
    """
    if len(mean) <= count:
        return np.arange(len(mean))
    rankings = np.column_stack([np.argsort(-mean - width * std) for width in (0.0, 1.5, 3.0)])
    turns = rankings[:count].ravel()
    return turns[np.sort(np.unique(turns, return_index=True)[1])[:count]]
