"""Gathers the candidates for one state of the data, and the models' posteriors there."""

from collections.abc import Callable

import numpy as np

from tsrsr.gp.joint import JointPosterior
from tsrsr.gp.model import Model
from tsrsr.history.observations import non_dominated
from tsrsr.search.batch import Candidates
from tsrsr.search.polish import polish
from tsrsr.search.region import Region, distinct
from tsrsr.search.sampling import WHOLE_REGION, uniform_points
from tsrsr.search.surrogates import Surrogates
from tsrsr.support.arrays import Array

_GLOBAL, _LOCAL = 256, 384  # candidates
_ANCHORS = 5
_FRONT_ANCHORS = 40


def gather_candidates(
    surrogates: Surrogates, region: Region, taken: Array, needed: int, rng: np.random.Generator
) -> Candidates:
    """Candidates of which at least ``needed`` are untried, if the region has that many left."""
    space, results = surrogates.space, surrogates.results
    models = surrogates.objectives + surrogates.constraints
    scale = np.ones(len(space.names))
    scale[space.group_columns] = np.min([model.lengthscale for model in models], axis=0)
    values = results.y[surrogates.usable & results.eligible & ~surrogates.suspects]

    def allows(unit: Array) -> Array:
        return region.allows(unit) & surrogates.worth_trying(unit)

    points = uniform_points(region, taken, max(_GLOBAL, needed), needed, rng)
    if region.size > WHOLE_REGION:
        anchors = _anchors(surrogates, rng)
        if len(models) == 1 and len(region.polished):
            start = region.snap(anchors[:1])[0]
            anchors = np.vstack([_peak(models[0], start, region, scale, allows), anchors])
        local = region.around(anchors, scale, max(_LOCAL, needed), rng)
        local = np.vstack([region.snap(anchors), local])
        points = distinct(np.vstack([local[region.allows(local)], points]))
    worthwhile = surrogates.worth_trying(points)
    worthwhile |= not worthwhile.any()
    points, reserve = points[worthwhile], points[~worthwhile]

    features = space.features(points)
    joints = [JointPosterior(model.posterior, features) for model in models]
    front = values[non_dominated(values)]
    return Candidates(
        region, allows, points, reserve, models, joints, results.y.shape[1], front, scale
    )


def _anchors(surrogates: Surrogates, rng: np.random.Generator) -> Array:
    """The observed points worth searching around, the best first."""
    results, objective = surrogates.results, surrogates.objectives[0]
    rows = np.flatnonzero(surrogates.usable)
    if len(surrogates.objectives) > 1 and results.feasible[rows].any():
        rows = rows[results.feasible[rows]]
        return results.unit[rng.permutation(rows[non_dominated(results.y[rows])])[:_FRONT_ANCHORS]]
    known = surrogates.trend.favourites if surrogates.trend else results.unit[:0]
    if not len(rows):
        return known
    rows = np.flatnonzero(surrogates.measured[:, 0])[objective.rows]
    violation = np.maximum(results.constraints[rows], 0).sum(axis=1)
    best = rows[np.lexsort([-objective.posterior.fitted, violation])[:_ANCHORS]]
    return np.vstack([results.unit[best], known])


def _peak(
    model: Model, start: Array, region: Region, scale: Array, allows: Callable[[Array], Array]
) -> Array:
    """The maximiser of the posterior mean near ``start``."""
    posterior = model.posterior
    ranked = np.sort(posterior.fitted)
    size = max(ranked[-1] - ranked[-min(len(ranked), 5)], 1e-9)

    def objective(x: Array) -> tuple[float, Array]:
        mean, gradient = posterior.mean_with_gradient(x)
        return (ranked[-1] - mean) / size, -gradient / size

    stride = np.minimum(scale, 10.0) * min(size, 1.0) ** 0.5 * 0.3
    return polish(objective, start, region, stride, allows, 40)
