"""Reads what the user tells into arrays, or says exactly what is wrong with it."""

import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from tsrsr.history.observations import Results
from tsrsr.space import Categorical, Integer, Real, Space
from tsrsr.support.arrays import Array
from tsrsr.support.checks import as_float

_MISSING = object()
_BOUND_SLACK = 1e-12  # of a bound: what arithmetic such as exp(log(x)) can add


def _is_sequence(value: Any) -> bool:
    return not isinstance(value, str | bytes | Mapping | set) and np.iterable(value)


def _rows(space: Space, X: Any) -> list[Any]:
    """One mapping or sequence for each point."""
    if hasattr(X, "columns") and hasattr(X, "to_dict"):  # a DataFrame
        if not X.columns.is_unique:
            raise ValueError(f"X has repeated columns {list(X.columns)}. Keep one of each.")
        if space.named or set(X.columns) & set(space.names):
            return X.to_dict("records")
        return X.to_numpy().tolist()  # A box has no names of the user's to match.
    if hasattr(X, "index") and hasattr(X, "to_dict"):  # a Series
        X = X.to_dict() if set(X.index) & set(space.names) else X.tolist()
    if isinstance(X, Mapping):
        return _columns_to_rows(space, X)
    if not _is_sequence(X):
        if len(space.names) == 1:
            return [[X]]
        raise TypeError(f"X must be a point or a list of points, got {X!r}.")
    rows = X.tolist() if isinstance(X, np.ndarray) else list(X)
    if len(space.names) == 1:
        return [row if _is_sequence(row) or isinstance(row, Mapping) else [row] for row in rows]
    return (
        rows if all(_is_sequence(row) or isinstance(row, Mapping) for row in rows[:1]) else [rows]
    )


def _columns_to_rows(space: Space, X: Mapping[str, Any]) -> list[Any]:
    """A dict is one point, unless every entry is a column of values."""

    def is_column(name: str, value: Any) -> bool:
        if name not in space.dimensions or not _is_sequence(value):
            return False
        try:
            space.encoders[space.names.index(name)].code(value)
        except ValueError:
            return not isinstance(value, tuple) or not space.categorical[space.names.index(name)]
        return False

    if not X or not all(is_column(name, value) for name, value in X.items()):
        return [X]
    lengths = {name: len(column) for name, column in X.items()}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"X's columns differ in length: {lengths}. Give one value per point.")
    return [dict(zip(X, row, strict=True)) for row in zip(*X.values(), strict=True)]


def _values(space: Space, i: int, row: Any) -> list[Any]:
    """A row's values in the order of the parameters."""
    if hasattr(row, "to_dict") and set(row.index) & set(space.names):
        row = row.to_dict()
    if isinstance(row, Mapping):
        for name in row:
            if name not in space.dimensions:
                raise ValueError(
                    f"X row {i} has the unknown parameter {name!r}. "
                    f"The parameters are {space.names}."
                )
        return [row.get(name, _MISSING) for name in space.names]
    if not _is_sequence(row) or len(row) != len(space.names):
        raise ValueError(
            f"X row {i} is {row!r}, but needs {len(space.names)} values, "
            f"one for each of {space.names}."
        )
    return list(row)


def read_points(space: Space, X: Any) -> Array:
    """The codes of one point or several, shape (n, d). Bounds are checked separately."""
    rows = _rows(space, X)
    codes = np.full((len(rows), len(space.names)), np.nan)
    faults = {}
    for i, row in enumerate(rows):
        for j, (encoder, value) in enumerate(
            zip(space.encoders, _values(space, i, row), strict=True)
        ):
            try:
                if value is _MISSING:
                    raise ValueError("it is missing. Give a value for it")
                codes[i, j] = encoder.code(value)
            except ValueError as error:
                faults[i, j] = error
    active = space.conditions.active(codes)
    for (i, j), fault in faults.items():
        if active[i, j]:
            raise ValueError(f"X row {i}, parameter {space.names[j]!r}: {fault}.")
    codes[~active] = np.nan
    return codes


def check_bounds(space: Space, codes: Array, *, excused: Array | None = None) -> None:
    for j, (name, dimension) in enumerate(space.dimensions.items()):
        if isinstance(dimension, Categorical):
            continue
        low, high = dimension.low, dimension.high
        outside = codes[:, j] < low - _BOUND_SLACK * min(abs(low), high - low or abs(low))
        outside |= codes[:, j] > high + _BOUND_SLACK * min(abs(high), high - low or abs(high))
        if excused is not None:
            outside &= ~excused
        if outside.any():
            i = outside.argmax()
            raise ValueError(
                f"X row {i}, parameter {name!r}: {space.encoders[j].value(codes[i, j])!r} is "
                f"outside the bounds [{low!r}, {high!r}]. Correct the value, or use a wider space."
            )


