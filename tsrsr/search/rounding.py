"""Suggestions with no more digits than a person would dispense."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from tsrsr.history.history import History
from tsrsr.search.region import Region
from tsrsr.space.encoders import NumberEncoder
from tsrsr.space.pool import PoolSpace
from tsrsr.space.projection import repair
from tsrsr.support.arrays import Array

_MOST_DIGITS = 12
_APART = 20  # in the last digit that is kept. With three digits, that is 2% of a range.
_NEIGHBOURS, _FURTHEST = 200, 25  # tried on one grid before a finer one, and in such gaps


def rounded(region: Region, codes: Array, history: History, digits: int) -> Array:
    """Each point on the coarsest grid, from ``digits`` on, where it is still allowed.

    One that is then a repeat, or too near another open run to be set apart from it, moves to a
    free place nearby.
    """
    space, codes, rng = region.space, codes.copy(), np.random.default_rng(0)
    if isinstance(space, PoolSpace):
        return codes
    told = {row.tobytes() for row in history.told + 0.0}
    n, is_stepped = len(history.pending), np.isfinite(space.sizes)
    batch = space.to_unit(np.vstack([history.pending, codes]))

    def is_free(point: Array, i: int, gap: float) -> bool:
        distances = abs(batch[: n + i] - space.to_unit(point))
        is_apart = (distances > np.where(is_stepped, 0, gap)).any(axis=1)
        return point.tobytes() not in told and bool(is_apart.all())

    for i, point in enumerate(codes):
        places = (
            place
            for count in range(digits, _MOST_DIGITS)
            for place in _nearby(region, point[None], count, rng)
            if is_free(place, i, _APART * 10.0**-count) and _is_allowed(region, place)
        )
        if (np.isinf(space.sizes) & ~np.isnan(point)).any():
            codes[i] = next(places, point[None])[0]
        batch[n + i] = space.to_unit(codes[i : i + 1])[0]
    return codes


def _is_allowed(region: Region, codes: Array) -> bool:
    space = region.space
    same_branch = (space.conditions.active(codes) == ~np.isnan(codes)).all()
    kept = same_branch and space.restrictions.holds(codes)[0]
    return bool(kept) and all(feasible(space.points(codes)[0]) for feasible in region.feasible)


def _nearby(region: Region, point: Array, digits: int, rng: np.random.Generator) -> Iterator[Array]:
    """The rounded point, and then others ever further off. A share of 0 stays 0."""
    space = region.space
    yield _rounded(region, point, digits) + 0.0
    is_share = np.isin(np.arange(point.shape[1]), space.restrictions.columns)
    free = np.isinf(space.sizes) & ~np.isnan(point) & ~(is_share & (point == 0))
    reaches = np.geomspace(1, _FURTHEST, _NEIGHBOURS) * _APART * 10.0**-digits
    for reach in reaches if free.any() else ():
        step = reach * rng.uniform(-1, 1, point.shape) * (rng.random(point.shape) < 0.5)
        moved = space.to_codes(np.clip(space.to_unit(point) + step, 0, 1))
        yield _rounded(region, np.where(free & (step != 0), moved, point), digits) + 0.0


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
    return short


def _rounder(encoder: NumberEncoder, digits: int) -> Callable[[Array], Array]:
    if encoder.size < math.inf:
        return encoder.nearest

    def round_one(value: float) -> float:
        size = value if encoder.log else encoder.high - encoder.low
        if math.isnan(value) or value in (encoder.low, encoder.high):
            return value
        return round(value, digits - math.ceil(math.log10(size)))

    return lambda codes: encoder.nearest(np.array([round_one(code) for code in codes.tolist()]))
