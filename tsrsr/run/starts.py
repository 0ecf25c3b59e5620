"""The points that a run begins with: `x0`, and those that were in flight."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from tsrsr.optimizer import TSRSROptimizer, view_of
from tsrsr.reading.points import read_points
from tsrsr.run.settings import Settings
from tsrsr.support.arrays import Array
from tsrsr.support.warn import warn


def checked(spare: TSRSROptimizer, x0: Any, settings: Settings) -> list[Any]:
    """Return `x0` as a list of points, having tried it and `fixed` on a spare optimiser."""
    if x0 is not None:
        try:
            spare.add_pending(x0)
        except (TypeError, ValueError) as error:
            raise type(error)(f"x0 can't be tried: {error}") from None
    points, campaign = list(spare.pending), spare.internals
    for i, point in enumerate(points):
        if campaign.history.waiting.outside[i] or not all(f(point) for f in campaign.feasible):
            raise ValueError(f"x0 row {i}, {point!r}, is ruled out by feasible. Leave it out.")
    if settings.n_calls is not None and len(points) > settings.n_calls:
        warn(f"x0 has {len(points)} points and n_calls={settings.n_calls}: raise it to try all.")
    if settings.fixed is not None:
        spare.cancel(spare.pending)
        spare.ask(fixed=settings.fixed)
    return points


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