def read_fixed(space: Space, fixed: Any) -> dict[int, Real | Integer]:
    """The range of codes that each of these columns is held to."""
    if not isinstance(fixed, Mapping):
        raise TypeError(f"fixed must be a dict of parameter names to values, got {fixed!r}.")
    held = {}
    for name, value in fixed.items():
        if name not in space.dimensions:
            raise ValueError(f"fixed names {name!r}, which is not one of {space.names}.")
        dimension, encoder = space.dimensions[name], space.encoders[space.names.index(name)]
        try:
            if isinstance(value, Real | Integer) and not isinstance(dimension, Categorical):
                part = value
            else:
                part = Real(encoder.code(value), encoder.code(value))
            if not isinstance(dimension, Categorical):
                if part.low < dimension.low or part.high > dimension.high:
                    raise ValueError(f"{value!r} is outside {dimension!r}")
                steps = [encoder.code(v) for v in (part.low, part.high, part.step or 0)]
                if isinstance(dimension, Integer) and part.step is None and steps[0] < steps[1]:
                    raise ValueError(f"{value!r} is continuous. Give an Integer range")
        except ValueError as error:
            raise ValueError(f"fixed[{name!r}]: {error}.") from None
        held[space.names.index(name)] = part
    return held


def _number(name: str, i: int, value: Any) -> float:
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType":
        return np.nan
    if isinstance(value, numbers.Real | Decimal | np.bool_) or (
        hasattr(value, "__float__") and getattr(value, "shape", None) == () and np.isreal(value)
    ):
        return as_float(value)
    raise TypeError(f"{name} row {i} is {value!r}. Give a number, or None if there is none.")


def read_table(name: str, given: Any, n: int, width: int | None) -> Array:
    """Numbers of shape (n, width), with NaN for None. Without a width, the data sets it."""
    if hasattr(given, "to_numpy"):
        given = given.to_numpy()
    rows = list(given) if _is_sequence(given) else [given]
    if n == 1 and len(rows) != 1 and width != 1 and not any(map(_is_sequence, rows)):
        rows = [rows]  # the values of a single point
    if len(rows) != n:
        raise ValueError(f"{name} has {len(rows)} rows for {n} points in X. Give one for each.")
    table = [
        [_number(name, i, value) for value in (row if _is_sequence(row) else [row])]
        for i, row in enumerate(rows)
    ]
    # A lone None, NaN or infinity stands for a whole failed row.
    failed = [len(row) == 1 and not np.isfinite(row[0]) for row in table]
    if width is None:
        lengths = [len(row) for row, lone in zip(table, failed, strict=True) if not lone]
        width = lengths[0] if lengths else 0
    for i, row in enumerate(table):
        if failed[i]:
            table[i] = row * width
        elif len(row) != width:
            raise ValueError(f"{name} row {i} is {rows[i]!r}, but needs {width} value(s).")
    return np.array(table, dtype=float).reshape(n, width)


def read_noise(noise_std: Any, n: int, width: int) -> Array:
    """Known noise of shape (n, width), with NaN where it is unknown."""
    if not _is_sequence(noise_std):
        noise_std = [[noise_std] * width] * n
    noise = read_table("noise_std", noise_std, n, width)
    if (bad := (noise < 0) | np.isinf(noise)).any():
        i, j = np.argwhere(bad)[0]
        raise ValueError(f"noise_std row {i} is {noise[i, j]}. Give a finite value of 0 or more.")
    return noise


def read_constraints(constraints: Any, y: Array, earlier: Results) -> Array:
    """Measured constraints of shape (n, k). Every successful evaluation has the same k."""
    known = earlier.constraints.shape[1]
    table = np.full((len(y), known), np.nan)
    if constraints is not None:
        table = read_table("constraints", constraints, len(y), known or None)
    elif known and np.isfinite(y).all(axis=1).any():
        raise ValueError(
            f"constraints is None, but earlier points had {known}. Give them here too."
        )
    if table.shape[1] > known and earlier.succeeded.any():
        raise ValueError(
            f"constraints has {table.shape[1]} value(s) a point, but earlier points had none. "
            "Tell them from the first point on, with NaN where one is unknown."
        )
    return table
