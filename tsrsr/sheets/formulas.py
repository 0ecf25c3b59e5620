"""Whether a formula's stored value is a result. Formulas are read for their inputs, never run.

A spreadsheet takes an empty cell for 0, so a yield whose mass is still missing looks like a result.
"""

import re
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any, NamedTuple

from tsrsr.sheets.grid import Grid, Unreadable, column_of, letters

_CELL = r"\$?([A-Z]{1,3})(\$?)(\d{1,7})"
_REFERENCE = re.compile(
    rf"""(?<![\w.\]])(?:('(?:[^']|'')+'|[\w.]+)!)?
    (?:{_CELL}(?::{_CELL})?|\$?([A-Z]{{1,3}}):\$?([A-Z]{{1,3}}))(?![\w(\[])
    |\w*\[\[\#This\ Row\],\s*\[((?:'.|[^\]'])+)\](?::\[((?:'.|[^\]'])+)\])?\]""",
    re.X,
)
_TEXT = re.compile(r'"(?:[^"]|"")+"')
_ADDENDS = re.compile(r"(?<=[=(,+])@(?=[+),]|$)")
_CALL_OF_ONE = re.compile(r"(?<![A-Z.])(?!SUM|AVERAGE|MEDIAN|MAX|MIN)[A-Z][A-Z0-9.]*\([^()]*$")
_CHECKS_FOR_GAPS = re.compile(r'(?:=|<>)\s*""|ISBLANK|ISNUMBER|COUNT')
_LOOKS_UP = re.compile(r"LOOKUP|INDEX")
_MOST_INPUTS = 100  # A larger range is a table that many runs share.
_DEEPEST = 20  # formulas that use formulas
_LAST_ROW = 2**20

UNCALCULATED = Unreadable(
    "it is a formula with no stored value. Open the file in a spreadsheet and save it"
)
_NEVER_CALCULATED = Unreadable(
    "it is a formula that stores 0, as all in its column do, so it may never have been calculated. "
    "Recalculate the workbook (Ctrl+Shift+F9) and save it. If the value really is 0, type that"
)


class Reference(NamedTuple):
    sheet: str | None
    rows: range
    columns: range
    is_anchored: bool  # to its row, so that it is the same for every run
    may_be_empty: bool  # as a term of a sum or an average may


def references(grid: Grid, row: int, column: int) -> list[Reference]:
    formula = _TEXT.sub('"text"', grid.formulas.get((row, column), ""))
    pattern = _REFERENCE.sub("@", formula.replace("@", "")).replace(" ", "")
    places = [found.start() for found in re.finditer("@", pattern)]
    found = []
    for match, at in zip(_REFERENCE.finditer(formula), places, strict=False):
        sheet, left, anchor, top, right, _, bottom, first, last, name, last_name = match.groups()
        if name:
            rows, ends = range(row, row + 1), _named(grid, row, name, last_name or name)
        elif first:
            rows, ends = range(1, _LAST_ROW + 1), [column_of(first), column_of(last)]
        else:
            rows = range(int(top), int(bottom or top) + 1)
            ends = [column_of(left), column_of(right or left)]
        if ends:
            columns = range(min(ends), max(ends) + 1)
            is_addend = _ADDENDS.match(pattern, at) and not _CALL_OF_ONE.search(pattern[:at][-200:])
            optional = bool(is_addend) or len(rows) * len(columns) > 1
            title = sheet and sheet.removeprefix("'").removesuffix("'").replace("''", "'")
            title = None if title == grid.title else title
            found.append(Reference(title, rows, columns, bool(anchor), optional))
    return found


def sums_up(grid: Grid, row: int, column: int) -> bool:
    """Whether it is a formula over several rows of its own column."""
    return (row, column) in grid.formulas and (
        bool(re.search(r"SUBTOTAL\(", grid.formulas[row, column]))
        or any(
            not each.sheet and each.columns == range(column, column + 1) and len(each.rows) > 1
            for each in references(grid, row, column)
        )
    )


