"""Carries a history over into a changed space."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tsrsr.history.history import History, Points
from tsrsr.space import Categorical, Ordinal, Real, Space
from tsrsr.space.dimensions import Dimension
from tsrsr.space.encoders import ChoiceEncoder, index_of, values_of
from tsrsr.space.errors import PointError
from tsrsr.space.pool import PoolSpace
from tsrsr.support.checks import as_number, is_missing

Point = Mapping[str, Any]


def accommodating(space: Space, points: Sequence[Point], earlier: Space | None = None) -> Space:
    """The space with a place in its model for every value of these points; itself if it has."""
    former = dict(space.former)
    for name, encoder in zip(space.names, space.encoders, strict=True):
        values = [point[name] for point in points if name in point]
        if isinstance(encoder, ChoiceEncoder):
            new: list[Any] = []
            for value in values:
                is_known = index_of([*encoder.known, *new], value) is not None
                new += [] if is_known or is_missing(value) else [value]
            if new:
                former[name] = _with_choices(name, space, new, earlier)
        elif encoder.size == 1:
            numbers = [n for v in values if (n := as_number(v)) is not None and np.isfinite(n)]
            if not encoder.varies and set(numbers) - {encoder.low}:
                former[name] = Real(min(*numbers, encoder.low), max(*numbers, encoder.high))
    return space if former == space.former else space.replaced(former=former)


def _with_choices(name: str, space: Space, new: list[Any], earlier: Space | None) -> Dimension:
    dimension: Any = space.former.get(name, space.dimensions[name])
    before = earlier and earlier.former.get(name, earlier.dimensions.get(name))
    if isinstance(dimension, Categorical):
        if isinstance(before, Real) and earlier and earlier.sizes[earlier.names.index(name)] > 1:
            raise ValueError(
                f"Earlier points have {name!r} at {new[0]!r}, which is none of its new choices. "
                "Make it an Ordinal, whose levels keep their place among the numbers."
            )
        return Categorical([*dimension.choices, *new])
    order, old = list(dimension.levels), values_of(before) if isinstance(before, Ordinal) else ()
    if any(index_of(old, value) is None for value in new):
        raise ValueError(
            f"Parameter {name!r} is {new!r} in some points, which has no place in the order "
            f"{order!r}. Add it to the levels."
        )
    at = 0
    for level in old:  # Each level that has gone comes after the one it used to follow.
        if index_of(new, level) is not None:
            order.insert(at, level)
        found = index_of(order, level)
        at = at if found is None else found + 1
    return Ordinal(order)


def carried(points: Points, old: Space, new: Space, defaults: Point) -> Points:
    """The same points with the codes of the new space. No value is lost."""
    mappings = points.mappings(old)
    filled = [{**defaults, **point} for point in mappings]
    try:
        codes = new.encode(filled, fractions=True)
    except PointError as error:
        missing = " has no value. Say in defaults what those runs used."
        fault = f": {error.fault}." if error.fault else missing
        raise ValueError(
            f"Earlier points don't fit the new space: parameter {error.parameter!r}{fault}"
        ) from None
    extras = np.full(len(points), None)
    for i, (point, placed) in enumerate(zip(mappings, new.mappings(codes), strict=True)):
        extras[i] = {name: value for name, value in point.items() if name not in placed} or None
    return replace(points, codes=codes, extras=extras)


def carried_history(history: History, old: Space, new: Space, defaults: Point) -> History:
    ended, waiting = (carried(p, old, new, defaults) for p in (history.ended, history.waiting))
    kept = {name: value for name, value in history.defaults.items() if name in new.dimensions}
    return replace(
        history,
        ended=ended,
        waiting=waiting,
        results=replace(history.results, unit=new.to_unit(ended.codes)),
        defaults=kept | dict(defaults),
        dropped=tuple(
            n for n in dict.fromkeys([*history.dropped, *old.names]) if n not in new.names
        ),
    )


def judged(
    before: Points, after: Points, old: Space, new: Space, feasible: Sequence[Callable[[Any], bool]]
) -> Points:
    """With ``outside`` set anew. What rounding had carried just over a bound stays inside."""
    excused = np.where(before.outside, 0, old.violation(before.codes))
    outside = new.violation(after.codes) > excused
    if isinstance(new, PoolSpace):
        was_row: Any = True
        if isinstance(old, PoolSpace):
            was_row = before.outside | (old.positions(old.to_unit(before.codes)) >= 0)
        outside |= was_row & (new.positions(new.to_unit(after.codes)) < 0)
    for function in feasible:
        outside[~outside] = [not function(x) for x in new.points(after.codes[~outside])]
    return replace(after, outside=outside)
