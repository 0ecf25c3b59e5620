"""Gathers a sheet's bad cells, so that one refusal names them all."""

from typing import Any

from tsrsr.sheets import toml_text
from tsrsr.sheets.grid import Grid
from tsrsr.sheets.spelling import quoted

_MOST_LISTED = 200  # kinds of fault, and different cells of one kind


class Faults:
    def __init__(self, grid: Grid):
        self._grid = grid
        # By column and problem, the rows of each cell's text.
        self._found: dict[tuple[str | None, str], dict[str, list[int]]] = {}
        self._lines: dict[str, dict[str, str]] = {"": {}, "parameters": {}, "words": {}}

    def add(self, row: int, column: str | None, problem: object, cell: Any = None) -> None:
        text, subject = str(problem).rstrip("."), f"{quoted(cell)} "
        subject *= text.startswith(subject)
        cells = self._found.setdefault((column, text.removeprefix(subject)), {})
        cells.setdefault(subject, []).append(row)

    def offer(self, table: str, key: str, value: Any, comment: str = "") -> None:
        """A line of the experiment file that would settle a fault."""
        if key in self._lines[table] or len(self._lines[table]) < _MOST_LISTED:
            self._lines[table][key] = toml_text.line(key, value, comment)

    def refuse_if_any(self) -> None:
        if not self._found:
            return
        lines = [self._line(*kind, cells) for kind, cells in self._found.items()]
        if more := len(lines[_MOST_LISTED:]):
            lines[_MOST_LISTED:] = [f"And {more} more kinds of fault."]
        if any(self._lines.values()):
            lines.append("If those cells are right, put these lines in the experiment file:")
        for table, offered in self._lines.items():
            lines += ["", *[f"[{table}]"] * bool(table), *offered.values()] if offered else []
        raise ValueError("\n".join(lines))

    def _line(self, column: str | None, problem: str, cells: dict[str, list[int]]) -> str:
        grid, place = self._grid, f", column {quoted(column)}" if column else ""
        if len(cells) == 1:
            ((subject, rows),) = cells.items()
            return f"{grid.name}, {grid.spans(rows)}{place}: {subject}{problem}."
        named = [f"{subject}({grid.spans(rows)})" for subject, rows in cells.items()]
        more = f" and {len(named) - _MOST_LISTED} more" if named[_MOST_LISTED:] else ""
        return f"{grid.name}{place}: each of {', '.join(named[:_MOST_LISTED])}{more} {problem}."
