"""Decides which rows of a worksheet take new runs, and in which formats."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count

from tsrsr.sheets import number_formats
from tsrsr.sheets.formulas import references, sums_up
from tsrsr.sheets.grid import Addition, Grid
from tsrsr.sheets.numerals import Percent
from tsrsr.sheets.spelling import listed
from tsrsr.sheets.worksheet_xml import NewCell
from tsrsr.support.warn import warn


def new_cells(
    grid: Grid,
    formats: Mapping[tuple[int, int], str],
    merged: Sequence[tuple[range, range]],
    addition: Addition,
) -> dict[int, dict[int, NewCell]]:
    """A cell keeps its own format if it has one, and otherwise takes that of the last run."""
    model = addition.last_run if addition.last_run > addition.header else None
    width, hidden = len(grid.rows[addition.header]), set()
    rows: dict[int, dict[int, NewCell]] = {}
    for values, row in zip(addition.rows, _free_rows(grid, merged, addition), strict=False):
        rows[row] = {}
        for column in range(width):
            value = values.get(column)
            styled_as = row if (row, column) in formats or not model else model
            code = formats.get((styled_as, column), "General")
            if isinstance(value, int | float) and not isinstance(value, bool):
                if number_formats.is_date(code):
                    rows[row][column] = NewCell(value, None)
                    continue
                if number_formats.is_percentage(code) and column not in addition.fractions:
                    value = Percent(value).fraction()
                if number_formats.hides_digits(code, value):
                    hidden.add(column)
            rows[row][column] = NewCell(value, styled_as)
    if hidden:
        names = listed(grid.cell(addition.header, column) for column in sorted(hidden))
        warn(
            f"In {grid.name}, the format of {names} shows fewer digits than the new runs have. "
            "Show more digits there, or give the parameter a step."
        )
    return rows


def _free_rows(
    grid: Grid, merged: Sequence[tuple[range, range]], addition: Addition
) -> Iterator[int]:
    """Those that were prepared with formulas, and then those below everything else."""
    written, used = set(addition.rows[0]), set(addition.used)
    blocked = [rows for rows, columns in merged if any(j in columns for j in written)]
    blocked = [rows for rows in blocked if rows[-1] > addition.last_run]

    def is_free(row: int, column: int) -> bool:
        if (row, column) not in grid.formulas:
            return grid.cell(row, column) is None
        if column not in written:
            return not sums_up(grid, row, column)
        inputs = references(grid, row, column)  # A balance gives what we write in its cell.
        return bool(inputs) and all(
            not each.sheet and each.rows == range(row, row + 1) and written >= set(each.columns)
            for each in inputs
        )

    with_formulas = {row for row, _ in grid.formulas if row > addition.last_run}
    last = max([addition.last_run, *(rows[-1] for rows in blocked)])
    for row in sorted(with_formulas.union(row for row in grid.rows if row > addition.last_run)):
        if not all(is_free(row, column) for column in used | written):
            last = max(last, row)
        elif any((row, column) in grid.formulas for column in used):
            last = max(last, row)
            if not any(row in rows for rows in blocked):
                yield row
    yield from count(last + 1)
