"""How the model's prediction depends on each parameter, over the whole space."""

import numpy as np

from tsrsr.search.beliefs import Beliefs
from tsrsr.search.region import PoolRegion, Region
from tsrsr.search.restricted import RestrictedRegion
from tsrsr.search.sampling import uniform_points
from tsrsr.support.arrays import Array

_EVALUATIONS = 40_000  # of the model's mean, for all the importances
_SAMPLES = 256, 4096
_BACKGROUND, _GRID = 128, 25  # points that an effect averages over, and values that it is shown at


def _sample(region: Region, count: int, rng: np.random.Generator) -> Array:
    """Allowed points, whose inactive parameters have the values that they would take if active."""
    points = region.uniform(count, rng)
    points = points[region.allows(points)]
    if len(points) < _BACKGROUND:  # This search drops repeats, so it would slight a small branch.
        points = uniform_points(region, points[:0], count, 1, rng)
    points = points[rng.permutation(max(count, len(points)))[:count] % len(points)]
    if not region.space.conditions.spec:
        return points
    inactive = np.isnan(region.to_codes(points))
    return np.where(inactive, region.stretched(rng.random(points.shape)), points)


def _placed(region: Region, unit: Array, j: int) -> tuple[Array, Array]:
    """The points as they would be run with their values of parameter j, and which of them can be.

    In a mixture the other shares make room. Between a pool's rows, the model is asked all the same.
    """
    if isinstance(region, RestrictedRegion):
        return region.making_room(unit, j)
    return unit if isinstance(region, PoolRegion) else region.snap(unit), np.full(len(unit), True)


def importances(beliefs: Beliefs, region: Region, objective: int) -> dict[str, float]:
    """Total Sobol indices by Jansen's estimator, as shares of their sum."""
    space, model, rng = region.space, beliefs.objectives[objective], np.random.default_rng(0)
    varying = np.flatnonzero(space.sizes > 1)
    count = int(np.clip(_EVALUATIONS // (1 + len(varying)), *_SAMPLES))
    points, others = _sample(region, count, rng), _sample(region, count, rng)

    base = model.bounded_mean(space.features(_placed(region, points, 0)[0]))
    totals = np.zeros(len(space.names))
    size = np.ptp(base) or 1.0
    for j in varying.tolist():
        redrawn = points.copy()
        redrawn[:, j] = others[:, j]
        moved, possible = _placed(region, redrawn, j)
        changes = (model.bounded_mean(space.features(moved)) - base)[possible] / size
        totals[j] = changes @ changes / max(len(changes), 1)
    if not totals.any():  # Nothing is seen to matter, so nothing matters more.
        totals[space.modelled] = 1.0
    return {
        space.names[j]: float(totals[j] / totals.sum()) for j in np.argsort(-totals, kind="stable")
    }


def effect(beliefs: Beliefs, region: Region, j: int, objective: int) -> tuple[Array, Array, Array]:
    """Codes of parameter j, and at each the mean prediction over the points where it is active."""
    space, model, encoder = region.space, beliefs.objectives[objective], region.encoders[j]
    if encoder.size <= _GRID or not space.numeric[j]:
        grid = encoder.codes()
    else:
        grid = np.unique(encoder.from_quantile(np.linspace(0, 1, _GRID)))
    points = _sample(region, 4 * _BACKGROUND, np.random.default_rng(0))
    points = points[~np.isnan(region.to_codes(_placed(region, points, j)[0])[:, j])][:_BACKGROUND]
    found = []
    for code in grid.tolist():
        points[:, j] = space.encoders[j].to_unit(np.array(code))
        moved, possible = _placed(region, points, j)
        if possible.any():
            features = space.features(moved[possible])
            mean, std = model.bounded_mean(features), model.predict(features)[1]
            found.append((code, mean.mean(), np.median(std)))
    codes, means, stds = np.reshape(found, (-1, 3)).T
    return codes, means, stds
