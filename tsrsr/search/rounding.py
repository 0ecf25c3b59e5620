"""Suggestions with no more digits than a person would dispense."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from tsrsr.history.history import History
from tsrsr.search.region import Region, is_new
from tsrsr.space.encoders import NumberEncoder
from tsrsr.space.pool import PoolSpace
from tsrsr.space.projection import repair
from tsrsr.support.arrays import Array

_MOST_DIGITS = 12
_APART = 20  # in the last digit that is kept. With three digits, that is 2% of a range.
_NEIGHBOURS, _FURTHEST = 80, 40  # places tried on one grid, and how many such gaps away
_FINER = 2  # digits more, for a batch that has no room otherwise. Then runs are repeated.
_PATIENCE = 20  # vain searches, after which a grid counts as full


def rounded(region: Region, codes: Array, history: History, digits: int) -> Array:
    """Each point on the coarsest grid, from ``digits`` on, where it is still allowed.

    One that is then a repeat, or too near another open run to be set apart from it, moves to a
    free place nearby.
    """
    space, codes, rng = region.space, codes.copy(), np.random.default_rng(0)
    if isinstance(space, PoolSpace):
        return codes
    told = {row.tobytes() for row in history.told + 0.0}
    own, pending = space.to_unit(codes), space.to_unit(history.pending)
    earlier = pending[is_new(pending, own)]  # The points that were just asked are pending too.
    n, batch, is_stepped = len(earlier), np.vstack([earlier, own]), np.isfinite(space.sizes)

    def is_free(point: Array, i: int, gap: float) -> bool:
        distances = abs(batch[: n + i] - space.to_unit(point))
        is_apart = (distances > np.where(is_stepped, 0, gap)).any(axis=1)
        return point.tobytes() not in told and bool(is_apart.all())

    crowded: Counter[int] = Counter()  # how often each grid has had no free place

    def place_for(point: Array, i: int) -> Array:
        fallback = None
        for count in range(digits, _MOST_DIGITS):
            if not _is_allowed(region, short := _rounded(region, point, count)):
                continue
            fallback = short if fallback is None else fallback
            if count > digits + _FINER:
                break
            nearby = _nearby(region, point, count, rng) if crowded[count] < _PATIENCE else ()
            for place in chain([short], nearby):
                if is_free(place, i, _APART * 10.0**-count) and _is_allowed(region, place):
                    return place
            crowded[count] += 1
        return point if fallback is None else fallback

    for i in np.flatnonzero((~is_stepped & ~np.isnan(codes)).any(axis=1)).tolist():
        codes[i] = place_for(codes[i : i + 1], i)[0]
        batch[n + i] = space.to_unit(codes[i : i + 1])[0]
    return codes


def _is_allowed(region: Region, codes: Array) -> bool:
    space = region.space
    same_branch = (space.conditions.active(codes) == ~np.isnan(codes)).all()
    kept = same_branch and space.restrictions.holds(codes)[0]
    return bool(kept) and all(feasible(space.points(codes)[0]) for feasible in region.feasible)


def _nearby(region: Region, point: Array, digits: int, rng: np.random.Generator) -> Iterator[Array]:
    """Points ever further off. In the nearer half, a share of 0 stays 0."""
    space, gap = region.space, _APART * 10.0**-digits
    free = np.isinf(space.sizes) & ~np.isnan(point)
    is_absent = np.isin(np.arange(point.shape[1]), space.restrictions.columns) & (point == 0)
    for k, reach in enumerate(np.geomspace(gap, _FURTHEST * gap, _NEIGHBOURS)):
        moves = free & (rng.random(point.shape) < 0.6) & ~(is_absent & (2 * k < _NEIGHBOURS))
        unit = space.to_unit(point) + reach * rng.uniform(-1, 1, point.shape)
        yield _rounded(region, np.where(moves, space.to_codes(unit.clip(0, 1)), point), digits)


def _rounded(region: Region, point: Array, digits: int) -> Array:
    space, short = region.space, point.copy()
    rounders = {
        j: _rounder(encoder, digits)
        for j, encoder in enumerate(space.encoders)
        if isinstance(encoder, NumberEncoder)
    }
    for j, rounder in rounders.items():
        short[:, j] = np.where(np.isnan(point[:, j]), np.nan, rounder(point[:, j]))
    if not space.restrictions.holds(short)[0]:
        columns = space.restrictions.columns
        ends = np.array([(space.encoders[j].low, space.encoders[j].high) for j in columns], float).T
        # The coarse ones first, so that the fine ones can make up the difference.
        order = np.lexsort([-space.restrictions.widths, space.sizes[columns]]).tolist()
        in_turn = {i: rounders[columns[i]] for i in order}
        short[:, columns] = repair(space.restrictions, point[:, columns], ends, in_turn)
    return short + 0.0


def _rounder(encoder: NumberEncoder, digits: int) -> Callable[[Array], Array]:
    if encoder.size < math.inf:
        return encoder.nearest

    def round_one(value: float) -> float:
        size = value if encoder.log else encoder.high - encoder.low
        if math.isnan(value) or value in (encoder.low, encoder.high):
            return value
        return round(value, digits - math.ceil(math.log10(size)))

    return lambda codes: encoder.nearest(np.array([round_one(code) for code in codes.tolist()]))
