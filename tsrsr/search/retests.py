"""Picks that try a surprising good result again. A model would rather take it for noise."""

import numpy as np

from tsrsr.search.beliefs import Beliefs
from tsrsr.search.region import Region, is_new
from tsrsr.support.arrays import Array

_TRIES = 256  # points around a result, of which the nearest that can be run is taken


def retests(beliefs: Beliefs, region: Region, pending: Array, rng: np.random.Generator) -> Array:
    """For each, a new point at the same place, unless one is pending or has failed there.

    A finite space has no such point. There a hit's nearest neighbours are tried, one in each ask,
    until it has one for each parameter.
    """
    space, unit, picks = beliefs.space, beliefs.evidence.unit, pending[:0]
    for hit in unit[beliefs.awaiting_retest]:
        taken = np.vstack([unit, pending, picks])
        near = region.around(hit[None], np.ones(len(hit)), _TRIES, rng)
        near = near[is_new(near, taken) & region.allows(near)]
        if not len(near):
            continue
        new, old = (
            np.linalg.norm(space.features(each) - space.features(hit[None]), axis=1)
            for each in (near, taken)
        )
        if beliefs.can_retest:
            is_due = new.min() < beliefs.config.same_place <= np.partition(old, 1)[1]
        else:
            is_due = (old <= new.min() + 1e-9).sum() <= len(hit)
        if is_due:
            picks = np.vstack([picks, near[new.argmin()]])
    return picks
