"""Sorts the rows below a header into runs and the rest."""

from collections.abc import Callable, Collection
from itertools import takewhile
from typing import Any

from tsrsr.sheets import units
from tsrsr.sheets.body import Body
from tsrsr.sheets.formulas import sums_up
from tsrsr.sheets.header import columns_of
from tsrsr.sheets.spelling import quoted
from tsrsr.support.warn import warn

UNITS, SUMMARY = "units", "a summary"


class RowSorter:
    """``makes_sense`` says whether a cell could be a value of the named column."""

    def __init__(
        self, body: Body, parameters: Collection[str], makes_sense: Callable[[str, Any], bool]
    ):
        self._body, self._grid, self._columns = body, body.grid, body.header.columns
        self._parameters, self._makes_sense = parameters, makes_sense

    def check_widths(self) -> None:
        """An unquoted 1,5 or 1,234 would shift the rest of its row."""
        grid, rows, width = self._grid, self._body.rows, len(self._body.names)
        if grid.separator != ",":
            return
        uneven = len({len(grid.rows[row]) for row in rows}) > 1
        for row in rows:
            if (extra := grid.rows[row][width:]) and (uneven or any(extra)):
                raise grid.fault(
                    row,
                    None,
                    f"it has {width + len(extra)} cells, but the header has {width}. A comma "
                    "within a number or a note needs quotation marks around its cell",
                )

    def check_none_above(self, objectives: Collection[str]) -> None:
        """Sorting a sheet can move its header down."""
        top = self._body.header.row
        for row in takewhile(lambda row: row < top, self._grid.rows):
            cells = {name: self._grid.cell(row, column) for name, column in self._columns.items()}
            filled = {name for name, cell in cells.items() if cell is not None}
            has_both = not filled.isdisjoint(self._parameters) and not filled.isdisjoint(objectives)
            if has_both and all(self._makes_sense(name, cells[name]) for name in filled):
                problem = f"it looks like a run, but lies above the header in row {top}"
                raise self._grid.fault(row, None, f"{problem}. Move it below, or delete it")

    def why_not_a_run(self, row: int) -> str | None:
        body, grid, columns, names = self._body, self._grid, self._columns, self._parameters
        filled = {
            name: cell
            for name, column in columns.items()
            if (name in names or (row, column) not in grid.formulas)
            if body.source(row, column) == row and (cell := body.at(row, column)) is not None
        }
        if not filled:
            if any(sums_up(grid, row, column) for column in columns.values()):
                return SUMMARY
            return None if self._has_own_result(row) else "no settings"
        if any(self._makes_sense(name, cell) for name, cell in filled.items()):
            return None
        if columns_of(grid.rows[row], list(filled)) == {n: [j] for n, j in columns.items()}:
            self._check_same_units(row)
            return "the header again"
        has_digits = any(
            char in "0123456789"
            for cell in filled.values()
            if not units.is_known(str(cell).strip("()[]"))
            for char in str(cell)
        )
        is_units = row == body.rows[0] and not has_digits and len(names) > 1
        if is_units and not columns_of(grid.rows[row], list(names)):
            return UNITS
        if len(filled) == 1 and not filled.keys().isdisjoint(names) and len(names) > 1:
            if self._has_own_result(row):
                return None
            remark = quoted(*filled.values())
            warn(str(grid.fault(row, None, f"{remark} is taken for a remark and left out")))
            return "a remark"
        return None

    def _has_own_result(self, row: int) -> bool:
        """Whether a formula gives a result for settings that are merged from above."""
        body, columns = self._body, self._columns
        return any(body.source(row, columns[name]) < row for name in self._parameters) and any(
            body.source(row, column) == row and body.at(row, column) is not None
            for name, column in columns.items()
            if name not in self._parameters
        )

    def _check_same_units(self, row: int) -> None:
        for name, column in self._columns.items():
            titles = self._body.title(name), str(self._grid.cell(row, column))
            first, second = (units.split_header(title)[1] for title in titles)
            if first and second and units.canonical(first) != units.canonical(second):
                problem = f"this header has {second}, but the first has {first}. Convert to one"
                raise self._grid.fault(row, name, problem)
