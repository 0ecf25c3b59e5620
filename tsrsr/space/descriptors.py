"""What is known about a category's choices: from a table as it comes, to a few coordinates."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tsrsr.support import checks
from tsrsr.support.arrays import Array
from tsrsr.support.warn import warn

Rows = tuple[tuple[float | None, ...], ...]  # one for each choice, with None for a gap

MAX_CELLS = 20_000_000
_COMPONENTS = 6


def read_descriptors(table: Any, choices: Sequence[Any]) -> Rows | None:
    """The columns that tell the choices apart, as numbers. None if there is no such column."""
    cells = _rows_of_choices(table, choices)
    if len({len(row) for row in cells}) > 1:
        short, long = (pick(range(len(cells)), key=lambda i: len(cells[i])) for pick in (min, max))
        raise ValueError(
            f"descriptors has {len(cells[short])} values for {choices[short]!r} and "
            f"{len(cells[long])} for {choices[long]!r}. Give as many for each, with None in gaps."
        )
    if len(cells) * len(cells[0]) > MAX_CELLS:
        raise ValueError(f"descriptors has over {MAX_CELLS} cells. Keep fewer columns.")
    columns = [numbers for column in zip(*cells, strict=True) for numbers in _as_numbers(column)]
    columns = [column for column in columns if len(set(column) - {None}) > 1]
    if not columns and len(choices) > 1:
        warn(f"descriptors is not used: it says the same of all of {list(choices)!r}.")
    return tuple(zip(*columns, strict=True)) or None


def _rows_of_choices(table: Any, choices: Sequence[Any]) -> list[list[Any]]:
    if hasattr(table, "index") and hasattr(table, "to_numpy"):
        if (repeated := table.index[table.index.duplicated()].intersection(choices)).size:
            raise ValueError(f"descriptors has several rows for {repeated[0]!r}. Keep one.")
        table = dict(zip(table.index, table.to_numpy(dtype=object), strict=True))
    if isinstance(table, Mapping):
        if lacking := [choice for choice in choices if choice not in table]:
            raise ValueError(
                f"descriptors has no row for {lacking!r}; its rows begin {list(table)[:5]!r}. "
                "Index it by choice, and add an empty row for a choice of which nothing is known."
            )
        table = [table[choice] for choice in choices]
    if not checks.is_sequence(table) or len(table) != len(choices):
        raise TypeError(
            f"descriptors must be a DataFrame indexed by choice, or a dict of choices to numbers, "
            f"got {table!r}."
        )
    if all(hasattr(row, "keys") for row in table):  # Named numbers are matched by their names.
        names = dict.fromkeys(name for row in table for name in row.keys())  # noqa: SIM118
        return [[row.get(name) for name in names] for row in table]
    return [list(row) if checks.is_sequence(row) else [row] for row in table]


def _as_numbers(column: Sequence[Any]) -> list[list[float | None]]:
    """One column of numbers, or for words such as "protic" a column of 0 and 1 for each."""
    numbers = [float(c) if checks.spells_number(c) else checks.as_number(c) for c in column]
    if any(number is not None and math.isfinite(number) for number in numbers):
        return [[n if n is not None and math.isfinite(n) else None for n in numbers]]
    words = [cell for cell in column if isinstance(cell, str)]
    shared = [word for word in dict.fromkeys(words) if words.count(word) > 1]
    return [[float(isinstance(c, str) and c == word) for c in column] for word in shared]


def order_of(choices: Sequence[Any]) -> list[list[float]] | None:
    """Ranks as descriptors, if all the choices are numbers. The model learns if they matter."""
    numbers = [checks.as_number(choice) for choice in choices if not isinstance(choice, bool)]
    finite = [number for number in numbers if number is not None and math.isfinite(number)]
    if len(set(finite)) < max(len(choices), 3):
        return None
    return [[float(rank)] for rank in np.argsort(np.argsort(finite))]


def coordinates(rows: Rows) -> Array:
    """Principal components, scaled so that two choices are typically a distance of 1 apart."""
    table = np.array(rows, dtype=float)
    table /= np.nanmax(abs(table), axis=0)
    table -= np.nanmean(table, axis=0)
    # The tail is tamed, so that one extreme choice doesn't make all the others look alike.
    table = np.nan_to_num(np.arcsinh(table / np.nanmean(abs(table), axis=0)))
    table = (table - table.mean(axis=0)) / table.std(axis=0)
    directions, sizes, _ = np.linalg.svd(table, full_matrices=False)
    kept = min(_COMPONENTS, int((sizes > 1e-6 * sizes[0]).sum()))
    scores = directions[:, :kept] * sizes[:kept]
    return scores / np.sqrt(2 * scores.var(axis=0, ddof=1).sum())
