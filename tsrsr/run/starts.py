"""The points that a run begins with: `x0`, and those that were in flight."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from tsrsr.optimizer import TSRSROptimizer, view_of
from tsrsr.reading.points import read_points
from tsrsr.reading.starts import read_starts
from tsrsr.run.settings import Settings
from tsrsr.space.errors import PointError
from tsrsr.space.pool import PoolSpace
from tsrsr.support.arrays import Array
from tsrsr.support.warn import warn


def checked(spare: TSRSROptimizer, x0: Any, settings: Settings) -> tuple[list[Any], list[Any]]:
    """Try `x0`, `fixed` and `same` on a spare optimiser, and give two lists of `x0`'s points.

    The run itself starts the first, as they are. The second is for its optimiser, which fills in
    what they leave out and shows progress against the first.
    """
    campaign, partial = spare.internals, []
    try:
        spare.add_pending([] if x0 is None else x0)
    except (TypeError, ValueError) as error:
        if not isinstance(error, PointError) or error.fault is not None:
            raise type(error)(f"x0 can't be tried: {error}") from None
        partial = list(read_starts(campaign.space, x0))
    points = list(spare.pending)
    for i, point in enumerate(points):
        if campaign.history.waiting.outside[i] or not all(f(point) for f in campaign.feasible):
            raise ValueError(f"x0 row {i}, {point!r}, is ruled out by feasible. Leave it out.")
    if settings.n_calls is not None and (count := len(points + partial)) > settings.n_calls:
        warn(f"x0 has {count} points and n_calls={settings.n_calls}: raise it to try all.")
    if settings.fixed is not None or settings.same is not None:
        spare.cancel(spare.pending)
        spare.ask(fixed=settings.fixed, same=settings.same)
    # A Pool's optimiser takes only its rows, while a run may start anywhere.
    return points, partial or points[: not isinstance(campaign.space, PoolSpace)]


def first_points(optimizer: TSRSROptimizer, x0: list[Any] | None) -> list[Any]:
    """Make pending the points of `x0` that the run doesn't know, and give all that are pending."""
    view, in_flight = view_of(optimizer), list(optimizer.pending)
    if not x0:
        return in_flight
    known = Counter(map(_key, np.vstack([view.history.told, view.history.pending])))
    new = []
    for point, codes in zip(x0, read_points(view.space, x0), strict=True):
        known[_key(codes)] -= 1  # counted, since x0 may ask for replicates
        if known[_key(codes)] < 0:
            new.append(point)
    if new:
        optimizer.add_pending(new)
    return new + in_flight


def _key(codes: Array) -> tuple[float, ...]:
    return tuple(np.nan_to_num(codes, nan=np.inf).tolist())  # NaN is an inactive parameter
