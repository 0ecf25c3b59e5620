"""A sheet's cells, whatever kind of file they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tsrsr.sheets.numerals import Notation
from tsrsr.sheets.spelling import quoted

NewRow = Mapping[int, Any]  # values by the index of their column


class Uncalculated:
    """A formula whose value the file doesn't hold."""

    def __str__(self) -> str:
        return "a formula with no stored value"


@dataclass(kw_only=True)
class Grid:
    """``rows`` has those that aren't empty, by the number that a spreadsheet shows beside them.

    An empty cell is None.
    """

    name: str
    rows: dict[int, list[Any]]
    separator: str | None = None
    formulas: set[tuple[int, int]] = field(default_factory=set)  # (row, column)
    labels: Sequence[Any] | None = None  # a DataFrame's index, for rows 1, 2, …

    def cell(self, row: int, column: int) -> Any:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else None

    def fault(self, row: int, column: str | None, problem: object) -> ValueError:
        label = row if self.labels is None else quoted(self.labels[row - 1])
        place = f"{self.name}, row {label}" + (f", column {quoted(column)}" if column else "")
        return ValueError(f"{place}: {str(problem).rstrip('.')}.")

    def with_rows(self, new: Sequence[NewRow], used: Sequence[int], notation: Notation) -> bytes:
        """The whole file, with rows added below all that the ``used`` columns hold."""
        raise TypeError(f"{self.name} is not a file, so no rows can be added to it.")


def tidied(cells: Sequence[Any]) -> list[Any]:
    """With None for blank text, and no cells at all if every one is blank."""
    tidy = [None if isinstance(cell, str) and not cell.strip() else cell for cell in cells]
    return tidy if any(cell is not None for cell in tidy) else []
