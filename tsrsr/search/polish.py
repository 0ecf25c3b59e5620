"""Improves a candidate by gradient steps."""

from collections.abc import Callable

import numpy as np

from tsrsr.search.descent import descend
from tsrsr.search.region import Region
from tsrsr.support.arrays import Array

_BISECTIONS = 12
_ROUNDING = 1e-14  # of a coordinate between 0 and 1


def polish(
    objective: Callable[[Array], tuple[float, Array]],
    start: Array,
    region: Region,
    stride: Array,
    allows: Callable[[Array], Array],
    evaluations: int,
) -> Array:
    """Lower ``objective`` by gradient steps from a point, staying where allowed.

    The objective takes features, and is scaled to about 1. ``stride`` is a sensible first step for
    each parameter.
    """
    columns, space = region.polished, region.space
    x = space.features(start[None])[0]
    slots = np.searchsorted(space.feature_columns, columns)
    origin, stride, tangent = x[slots], stride[columns], region.tangent(start)

    def on_face(vector: Array) -> Array:
        return vector if tangent is None else tangent @ vector

    def along(steps: Array) -> tuple[float, Array]:
        x[slots] = origin + on_face(steps * stride)
        value, gradient = objective(x)
        return value, on_face(gradient[slots]) * stride

    floor, ceiling, here = region.low[columns], region.high[columns], start[columns]
    low, high = np.minimum(floor - here, 0) / stride, np.minimum(here - ceiling, 0) / -stride
    steps = descend(along, low, high, evaluations, region.config.polish_tolerance)
    end = start.copy()
    # A point on a bound must be exactly on it, or it would not be known when it came up again.
    moved = here + on_face(steps * stride)
    for bound in (floor, ceiling):
        moved = np.where(abs(moved - bound) < _ROUNDING, bound, moved)
    end[columns] = moved
    point = _last_allowed(start, end, region, allows)
    if (point == end).all():
        return point
    # Rounding a discrete parameter, or backing off to a boundary, can undo the gain.
    before, after = (
        objective(features)[0] for features in space.features(np.array([start, point]))
    )
    return point if after < before else start


def _last_allowed(
    start: Array, end: Array, region: Region, allows: Callable[[Array], Array]
) -> Array:
    point = region.snap(end[None])
    if allows(point)[0]:
        return point[0]
    best = start
    for _ in range(_BISECTIONS):
        middle = (start + end) / 2
        point = region.snap(middle[None])
        if allows(point)[0]:
            start, best = middle, point[0]
        else:
            end = middle
    return best
