"""Choosing the observations that stand in for all of them."""

import numpy as np

from tsrsr.gp.data import Data
from tsrsr.gp.distances import squared_distances, squared_norms
from tsrsr.support.arrays import Array


def relevance(lengthscale: Array) -> Array:
    """A weight for each feature: 1 for those that matter most, and less for the smoother ones."""
    return np.minimum(1.0, 2 * lengthscale.min() / lengthscale)


def relevant_distances(data: Data, lengthscale: Array, rows: Array) -> Array:
    """Squared, from these rows to all others, as shares of the diagonal of what matters."""
    weights = relevance(lengthscale[data.groups])
    points = data.X * (weights / np.linalg.norm(weights))
    distance2 = squared_distances(points[rows], points)
    distance2[np.arange(len(rows)), rows] = np.inf
    return distance2


def farthest_first(points: Array, distance2: Array, count: int) -> Array:
    """Indices of points, each the farthest from all before it.

    ``distance2`` holds each point's squared distance to what is covered at the start.
    """
    distance2, norms = distance2.copy(), squared_norms(points)
    chosen = np.empty(count, dtype=int)
    for i in range(count):
        chosen[i] = j = distance2.argmax()
        np.minimum(distance2, norms - 2 * (points @ points[j]) + norms[j], out=distance2)
        distance2[j] = -np.inf
    return chosen


def representatives(data: Data, lengthscale: Array, limit: int) -> Array:
    """At most ``limit`` rows: the best, their neighbours, the newest, and a cover of the rest.

    Few are chosen for their value, which would favour lucky noise.
    """
    n = len(data.y)
    if n <= limit:
        return np.arange(n)
    kept = np.zeros(n, dtype=bool)
    best = np.argsort(-data.y, kind="stable")[: limit // 20]
    kept[best] = True
    points = data.X / lengthscale[data.groups]
    distance2 = squared_distances(points, points[best[:1]])[:, 0]
    kept[np.argsort(distance2, kind="stable")[: limit // 4]] = True
    kept[np.flatnonzero(~kept)[-(limit // 5) :]] = True
    rest = np.flatnonzero(~kept)
    rest = rest[:: 1 + len(rest) // (10 * limit)]  # This bounds the cost of the cover.
    kept[rest[farthest_first(points[rest], distance2[rest], limit - int(kept.sum()))]] = True
    return np.flatnonzero(kept)
