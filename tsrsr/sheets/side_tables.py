"""The other tables that an experiment file can name: descriptors of choices, and a pool."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tsrsr.sheets import limits
from tsrsr.sheets.body import Body
from tsrsr.sheets.choices import Choices
from tsrsr.sheets.extra import require
from tsrsr.sheets.grid import Grid, Unreadable
from tsrsr.sheets.header import columns_of, find_header, first_full_row
from tsrsr.sheets.numerals import AmbiguousError, Notation
from tsrsr.sheets.sources import SheetOptions, grids_of_file
from tsrsr.sheets.spelling import folded, listed

_GAPS = {"na", "n/a", "#n/a", "nan", "-", "?", "none", "null", "inf", "-inf"}


def read_descriptors(path: Path, choices: Sequence[Any], decimal: str | None) -> Any:
    """A DataFrame with a row for each choice, from the column in which most of them are."""
    lookup, best = Choices(choices, Notation()), None
    for grid in _grids(path, [], [str(choice) for choice in choices]):
        for column in range(max(map(len, grid.rows.values()), default=0)):
            rows = _rows_of_choices(grid, column, lookup)
            if best is None or len(rows) > len(best[2]):
                best = grid, column, rows
            if len(rows) == len(choices):
                break
    if best is None:
        raise ValueError(f"{path} is empty. Give it a row for each choice.")
    grid, key, rows = best
    if missing := [choice for index, choice in enumerate(choices) if index not in rows]:
        raise ValueError(
            f"{grid.name} has no row for {listed(missing)}. Add a row for each choice."
        )
    for first, *others in rows.values():
        if again := [row for row in others if grid.rows[row] != grid.rows[first]]:
            raise grid.fault(again[0], None, f"row {first} has the same choice. Keep one of them")
    order = [rows[index][0] for index in range(len(choices))]
    width = max(len(grid.rows[row]) for row in order)
    columns = {f"{j + 1}": j for j in range(width) if j != key}
    table = _columns(grid, order, columns, decimal, grid.cell, gaps=True)
    return require("pandas").DataFrame(table, index=list(choices))


def read_pool(
    path: Path,
    names: Sequence[str],
    id_column: str | None,
    results: Sequence[str],
    decimal: str | None,
) -> Any:
    """A DataFrame of the named columns, or of all but the results, indexed by the IDs."""
    grids = _grids(path, [*names, *filter(None, [id_column])], [])
    if not names:
        top = grids[0].rows.get(first_full_row(grids[0]), [])
        taken = {j for found in columns_of(top, results).values() for j in found}
        others = {folded(id_column), *["priority"] * bool(taken)}  # EDBO+ adds that column.
        cells = [cell for j, cell in enumerate(top) if cell is not None and j not in taken]
        names = [str(cell).strip() for cell in cells if folded(cell) not in others]
    header = find_header(grids, [*names, *filter(None, [id_column])])
    body, columns = Body(header, header.columns.values()), header.columns
    order = [r for r in body.rows if any(body.cell(r, name) is not None for name in names)]
    ids = [body.cell(row, id_column) for row in order] if id_column else None
    named = {name: columns[name] for name in names}
    table = _columns(body.grid, order, named, decimal, body.at, gaps=False)
    return require("pandas").DataFrame(table, index=ids)


def _grids(path: Path, names: Sequence[str], words: Sequence[str]) -> Sequence[Grid]:
    return grids_of_file(str(path), limits.read_bytes(path), names, words, SheetOptions())


def _rows_of_choices(grid: Grid, column: int, lookup: Choices) -> dict[int, list[int]]:
    rows: dict[int, list[int]] = {}
    exact: dict[int, list[int]] = {}
    for row in grid.rows:
        with suppress(ValueError):  # The table may well describe other things too.
            index = lookup.index(cell := grid.cell(row, column))
            (exact if cell == lookup.choices[index] else rows).setdefault(index, []).append(row)
    return rows | exact


def _columns(
    grid: Grid,
    rows: list[int],
    columns: dict[str, int],
    decimal: str | None,
    cell_at: Callable[[int, int], Any],
    *,
    gaps: bool,
) -> dict[str, list[Any]]:
    """Numbers where a whole column has them, and otherwise text."""
    notation = Notation.of(
        (cell_at(row, j) for row in rows for j in columns.values()), grid.separator, decimal
    )
    table: dict[str, list[Any]] = {}
    for name, column in columns.items():
        cells = {row: cell_at(row, column) for row in rows}
        numbers, faults = {}, {}
        for row, cell in cells.items():
            if isinstance(cell, Unreadable):
                raise grid.fault(row, name, cell.why)
            if cell is None and not gaps:
                raise grid.fault(row, name, "the cell is empty. Fill it, or delete the row")
            try:
                if not (gaps and (cell is None or folded(cell) in _GAPS)):
                    numbers[row] = float(notation.read(cell))
            except ValueError as error:
                faults[row] = error
        is_text = sum(not isinstance(f, AmbiguousError) for f in faults.values()) * 4 > len(rows)
        if faults and not is_text:  # a slip in a column of numbers
            raise grid.fault(min(faults), name, faults[min(faults)])
        texts = [None if cell is None else str(cell).strip() for cell in cells.values()]
        table[name] = texts if is_text else [numbers.get(row, float("nan")) for row in rows]
    return table
