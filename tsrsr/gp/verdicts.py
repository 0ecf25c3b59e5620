"""What becomes of strays. A poor one is doubted, and a good one only once it has been retested."""

import math
from typing import NamedTuple

import numpy as np

from tsrsr.gp.data import Data, Hyperparameters
from tsrsr.gp.distances import squared_distances
from tsrsr.gp.subsets import relevant_distances
from tsrsr.support.arrays import Array

_NEAREST = 5  # the results that may be retests of a row


class Verdict(NamedTuple):
    doubted: list[int]
    hits: list[int]  # surprisingly good, and not retested yet

    @property
    def misleading(self) -> list[int]:
        """The rows that the model should not follow.

        Accidents go both ways. Where most strays are hits, the function has deep wells.
        """
        are_accidents = len(self.hits) <= len(self.doubted)
        return sorted(self.doubted + self.hits * are_accidents)


def verdict_on(data: Data, form: Hyperparameters, strays: list[int]) -> Verdict:
    if not strays:
        return Verdict([], [])
    rows, others = np.array(strays), np.delete(np.arange(len(data.y)), strays)
    nearest = others[relevant_distances(data, form.lengthscale, rows)[:, others].argmin(axis=1)]
    is_hit = (data.y[rows] > data.y[nearest]) & ~is_retested(data, rows, others)
    return Verdict(rows[~is_hit].tolist(), rows[is_hit].tolist())


def lone_hit(data: Data, doubted: list[int]) -> list[int]:
    """The best row, if it leads by more than the range of all the others.

    A flexible model can bend itself around one such value, which then is no stray.
    """
    if len(data.y) < data.config.reviewed_rows[0] or data.settings.noise_std is not None:
        return []
    worst, second, best = np.partition(data.y / 4, [0, -2, -1])[[0, -2, -1]]
    row = int(data.y.argmax())
    return [row] if best - second > second - worst and row not in doubted else []


def is_retested(data: Data, rows: Array, others: Array) -> Array:
    """Whether some of the others lie nearer to each row than chance would have put them.

    So a screen's neighbouring wells are no retest, however many they are.
    """
    (n, d), config = data.X.shape, data.config
    distance2 = np.sort(squared_distances(data.X[rows], data.X[others]), axis=1)[:, :_NEAREST]
    log_volume = d / 2 * np.log(np.pi * np.maximum(distance2, 1e-300)) - math.lgamma(d / 2 + 1)
    # The k-th nearest counts in a ball that expects k² times as many, which is no likelier.
    expected = config.chance_neighbour * np.arange(1, distance2.shape[1] + 1) ** 2
    is_near = (log_volume < np.log(expected / n)) & (distance2 < d * config.close**2)
    return np.asarray((is_near | (distance2 < config.same_place**2)).any(axis=1))