class Formulas:
    """Gives each cell's value: None while a formula waits for an input, or else `Unreadable`.

    Inputs in the ``settled`` columns of ``grid`` are checked elsewhere, and may rightly be empty.
    """

    def __init__(self, grid: Grid, settled: Collection[int] = ()):
        self._grid, self._settled = grid, settled
        self._values: dict[tuple[str | None, int, int], Any] = {}
        self._holds_zero = cache(self._find_zero)
        self._is_all_zero = cache(self._find_all_zero)

    def value(self, row: int, column: int) -> Any:
        return self._value(self._grid, row, column, 0)

    def _value(self, grid: Grid, row: int, column: int, depth: int) -> Any:
        stored = grid.cell(row, column)
        if (row, column) not in grid.formulas or depth > _DEEPEST:
            return stored
        if (key := (grid.title, row, column)) not in self._values:
            self._values[key] = stored  # for a circular reference
            self._values[key] = self._judged(grid, row, column, depth)
        return self._values[key]

    def _judged(self, grid: Grid, row: int, column: int, depth: int) -> Any:
        stored, formula = grid.cell(row, column), grid.formulas[row, column]
        is_error = stored is UNCALCULATED or str(stored).startswith("#")
        if stored is None or (isinstance(stored, str) and not is_error):
            return stored
        inputs = list(self._inputs(grid, row, column, depth))
        if unreadable := [each.value for each in inputs if isinstance(each.value, Unreadable)]:
            return unreadable[0]
        own = [each for each in inputs if each.is_own]
        needed = [each for each in inputs if each.value is None and not each.may_be_empty]
        has_nothing = bool(own) and all(each.value is None for each in own)
        has_zero = stored == 0 and self._could_give_zero(grid, row, column, inputs)
        if is_error or stored == 0:
            if has_nothing or (not has_zero and any(each.is_own for each in needed)):
                return None
            if stored == 0 and not has_zero and self._is_all_zero(grid.title, column):
                return _NEVER_CALCULATED
            if stored == 0 and not has_zero and _LOOKS_UP.search(formula):
                return None
        if is_error or _CHECKS_FOR_GAPS.search(formula) or not (needed or has_nothing):
            return stored
        if needed and has_nothing:
            return None
        return Unreadable(
            f"its formula takes the empty cell {(needed or own)[0].name} for 0. Fill that in, with "
            "0 if it is meant, or write pending here if the run has no result yet"
        )

    def _inputs(self, grid: Grid, row: int, column: int, depth: int) -> Iterator["_Input"]:
        for reference in references(grid, row, column):
            other = grid.sheet(reference.sheet)
            if other is None or len(reference.rows) * len(reference.columns) > _MOST_INPUTS:
                continue
            for i in reference.rows:
                is_own = i == row if other is grid else not reference.is_anchored
                for j in reference.columns:
                    if other is self._grid and is_own and j in self._settled:
                        continue
                    top = other.merged_from(i, j)
                    value = self._value(other, top, j, depth + 1 if is_own else _DEEPEST + 1)
                    name = f"{letters(j)}{i}" + f" of sheet {other.title!r}" * (other is not grid)
                    # A formula that waits is no gap to a sum or an average, which counts its 0.
                    may_be_empty = reference.may_be_empty and other.cell(top, j) is None
                    yield _Input(name, value, is_own, may_be_empty)

    def _could_give_zero(self, grid: Grid, row: int, column: int, inputs: list["_Input"]) -> bool:
        return any(each.value == 0 for each in inputs) or any(
            self._holds_zero(each.sheet or grid.title, each.rows, each.columns)
            for each in references(grid, row, column)
            if len(each.rows) * len(each.columns) > _MOST_INPUTS or each.rows == range(row, row + 1)
        )

    def _find_zero(self, title: str | None, rows: range, columns: range) -> bool:
        grid = self._grid.sheet(title)
        return grid is not None and any(
            cell == 0 and (i, j) not in grid.formulas
            for i in (rows if len(rows) < len(grid.rows) else filter(rows.__contains__, grid.rows))
            for j, cell in zip(columns, grid.rows.get(i, [])[columns.start :], strict=False)
        )

    def _find_all_zero(self, title: str | None, column: int) -> bool:
        """Programs that write workbooks store 0 for each formula, and leave the sums to Excel."""
        grid = self._grid.sheet(title)
        assert grid is not None
        return all(
            grid.cell(i, j) in (0, None, UNCALCULATED)
            for i, j in grid.formulas
            if j == column or not grid.wants_calculation
        )


class _Input(NamedTuple):
    name: str
    value: Any
    is_own: bool  # whether it belongs to this run alone
    may_be_empty: bool


def _named(grid: Grid, row: int, *names: str) -> list[int]:
    """The columns of a table's names, as in ``Table1[[#This Row],[mass]]``."""
    wanted = [re.sub("'(.)", r"\1", name) for name in names]
    for above, cells in grid.rows.items():
        if above < row and all(name in cells for name in wanted):
            return list(map(cells.index, wanted))
    return []
