"""Reads the arguments of ``tell`` and its kin, in the light of the history."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tsrsr.history.changes import accommodating
from tsrsr.history.history import History, Points
from tsrsr.history.pending import match_pending
from tsrsr.reading import measurements
from tsrsr.reading.labels import column_order, labels_of, row_order
from tsrsr.reading.points import Point, as_mappings, check_bounds
from tsrsr.space import Space
from tsrsr.support.arrays import Array
from tsrsr.support.checks import flag


class Told(NamedTuple):
    """Checked results, in the user's signs."""

    space: Space  # with room for any values from outside
    points: list[Point]
    codes: Array
    y: Array
    noise_std: Array
    constraints: Array
    cost: Array
    labels: dict[str, list[str]]
    allow_outside: bool


def read_codes(
    space: Space, history: History, X: Any, *, allow_outside: bool = False
) -> tuple[Space, list[Point], Array, Any]:
    """Points asked before the space changed may lack new parameters, and hold dropped ones."""
    points, labels = as_mappings(space, X, history.dropped)
    filled = [history.defaults | point for point in points] if history.defaults else points
    if flag("allow_outside", allow_outside):
        space = accommodating(space, filled)
    fractions = allow_outside or bool(history.waiting.outside.any())
    return space, points, space.encode(filled, fractions=fractions), labels


def read_told(
    space: Space,
    history: History,
    X: Any,
    given: Mapping[str, Any],
    *,
    allow_outside: bool = False,
) -> Told:
    """``given`` holds ``y``, ``noise_std``, ``constraints`` and ``cost``."""
    space, points, codes, index = read_codes(space, history, X, allow_outside=allow_outside)
    n, results = len(codes), history.results
    y = measurements.read_table("y", given["y"], n, results.y.shape[1])
    tables = {
        "y": y,
        "noise_std": measurements.read_noise(given["noise_std"], *y.shape),
        "constraints": measurements.read_constraints(
            given["constraints"],
            y,
            results.constraints.shape[1],
            are_first=not results.succeeded.any(),
        ),
        "cost": measurements.read_costs(given["cost"], n),
    }
    labels, indexed = dict(history.labels), "X"
    for name in [name for name in tables if given[name] is not None]:
        own = labels_of(given[name]) if n > 1 else None
        if index is None:
            index, indexed = own, name
        columns = measurements.column_labels(given[name], n)
        earlier = labels.get(name)
        if name == "noise_std" and set(columns or ()) == set(labels.get("y", ())):
            earlier = labels.get("y")
        elif columns and not earlier:
            labels[name] = columns
        tables[name] = tables[name][row_order(name, own, indexed, index)]
        tables[name] = tables[name][:, column_order(name, columns, earlier)]
    return Told(space, points, codes, **tables, labels=labels, allow_outside=allow_outside)


def place(told: Told, history: History) -> tuple[Points, Array]:
    """The told points as the history keeps them, and the pending row that each settles, or −1."""
    space, codes, waiting = told.space, told.codes, history.waiting
    settled = match_pending(space, waiting.codes, codes, history.told)
    asked = settled >= 0
    if not told.allow_outside:
        # Only a point that was asked before a change may lack a parameter that came with it.
        for i, j in np.argwhere(~np.isnan(codes) & ~asked[:, None]) if history.defaults else ():
            if space.names[j] not in told.points[i]:
                raise ValueError(
                    f"X row {i}, parameter {space.names[j]!r}: it is missing. Give a value for it."
                )
        # Rounding can carry a suggestion just over a bound, and its result must not be lost.
        check_bounds(space, codes, excused=asked, can_allow=True)
    points = Points.of(codes, outside=space.violation(codes) > 0)
    points.ids[asked] = waiting.ids[settled[asked]]
    points.outside[asked] = waiting.outside[settled[asked]]
    points.extras[asked] = waiting.extras[settled[asked]]
    for i, point in enumerate(told.points if history.dropped else ()):
        if extras := {name: point[name] for name in point if name not in space.dimensions}:
            points.extras[i] = extras
    return points, settled
