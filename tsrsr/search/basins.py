"""Clusters the observations into basins, and notices those that are solved."""

from dataclasses import dataclass

import numpy as np

from tsrsr.config import Config
from tsrsr.gp.distances import squared_distances
from tsrsr.gp.subsets import relevance
from tsrsr.support.arrays import Array


@dataclass(frozen=True)
class SolvedBasins:
    members: Array  # a mask of the observations in them
    core: Array  # weighted features of the members that beat everything outside
    weights: Array
    radius: float

    def outside(self, features: Array) -> Array:
        nearest = squared_distances(features * self.weights, self.core).min(axis=1)
        return np.asarray(nearest > self.radius**2)


def solved_basins(
    X: Array, y: Array, lengthscale: Array, initial: Array, config: Config
) -> SolvedBasins | None:
    """The solved basins, if the best one is among them and there is somewhere else to look.

    ``lengthscale`` has an entry for each feature, and ``initial`` holds the first values told.
    """
    order, count = np.argsort(-y, kind="stable"), config.agreeing
    y = y[order] / 2  # Halves, so that no difference overflows.
    disagreement, spread = _disagreement(y, count), y[0] - y[-1]
    if disagreement > max(config.pit_agreement, config.funnel_agreement) * spread:
        return None
    low, middle, high = np.quantile(initial / 2, [0.25, 0.5, 0.75])
    is_pit = (y[0] - middle) / config.pit_depth > high - low
    agreement = config.pit_agreement if is_pit else config.funnel_agreement
    if disagreement > agreement * spread:
        return None

    weights = relevance(lengthscale)
    d = weights @ weights
    # A little under the spacing of 15 random points in the dimensions that matter.
    radius = 0.29 * d**0.5 * 15 ** (-1 / d)
    points = X[order] * weights
    peak_of = _peaks(points, radius)
    sizes = np.bincount(peak_of)
    unsolved = [
        peak
        for peak in np.flatnonzero(sizes)[1:]
        if sizes[peak] < count
        or _disagreement(y[peak_of == peak], count)
        > max(config.runner_up_agreement * (y[0] - y[peak]), agreement * (y[peak] - middle))
    ]
    # The lead is over the third, as the first two may be outlying flanks of the best basin.
    disagreement = _disagreement(y[peak_of == 0], count)
    if len(unsolved) < 3 or disagreement > agreement * (y[0] - y[unsolved[2]]):
        return None
    inside = ~np.isin(peak_of, unsolved)
    core = points[inside & (y >= y[unsolved[0]])]
    return SolvedBasins(inside[np.argsort(order)], core, weights, radius)


def _disagreement(y: Array, count: int) -> float:
    """The spread of the ``count`` best distinct values, which are sorted from best to worst."""
    lower = y[1:][y[1:] < y[:-1]]
    return float(y[0] - lower[count - 2]) if len(lower) >= count - 1 else np.inf


def _peaks(points: Array, radius: float) -> Array:
    """Where each point ends up by stepping to the nearest better one within the radius.

    The points are sorted from best to worst.
    """
    distance2 = squared_distances(points, points)
    distance2[~np.tri(len(points), k=-1, dtype=bool)] = np.inf
    step = np.where(distance2.min(axis=1) < radius**2, distance2.argmin(axis=1), range(len(points)))
    while (step != step[step]).any():
        step = step[step]
    return step
