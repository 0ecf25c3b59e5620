"""Reads measured values into arrays, or says exactly what is wrong with them."""

from typing import Any

import numpy as np

from tsrsr.support.arrays import Array
from tsrsr.support.checks import as_number, is_missing, is_sequence, spells_number


def read_number(name: str, value: Any) -> float:
    number = np.nan if is_missing(value) else as_number(value)
    if number is None:
        raise TypeError(f"{name} is {value!r}. Give a number, or None if there is none.")
    return number


def read_table(name: str, given: Any, n: int, width: int | None) -> Array:
    """Numbers of shape (n, width), with NaN for None. Without a width, the data sets it."""
    if hasattr(given, "to_numpy"):
        given = given.to_numpy()
    rows = list(given) if is_sequence(given) else [given]
    if n == 1 and len(rows) != 1 and width != 1 and not any(map(is_sequence, rows)):
        rows = [rows]  # the values of a single point
    if len(rows) != n:
        raise ValueError(f"{name} has {len(rows)} rows for {n} points in X. Give one for each.")
    cells = [list(row) if is_sequence(row) else [row] for row in rows]
    try:
        table = [[read_number(name, value) for value in row] for row in cells]
    except TypeError:
        # One word makes text of a whole column, and it is the word that is wrong.
        numbered = [(i, value) for i, row in enumerate(cells) for value in row]
        for i, value in sorted(numbered, key=lambda cell: spells_number(cell[1])):
            try:
                read_number(f"{name} row {i}", value)
            except TypeError as error:
                raise error from None
        raise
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
    if noise_std is None:
        return np.full((n, width), np.nan)
    if not is_sequence(noise_std):
        noise_std = [[noise_std] * width] * n
    noise = read_table("noise_std", noise_std, n, width)
    if (bad := (noise < 0) | np.isinf(noise)).any():
        i, j = np.argwhere(bad)[0]
        raise ValueError(f"noise_std row {i} is {noise[i, j]}. Give a finite value of 0 or more.")
    return noise


def read_costs(cost: Any, n: int) -> Array:
    """Of shape (n, 1), with NaN where it is unknown."""
    if cost is None:
        return np.full((n, 1), np.nan)
    costs = read_table("cost", cost if is_sequence(cost) else [cost] * n, n, 1)
    if (bad := (costs <= 0) | np.isinf(costs)).any():
        i = bad.argmax()
        raise ValueError(f"cost row {i} is {costs[i, 0]}. Give a positive number, or None.")
    return costs


def read_constraints(constraints: Any, y: Array, known: int, *, are_first: bool) -> Array:
    """Measured constraints of shape (n, k). Every successful evaluation has the same k."""
    table = np.full((len(y), known), np.nan)
    if constraints is not None:
        table = read_table("constraints", constraints, len(y), known or None)
        if not table.shape[1] and is_sequence(constraints) and np.isfinite(y).any():
            # Beside a success, a lone None is one constraint that is yet to be measured.
            is_empty = all(is_sequence(row) and not len(row) for row in constraints)
            if are_first and not is_empty:
                table = read_table("constraints", constraints, len(y), 1)
    elif known and np.isfinite(y).all(axis=1).any():
        raise ValueError(
            f"constraints is None, but earlier points had {known}. Give them here too, with None "
            "for each that was not measured."
        )
    if table.shape[1] > known and not are_first:
        raise ValueError(
            f"constraints has {table.shape[1]} value(s) a point, but earlier points had none. "
            "Tell them from the first point on, with NaN where one is unknown."
        )
    return table


def column_labels(given: Any, n: int) -> list[str] | None:
    """The names of a DataFrame's columns, or of a single point's values in a Series."""
    if not hasattr(given, "iloc"):
        return None
    labels = list(given.columns if hasattr(given, "columns") else given.index if n == 1 else ())
    named = all(isinstance(label, str) for label in labels) and len(set(labels)) == len(labels)
    return labels if named and len(labels) > 1 else None
