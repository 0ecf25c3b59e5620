"""Points chosen without a model: the initial designs."""

from typing import Any

import numpy as np

from tsrsr.config import Config
from tsrsr.gp.correlations import CORRELATIONS
from tsrsr.gp.joint import JointPosterior
from tsrsr.gp.kernels import Kernel, Stationary, squared_distances
from tsrsr.gp.posterior import Posterior
from tsrsr.gp.priors import typical_lengthscale
from tsrsr.gp.subsets import farthest_first
from tsrsr.search.beliefs import Assumptions
from tsrsr.search.coverage import with_every_choice
from tsrsr.search.region import Region, distinct, is_new
from tsrsr.search.sampling import uniform_points
from tsrsr.support.arrays import Array

DESIGNS = ("sobol", "random", "max_variance")
_SOBOL_PATIENCE = 16  # draws in a row that may add nothing, before filling up at random


def sobol(
    region: Region, taken: Array, count: int, position: int, seed: int, rng: np.random.Generator
) -> tuple[Array, int]:
    """The next untried, allowed points of the scrambled sequence, and the position after them."""
    from scipy.stats import qmc  # Slow to import, and not every run needs it.

    engine = qmc.Sobol(taken.shape[1], seed=np.random.default_rng(seed))
    if position:
        engine.fast_forward(position)
    points, fruitless = taken[:0], 0
    while len(points) < count and fruitless < _SOBOL_PATIENCE and position < 4 * region.size:
        # scipy warns unless the first draw's size is a power of two.
        cube = engine.random(count - len(points) if position else 1)
        if not position:  # People put their bounds around what they expect to work.
            cube = np.where(region.space.numeric, near_centre(cube, region.config), cube)
        position += len(cube)
        more, known = region.from_cube(cube, rng), len(points)
        points = distinct(np.vstack([points, more[is_new(more, taken) & region.allows(more)]]))
        fruitless = 0 if len(points) > known else fruitless + 1
    points = _filled(region, taken, points, count, rng)
    return with_every_choice(region, taken, points, rng), position


def near_centre(quantiles: Any, config: Config) -> Any:
    return 0.5 + config.first_point_share * (quantiles - 0.5)


def at_random(region: Region, taken: Array, count: int, rng: np.random.Generator) -> Array:
    """Untried points while there are any, and then replicates."""
    if not count:
        return taken[:0]
    points = rng.permutation(uniform_points(region, taken, max(count, 64), count, rng))
    new = points[is_new(points, taken)][:count]
    return np.vstack([new, points[np.arange(count - len(new)) % len(points)]])


def max_variance(
    region: Region, taken: Array, count: int, assumptions: Assumptions, rng: np.random.Generator
) -> Array:
    """Each point where the prior's variance is largest, given all the points before it."""
    space, settings = region.space, assumptions.pinned
    points = rng.permutation(uniform_points(region, taken, 1000 + count, count, rng))
    first = taken[:0] if len(taken) else points[:1]  # The prior's variance is the same everywhere.
    taken = np.vstack([taken, first])
    points = points[is_new(points, taken)]

    reach = typical_lengthscale(len(space.modelled), assumptions.config)
    lengthscale = np.nan_to_num(space.unit_lengthscale(settings.lengthscale), nan=reach)
    correlation = CORRELATIONS[settings.kernel or "matern52"]
    kernel = Kernel([Stationary(correlation, 1.0, lengthscale, space.groups)])
    known, noise = space.features(taken[-1000:]), 1e-6
    chosen: list[int] = []
    if len(points):
        posterior = Posterior(
            kernel, known, np.zeros(len(known)), np.full(len(known), noise), noise
        )
        features = space.features(points)
        conditioned = JointPosterior(posterior, features).conditioned(count)
        while len(chosen) < min(count - len(first), len(points)):
            conditioned.variance[chosen] = -1.0
            chosen.append(int(conditioned.variance.argmax()))
            conditioned.add(features[chosen[-1:]])
    return _filled(region, taken, np.vstack([first, points[chosen]]), count, rng)


def far_apart(region: Region, taken: Array, count: int, rng: np.random.Generator) -> Array:
    """Points as far as can be from those taken, for when no value tells one place from another."""
    points = uniform_points(region, taken, 200 + 2 * count, count, rng)
    points = points[is_new(points, taken)]
    features = region.space.features(points)
    distance2 = squared_distances(features, region.space.features(taken[-2000:])).min(axis=1)
    new = points[farthest_first(features, distance2, min(count, len(points)))]
    return _filled(region, taken, new, count, rng)


def _filled(
    region: Region, taken: Array, points: Array, count: int, rng: np.random.Generator
) -> Array:
    rest = at_random(region, np.vstack([taken, points]), count - len(points), rng)
    return np.vstack([points, rest])
