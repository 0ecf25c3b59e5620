"""Gathers the candidates for one state of the evidence, and the beliefs there."""

from collections.abc import Callable

import numpy as np

from tsrsr.gp.distances import squared_norms
from tsrsr.gp.model import Model
from tsrsr.history.observations import non_dominated
from tsrsr.search.batch import Candidates
from tsrsr.search.beliefs import Beliefs
from tsrsr.search.polish import polish
from tsrsr.search.region import Region, distinct
from tsrsr.search.sampling import uniform_points
from tsrsr.support.arrays import Array


def gather_candidates(
    beliefs: Beliefs,
    region: Region,
    worth_trying: Callable[[Array], Array],
    taken: Array,
    needed: int,
    rng: np.random.Generator,
) -> Candidates:
    """Candidates of which at least ``needed`` are untried, if the region has that many left.

    Those that aren't ``worth_trying`` are only a reserve.
    """
    space, config, models = beliefs.space, beliefs.config, beliefs.objectives + beliefs.constraints
    scale = np.ones(len(space.names))
    scale[space.group_columns] = np.min([model.lengthscale for model in models], axis=0)

    def allows(unit: Array) -> Array:
        return region.allows(unit) & worth_trying(unit)

    def stride(point: Array) -> Array:
        """A score changes over about the distance to the nearest observation."""
        offsets = models[0].posterior.X - space.features(point[None])
        offsets /= scale[space.feature_columns]
        gap = np.sqrt(squared_norms(offsets).min())
        return min(max(gap, 1e-6), 1.0) * np.minimum(scale, 10.0)

    share = min(max(config.few_rows / max(len(taken), 1), config.fewest_candidates), 1.0)
    n_global, n_local = (
        max(round(share * count), needed)
        for count in (config.global_candidates, config.local_candidates)
    )
    points = uniform_points(region, taken, n_global, needed, rng)
    if region.size > config.whole_region:
        anchors = _anchors(beliefs, rng)
        if len(models) == 1 and len(region.polished):
            start = region.snap(anchors[:1])[0]
            (target,) = beliefs.evidence.targets or [None]
            peak = _peak(models[0], target, start, region, scale, allows)
            anchors = np.vstack([peak, anchors])
        local = region.around(anchors, scale, n_local, rng)
        local = np.vstack([region.snap(anchors), local])
        points = distinct(np.vstack([local[region.allows(local)], points]))
    worthwhile = worth_trying(points)
    worthwhile |= not worthwhile.any()
    points, reserve = points[worthwhile], points[~worthwhile]
    features = space.features(points)
    joints = [model.joint(features) for model in beliefs.outputs]
    return Candidates(region, points, reserve, joints, allows, stride)


def _anchors(beliefs: Beliefs, rng: np.random.Generator) -> Array:
    """The observed points worth searching around, the best first."""
    evidence, objective, config = beliefs.evidence, beliefs.objectives[0], beliefs.config
    rows = np.flatnonzero(beliefs.usable)
    if len(beliefs.objectives) > 1 and evidence.feasible[rows].any():
        rows = rows[evidence.feasible[rows]]
        front = rng.permutation(rows[non_dominated(evidence.merits[rows])])
        return evidence.unit[front[: config.front_anchors]]
    known = beliefs.trend.favourites if beliefs.trend else evidence.unit[:0]
    if not len(rows):
        return known
    rows = np.flatnonzero(beliefs.measured[:, 0])[objective.rows]
    violation = np.maximum(evidence.constraints[rows], 0).sum(axis=1)
    fitted = objective.posterior.fitted
    if evidence.targets and evidence.targets[0] is not None:
        fitted = -abs(objective.unwarp(fitted) - evidence.targets[0])
    best = rows[np.lexsort([-fitted, violation])[: config.anchors]]
    return np.vstack([evidence.unit[best], known])


def _peak(
    model: Model,
    target: float | None,
    start: Array,
    region: Region,
    scale: Array,
    allows: Callable[[Array], Array],
) -> Array:
    """Where the posterior mean is highest near ``start``, or nearest to the target."""
    posterior = model.posterior
    ranked = np.sort(posterior.fitted)
    size = max(ranked[-1] - ranked[-min(len(ranked), 5)], 1e-9)

    def objective(x: Array) -> tuple[float, Array]:
        mean, gradient = posterior.mean_with_gradient(x)
        return (ranked[-1] - mean) / size, -gradient / size

    def squared_miss(x: Array) -> tuple[float, Array]:
        mean, gradient = posterior.mean_with_gradient(x)
        return ((mean - wanted) / size) ** 2, 2 * (mean - wanted) / size**2 * gradient

    reach = min(size, 1.0) ** 0.5
    if target is not None:
        wanted = float(model.warp(np.array(target)))
        size = max(abs(model.mean(region.space.features(start[None]))[0] - wanted), 1e-12)
        reach = min(size, 1.0)
    stride, evaluations = np.minimum(scale, 10.0) * reach * 0.3, region.config.peak_evaluations
    lowered = objective if target is None else squared_miss
    return polish(lowered, start, region, stride, allows, evaluations)
