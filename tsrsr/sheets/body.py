"""The cells below a header, as a person sees them."""

from collections.abc import Collection
from typing import Any

from tsrsr.sheets.formulas import Formulas
from tsrsr.sheets.header import Header


class Body:
    """A merged cell holds for all its rows, and a formula that lacks its input is empty.

    ``settings`` are the parameters' columns.
    """

    def __init__(self, header: Header, settings: Collection[int]):
        self.header, self.grid, self.settings = header, header.grid, settings
        self.rows = [row for row in self.grid.rows if row > header.row]
        self.names = self.grid.rows[header.row]
        self._of_settings, self._of_results = Formulas(self.grid), Formulas(self.grid, settings)

    def cell(self, row: int, name: str) -> Any:
        return self.at(row, self.header.columns[name])

    def at(self, row: int, column: int) -> Any:
        if not self.grid.formulas and not self.grid.merged:
            return self.grid.cell(row, column)
        formulas = self._of_settings if column in self.settings else self._of_results
        return formulas.value(self.source(row, column), column)

    def source(self, row: int, column: int) -> int:
        top = self.grid.merged_from(row, column)
        return top if top > self.header.row else row

    def title(self, name: str) -> str:
        """The header's own spelling of a name."""
        return " ".join(str(self.names[self.header.columns[name]]).split())
