"""Suggestions with no more digits than a person would dispense."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import takewhile

import numpy as np

from tsrsr.history.history import History
from tsrsr.search.region import Region
from tsrsr.space.encoders import NumberEncoder
from tsrsr.space.pool import PoolSpace
from tsrsr.space.projection import repair
from tsrsr.support.arrays import Array

_MOST_DIGITS = 12
_NEIGHBOURS = 30  # tried on one grid, before a finer one


def rounded(region: Region, codes: Array, history: History, digits: int) -> Array:
    """Each point on the coarsest grid, from ``digits`` on, where it is still allowed.

    One that then falls on another point moves to a free place nearby.
    """
    space, codes, rng = region.space, codes.copy(), np.random.default_rng(0)
    if isinstance(space, PoolSpace):
        return codes
    taken = {row.tobytes() for row in np.vstack([history.told, history.pending, codes]) + 0.0}
    for i, point in enumerate(codes):
        for count in range(digits, _MOST_DIGITS):
            allowed = takewhile(
                partial(_is_allowed, region), _nearby(region, point[None], count, rng)
            )
            own = (point + 0.0).tobytes()
            short = next(
                (x for x in allowed if x.tobytes() == own or x.tobytes() not in taken), None
            )
            if short is not None:
                codes[i] = short[0]
                taken.add(short.tobytes())
                break
    return codes


def _is_allowed(region: Region, codes: Array) -> bool:
    space = region.space
    same_branch = (space.conditions.active(codes) == ~np.isnan(codes)).all()
    kept = same_branch and space.restrictions.holds(codes)[0]
    return bool(kept) and all(feasible(space.points(codes)[0]) for feasible in region.feasible)


def _nearby(region: Region, point: Array, digits: int, rng: np.random.Generator) -> Iterator[Array]:
    space = region.space
    unit, free = space.to_unit(point), np.isinf(space.sizes) & (np.nan_to_num(point) != 0)
    for reach in range(_NEIGHBOURS if free.any() else 1):
        moved = space.to_codes(unit + reach * 10.0**-digits * rng.uniform(-1, 1, unit.shape))
        yield _rounded(region, np.where(free & (reach > 0), moved, point), digits) + 0.0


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
