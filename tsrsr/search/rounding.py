"""Suggestions with no more digits than a person would dispense."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from tsrsr.search.region import Region
from tsrsr.space.encoders import NumberEncoder
from tsrsr.space.pool import PoolSpace
from tsrsr.space.projection import repair
from tsrsr.support.arrays import Array

_MOST_DIGITS = 12
_APART = 20  # in the last digit that is kept. With three digits, that is 2% of a range.
_NEIGHBOURS, _FURTHEST = 80, 40  # places tried on one grid, and how many such gaps away
_FINER = 2  # digits more, for a batch that has no room otherwise. Then runs are repeated.
_PATIENCE = 20  # vain searches, after which a grid counts as full


class Rounder:
    """Puts each point on the coarsest grid, from ``digits`` on, where it is still allowed.

    One that is then ``told`` already, or too near an open run to be set apart from it, moves to a
    free place nearby. ``told`` holds codes, and ``pending`` lies on the unit cube.
    """

    def __init__(self, told: Array, pending: Array, digits: int):
        self._told, self._open = {row.tobytes() for row in told + 0.0}, pending
        self._digits, self._rng = digits, np.random.default_rng(0)
        self._crowded: Counter[int] = Counter()  # how often each grid has had no free place

    def rounded(self, region: Region, codes: Array) -> Array:
        space, point = region.space, codes[None]
        if not isinstance(space, PoolSpace) and (np.isinf(region.sizes) & ~np.isnan(codes)).any():
            point = self._placed(region, point)
        self._open = np.vstack([self._open, space.to_unit(point)])
        return point[0]

    def _placed(self, region: Region, point: Array) -> Array:
        allowed = None
        for digits in range(self._digits, _MOST_DIGITS):
            short, is_coarse = _rounded(region, point, digits), digits <= self._digits + _FINER
            if allowed is None and _is_allowed(region, short):
                allowed = short
            if allowed is not None and not is_coarse:
                break
            has_room = is_coarse and self._crowded[digits] < _PATIENCE
            nearby = _nearby(region, point, digits, self._rng) if has_room else ()
            for place in chain([short], nearby):
                if self._is_free(region, place, digits) and _is_allowed(region, place):
                    return place
            self._crowded[digits] += 1
        return point if allowed is None else allowed

    def _is_free(self, region: Region, point: Array, digits: int) -> bool:
        gaps = np.where(np.isinf(region.space.sizes), _APART * 10.0**-digits, 0)
        is_apart = (abs(self._open - region.space.to_unit(point)) > gaps).any(axis=1)
        return point.tobytes() not in self._told and bool(is_apart.all())


def _is_allowed(region: Region, codes: Array) -> bool:
    space = region.space
    same_branch = (space.conditions.active(codes) == ~np.isnan(codes)).all()
    kept = same_branch and space.restrictions.holds(codes)[0]
    return bool(kept) and all(feasible(space.points(codes)[0]) for feasible in region.feasible)


def _nearby(region: Region, point: Array, digits: int, rng: np.random.Generator) -> Iterator[Array]:
    """Points ever further off. In the nearer half, a share of 0 stays 0."""
    space, gap = region.space, _APART * 10.0**-digits
    free = np.isinf(region.sizes) & ~np.isnan(point)
    is_absent = np.isin(np.arange(point.shape[1]), space.restrictions.columns) & (point == 0)
    reach = np.geomspace(gap, _FURTHEST * gap, _NEIGHBOURS)[:, None]
    shape = _NEIGHBOURS, point.shape[1]
    moves = free & (rng.random(shape) < 0.6) & ~(is_absent & (reach < np.median(reach)))
    unit = space.to_unit(point) + reach * rng.uniform(-1, 1, shape)
    # All at once, since a restriction that no place on this grid can meet is slow to give up on.
    places = _rounded(region, np.where(moves, space.to_codes(unit.clip(0, 1)), point), digits)
    yield from places[:, None]


def _rounded(region: Region, points: Array, digits: int) -> Array:
    space, short = region.space, points.copy()
    rounders = {
        j: _rounder(encoder, digits)
        for j, encoder in enumerate(region.encoders)
        if isinstance(encoder, NumberEncoder)
    }
    for j, rounder in rounders.items():
        short[:, j] = np.where(np.isnan(points[:, j]), np.nan, rounder(points[:, j]))
    columns = space.restrictions.columns
    if len(columns) and (broken := ~space.restrictions.holds(short)).any():
        ends = (
            np.array([(region.encoders[j].low, region.encoders[j].high) for j in columns]).T * 1.0
        )
        # The coarse ones first, so that the fine ones can make up the difference.
        order = np.lexsort([-space.restrictions.widths, region.sizes[columns]]).tolist()
        in_turn = {i: rounders[columns[i]] for i in order}
        part = np.ix_(broken, columns)
        short[part] = repair(space.restrictions, points[part], ends, in_turn)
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
