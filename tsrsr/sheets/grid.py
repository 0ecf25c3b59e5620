"""A sheet's cells, whatever kind of file they came from."""

from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tsrsr.sheets.numerals import Notation
from tsrsr.sheets.spelling import listed, quoted, spans

NewRow = Mapping[int, Any]  # values by the index of their column


@dataclass(frozen=True)
class Unreadable:
    """Stands for a formula whose stored value can't be trusted."""

    why: str


class Addition(NamedTuple):
    rows: Sequence[NewRow]
    used: Sequence[int]  # the columns that are read
    header: int
    last_run: int  # the header's row, if there is none
    notation: Notation
    fractions: Collection[int]  # the columns in which 35% is 0.35


@dataclass(kw_only=True)
class Grid:
    """``rows`` has those that aren't empty, by the number that a spreadsheet shows beside them.

    An empty cell is None.
    """

    name: str
    rows: dict[int, list[Any]]
    separator: str | None = None
    labels: Sequence[Any] | None = None  # a DataFrame's index, for rows 1, 2, …
    # The rest is a workbook's.
    title: str | None = None
    formulas: dict[tuple[int, int], str] = field(default_factory=dict)  # by (row, column)
    merged: dict[int, list[tuple[int, int]]] = field(default_factory=dict)  # rows, by column
    wants_calculation: bool = False
    other_sheet: Callable[[str], "Grid | None"] = lambda title: None

    def cell(self, row: int, column: int) -> Any:
        cells = self.rows.get(row, ())
        return cells[column] if column < len(cells) else None

    def merged_from(self, row: int, column: int) -> int:
        """The row that holds a cell's value."""
        if ranges := self.merged.get(column):
            top, bottom = ranges[bisect_right(ranges, row, key=lambda each: each[0]) - 1]
            return top if top <= row <= bottom else row
        return row

    def sheet(self, title: str | None) -> "Grid | None":
        return self if title is None or title == self.title else self.other_sheet(title)

    def spans(self, rows: Iterable[int]) -> str:
        numbers = sorted(set(rows))
        if self.labels is None:
            return spans("row", numbers)
        labels = [self.labels[row - 1] for row in numbers]
        return f"row{'s' * (len(labels) > 1)} {listed(labels, 200)}"

    def fault(self, row: int, column: str | None, problem: object) -> ValueError:
        place = f"{self.name}, {self.spans([row])}"
        place += f", column {quoted(column)}" if column else ""
        return ValueError(f"{place}: {str(problem).rstrip('.')}.")

    def with_rows(self, addition: Addition) -> bytes:
        """The whole file, with rows added below its runs."""
        raise TypeError(f"{self.name} is not a file, so no rows can be added to it.")


def letters(column: int) -> str:
    """A column's name in a spreadsheet."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def column_of(name: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(name[::-1])) - 1


def tidied(cells: Sequence[Any]) -> list[Any]:
    """With None for blank text, and no cells at all if every one is blank."""
    tidy = [None if isinstance(cell, str) and not cell.strip() else cell for cell in cells]
    return tidy if any(cell is not None for cell in tidy) else []
