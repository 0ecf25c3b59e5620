"""Random points of a region that are allowed and, where possible, untried."""

import numpy as np

from tsrsr.search.region import Region, distinct, is_new
from tsrsr.support.arrays import Array

_LISTABLE = 2_000_000  # entries, when listing a finite region to find its last untried points
_PATIENCE = 50_000  # random draws before concluding that there is nothing (more) to find
_ENOUGH, _LARGEST_DRAW = 64, 4096


class NoFeasiblePointError(RuntimeError):
    pass


def uniform_points(
    region: Region, taken: Array, wanted: int, needed: int, rng: np.random.Generator
) -> Array:
    """About ``wanted`` allowed points, at least ``needed`` of them untried if that many exist."""
    if region.size <= region.config.whole_region:
        points = region.everything()
        points = points[region.allows(points)]
    else:
        points, drawn, size, repeats = taken[:0], 0, wanted, 0
        while drawn < _PATIENCE + 200 * needed:
            more = region.uniform(size, rng)
            more, known = more[region.allows(more)], len(points)
            points = distinct(np.vstack([points, more]))
            new = is_new(points, taken)
            repeats = repeats + len(more) if len(points) == known else 0
            if len(region.space.restrictions.columns) and repeats >= _ENOUGH:
                break  # The restrictions leave few points, and these are they.
            drawn += size
            if len(points) == known:  # Each draw has a cost of its own, beside that of its points.
                size = max(size, min(2 * size, _LARGEST_DRAW))
            if new.sum() >= needed and len(points) >= min(wanted, _ENOUGH):
                break
        else:
            if region.size * taken.shape[1] <= _LISTABLE:
                points = region.everything()
                points = points[region.allows(points)]
                new = is_new(points, taken)
        points = np.vstack([points[new], points[~new]])[: max(wanted, needed)]
    if not len(points):
        given = [*region.space.restrictions.spec, *region.feasible]
        raise NoFeasiblePointError(
            f"No feasible point was found: feasible={given!r} refused every point that "
            "was tried. Check it, or narrow the space to where it holds."
        )
    return points
