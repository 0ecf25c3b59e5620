"""Picks that try a surprising good result again, where the model would not go by itself."""

import numpy as np

from tsrsr.search.beliefs import Beliefs
from tsrsr.search.region import Region, is_new
from tsrsr.support.arrays import Array

_TRIES = 256  # points around a result, of which the nearest that can be run is taken


def retests(beliefs: Beliefs, region: Region, pending: Array, rng: np.random.Generator) -> Array:
    """A new point at the same place as each, unless one is pending or has failed there."""
    unit, reach = beliefs.evidence.unit, beliefs.config.same_place
    picks = pending[:0]
    for hit in unit[beliefs.awaiting_retest]:
        taken = np.vstack([unit, pending, picks])
        if (np.linalg.norm(taken - hit, axis=1) < reach).sum() > 1:
            continue
        near = region.around(hit[None], np.ones(len(hit)), _TRIES, rng)
        near = near[np.linalg.norm(near - hit, axis=1) < reach]
        near = near[is_new(near, taken) & region.allows(near)]
        picks = np.vstack([picks, near[np.linalg.norm(near - hit, axis=1).argsort()[:1]]])
    return picks
