"""Reads the user's points into codes, or says exactly what is wrong with them."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from tsrsr.reading.labels import labels_of, row_order
from tsrsr.space import Space
from tsrsr.space.encoders import ChoiceEncoder, LevelEncoder
from tsrsr.support.arrays import Array
from tsrsr.support.checks import is_sequence

Point = dict[str, Any]


def read_points(space: Space, X: Any) -> Array:
    """The codes of one point or several, shape (n, d). Bounds are checked separately."""
    return space.encode(as_mappings(space, X)[0])


def as_mappings(space: Space, X: Any, dropped: Collection[str] = ()) -> tuple[list[Point], Any]:
    """A dict for each point, and the rows' pandas index if they have one.

    ``dropped`` are the names of parameters that the space no longer has.
    """
    rows, labels = _rows(space, X)
    return [_mapping(space, i, row, dropped) for i, row in enumerate(rows)], labels


def _has_names(space: Space, labels: Collection[Any]) -> bool:
    """Whether these labels are meant as the names of parameters. A box has none of the user's."""
    known = any(label in space.dimensions for label in labels)
    return known or (space.has_names and any(isinstance(label, str) for label in labels))


def _rows(space: Space, X: Any) -> tuple[list[Any], Any]:
    names = getattr(X, "columns", None)
    names = getattr(getattr(X, "dtype", None), "names", None) if names is None else names
    if names is not None and np.ndim(X):  # a DataFrame, or a structured array
        names = list(names)
        if len(set(names)) < len(names):
            raise ValueError(f"X has repeated columns {names}. Keep one of each.")
        rows: list[Any] = list(zip(*(list(X[name]) for name in names), strict=True))
        if space.named or _has_names(space, names):
            rows = [dict(zip(names, row, strict=True)) for row in rows]
        return rows, labels_of(X)
    if isinstance(X, Mapping):
        return _columns_to_rows(space, X)
    if not is_sequence(X):
        if len(space.names) == 1:
            return [[X]], None
        raise TypeError(f"X must be a point or a list of points, got {X!r}.")
    if len(space.names) == 1 and space.names[0] not in _named_values(X):
        return [row if _is_row(row) else [row] for row in X], labels_of(X)
    rows = X.tolist() if isinstance(X, np.ndarray) else list(X)
    is_one = _has_names(space, _named_values(X)) and not all(isinstance(r, Mapping) for r in rows)
    return ([X], None) if is_one or not all(map(_is_row, rows[:1])) else (rows, labels_of(X))


def _is_row(row: Any) -> bool:
    return is_sequence(row) or isinstance(row, Mapping)


def _named_values(row: Any) -> Point:
    """Those of a Series, a named tuple or a record."""
    if hasattr(row, "iloc"):
        return dict(zip(row.index, row, strict=True))
    names = getattr(row, "_fields", None) or getattr(getattr(row, "dtype", None), "names", None)
    values = dict(zip(names, row, strict=True)) if names else {}
    if type(row).__name__ == "Pandas":  # from itertuples
        values.pop("Index", None)
    return values


def _columns_to_rows(space: Space, X: Mapping[str, Any]) -> tuple[list[Any], Any]:
    """A dict is one point, unless every entry is a column of values."""

    def is_column(name: str, value: Any) -> bool:
        if name not in space.dimensions or not is_sequence(value):
            return False
        j = space.names.index(name)
        try:
            space.encoders[j].code(value)
        except ValueError:
            return not isinstance(value, tuple) or bool(space.numeric[j])
        return False

    if not X or not all(is_column(name, value) for name, value in X.items()):
        return [X], None
    lengths = {name: len(column) for name, column in X.items()}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"X's columns differ in length: {lengths}. Give one value per point.")
    first = next((name for name in X if labels_of(X[name]) is not None), next(iter(X)))
    labels, columns = labels_of(X[first]), []
    for name, column in X.items():
        order = row_order(f"X[{name!r}]", labels_of(column), f"X[{first!r}]", labels)
        columns.append(column if isinstance(order, slice) else column.iloc[order])
    return [dict(zip(X, row, strict=True)) for row in zip(*columns, strict=True)], labels


def _mapping(space: Space, i: int, row: Any, dropped: Collection[str]) -> Point:
    if not isinstance(row, dict | list) and _has_names(space, _named_values(row)):
        row = _named_values(row)
    if isinstance(row, Mapping):
        for name in row:
            if name not in space.dimensions and name not in dropped:
                raise ValueError(
                    f"X row {i} has the unknown parameter {name!r}. "
                    f"The parameters are {space.names}."
                )
        return dict(row)
    if not is_sequence(row) or len(row) != len(space.names):
        raise ValueError(
            f"X row {i} is {row!r}, but needs {len(space.names)} values, "
            f"one for each of {space.names}."
        )
    return dict(zip(space.names, row, strict=True))


def check_bounds(
    space: Space, codes: Array, *, excused: Array | None = None, can_allow: bool = False
) -> None:
    """``can_allow`` says whether the call has an ``allow_outside`` to point to."""
    outside = space.excess(codes) > 0
    if excused is not None:
        outside[excused] = False
    if not outside.any():
        return
    i, j = np.argwhere(outside)[0]
    encoder = space.encoders[j]
    if isinstance(encoder, ChoiceEncoder | LevelEncoder):
        fault = f"is not one of {[encoder.value(code) for code in encoder.codes()]!r}"
    else:
        fault = f"is outside the bounds [{encoder.low!r}, {encoder.high!r}]"
    learn = ", pass allow_outside=True to learn from it all the same" * can_allow
    raise ValueError(
        f"X row {i}, parameter {space.names[j]!r}: {encoder.value(codes[i, j])!r} {fault}. "
        f"Correct the value{learn}, or widen the space with change_space."
    )
