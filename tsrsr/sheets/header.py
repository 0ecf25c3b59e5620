"""Finds the header row of a sheet, and the column of each name in it."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

from tsrsr.sheets import limits
from tsrsr.sheets.grid import Grid
from tsrsr.sheets.spelling import folded, guarded, listed, printable, quoted

_UNIT = re.compile(r"(\([^()]*\)|\[[^\[\]]*\]|%)$")


class Header(NamedTuple):
    grid: Grid
    row: int
    columns: dict[str, int]


def find_header(grids: Sequence[Grid], names: Sequence[str]) -> Header:
    """The one grid, and its first row, that has all the names."""
    best = [_best_row(grid, names) for grid in grids if grid.rows]
    if not best:
        raise ValueError(f"{grids[0].name} is empty. Its first row should name {listed(names)}.")
    whole = [(grid, row, found) for grid, row, found in best if len(found) == len(names)]
    if len(whole) > 1:
        raise ValueError(
            f"Several sheets have these columns: {'; '.join(grid.name for grid, *_ in whole)}. "
            "Choose one with the option sheet."
        )
    grid, row, found = max(best, key=lambda each: len(each[2]))
    cells = grid.rows[row]
    if not whole:
        raise ValueError(_missing(grid, row, [name for name in names if name not in found], found))
    for name, columns in found.items():
        if len(columns) > 1:
            same = listed(cells[column] for column in columns)
            raise grid.fault(row, name, f"the header has it twice, as {same}. Rename one")
    return Header(grid, row, {name: found[name][0] for name in names})


def columns_of(cells: Sequence[Any], names: Sequence[str]) -> dict[str, list[int]]:
    """The columns that each name could be. ``Yield (%)`` is ``yield`` if nothing is closer."""
    by_key: dict[str, list[int]] = {}
    by_stem: dict[str, list[int]] = {}
    for column, cell in enumerate(cells if names else ()):
        if cell is not None:
            key = folded(printable(cell)[:1000])
            by_key.setdefault(key, []).append(column)
            by_stem.setdefault(_UNIT.sub("", key), []).append(column)
    keys = [folded(printable(name)[:1000]) for name in names]
    claimed = {column for key in keys for column in by_key.get(key, [])}
    found = {}
    for name, key in zip(names, keys, strict=True):
        columns = by_key.get(key) or [j for j in by_stem.get(key, []) if j not in claimed]
        if columns and keys.count(key) > 1:  # as for parameters t and T
            spellings = (name, printable(name), guarded(printable(name)))
            columns = [j for j in columns if str(cells[j]).strip() in spellings]
        if columns:
            found[name] = columns
    return found


def _best_row(grid: Grid, names: Sequence[str]) -> tuple[Grid, int, dict[str, list[int]]]:
    best: tuple[Grid, int, dict[str, list[int]]] = (grid, next(iter(grid.rows)), {})
    for row, cells in islice(grid.rows.items(), limits.MAX_HEADER_ROW):
        if len(found := columns_of(cells, names)) > len(best[2]):
            best = grid, row, found
        if len(found) == len(names):
            break
    return best


def _missing(grid: Grid, row: int, missing: list[str], found: dict[str, list[int]]) -> str:
    cells, taken = grid.rows[row], {column for columns in found.values() for column in columns}
    spare = {folded(c)[:200]: c for j, c in enumerate(cells) if c is not None and j not in taken}
    close = get_close_matches(folded(missing[0]), spare, n=1)
    fix = f"Is {quoted(spare[close[0]])} meant? Give both the same name" if close else "Add it"
    header = "Its header" if grid.labels is not None else f"Its header, row {row},"
    return (
        f"{grid.name} has no column {listed(missing)}. {header} has "
        f"{listed(cell for cell in cells if cell is not None)}. {fix}."
    )
