""".xlsx files, read with openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from tsrsr.sheets import limits, number_formats, package
from tsrsr.sheets.extra import require
from tsrsr.sheets.formulas import UNCALCULATED
from tsrsr.sheets.grid import Addition, Grid, tidied
from tsrsr.sheets.new_cells import new_cells
from tsrsr.sheets.numerals import Percent
from tsrsr.sheets.spelling import folded, likely_fix, printable
from tsrsr.sheets.worksheet_xml import add_rows, merged_ranges


@dataclass(kw_only=True)
class WorksheetGrid(Grid):
    parts: package.Parts
    path: str
    formats: dict[tuple[int, int], str] = field(default_factory=dict)  # but for "General"

    def with_rows(self, addition: Addition) -> bytes:
        if any(path.startswith("_xmlsignatures/") for path in self.parts):
            raise ValueError(f"{self.name} is signed, and new rows would void that. Use a copy.")
        rows = new_cells(self, self.formats, merged_ranges(self.parts[self.path]), addition)
        return package.pack(add_rows(self.parts, self.path, addition.last_run, rows))


def read_workbook(name: str, data: bytes, sheet: str | int | None) -> list[WorksheetGrid]:
    openpyxl = require("openpyxl")
    with _as_damage(name):
        parts = package.unpack(name, data)
        paths = package.worksheet_paths(parts)

    def check_size(titles: list[str]) -> None:
        for title in titles:
            limits.check(name, package.count(parts[paths[title]], "row"), limits.MAX_ROWS, "rows")
        cells = sum(package.count(parts[paths[title]], "c") for title in titles)
        limits.check(name, cells, limits.MAX_CELLS, "cells")

    @cache
    def book(*, data_only: bool) -> Any:
        checked = io.BytesIO(package.pack(parts, zipfile.ZIP_STORED))
        return openpyxl.load_workbook(
            checked, read_only=True, data_only=data_only, keep_links=False
        )

    @cache
    def grid_of(title: str) -> WorksheetGrid:
        check_size([title])
        grid = WorksheetGrid(
            name=f"{name}, sheet {title!r}" if len(paths) > 1 else name,
            rows={},
            title=title,
            other_sheet=lambda other: grid_of(other) if other in paths else None,
            parts=parts,
            path=paths[title],
        )
        with _as_damage(name):
            if package.count(parts[grid.path], "f"):
                settings = parts[package.workbook_path(parts)]
                grid.wants_calculation = bool(re.search(rb"fullCalcOnLoad=.(1|true)", settings))
                grid.formulas = {
                    (number, column): str(getattr(cell.value, "text", cell.value))
                    for number, row in _rows(name, book(data_only=False)[title])
                    for column, cell in enumerate(row)
                    if cell.data_type == "f"
                }
            _fill(grid, _rows(name, book(data_only=True)[title]))
            for rows, columns in merged_ranges(parts[grid.path]):
                if len(rows) > 1:
                    grid.merged.setdefault(columns[0], []).append((rows[0], rows[-1]))
        return grid

    check_size(titles := _chosen(name, list(paths), sheet))
    return list(map(grid_of, titles))


def new_workbook(rows: Iterable[Sequence[Any]], title: str) -> bytes:
    book = require("openpyxl").Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = title, "A2"
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(number, column, printable(value) if isinstance(value, str) else value)
            if isinstance(value, str):
                cell.data_type, cell.quotePrefix = "s", True  # not a formula, even once edited
                width = sheet.column_dimensions[cell.column_letter]
                width.width = min(max(width.width, len(value) + 2), 50)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _chosen(name: str, titles: list[str], sheet: str | int | None) -> list[str]:
    if not titles:
        raise ValueError(f"{name} has no worksheet. Save it again as an Excel workbook.")
    if sheet is None:
        return titles
    if isinstance(sheet, int) and 0 <= sheet < len(titles):
        return [titles[sheet]]
    same = [sheet] if sheet in titles else [t for t in titles if folded(t) == folded(sheet)]
    if len(same) != 1:
        raise ValueError(f"{name} has no sheet {sheet!r}. {likely_fix(sheet, titles)}")
    return [str(same[0])]


def _rows(name: str, worksheet: Any) -> Iterator[tuple[int, Any]]:
    worksheet.reset_dimensions()  # The stated size is often wrong, and would hide rows.
    cells = 0
    for number, row in enumerate(worksheet.iter_rows(), start=1):
        cells += len(row)
        limits.check(name, number, limits.MAX_LINES, "lines")
        limits.check(name, cells, limits.MAX_CELLS, "cells")
        if row:
            yield number, row


def _fill(grid: WorksheetGrid, rows: Iterable[tuple[int, Any]]) -> None:
    for number, row in rows:
        values = []
        for column, cell in enumerate(row):
            value, code = cell.value, cell.number_format or "General"
            if code != "General":
                grid.formats[number, column] = code
            if value is None:
                # A formula that gave empty text has the type "str".
                if (number, column) in grid.formulas and cell.data_type == "n":
                    value = UNCALCULATED
            elif cell.data_type == "n" and number_formats.is_percentage(code):
                value = Percent(f"{value * 100:.15g}")
            values.append(value)
        if values := tidied(values):
            grid.rows[number] = values


@contextmanager
def _as_damage(name: str) -> Iterator[None]:
    """openpyxl and zipfile raise errors of many kinds for a damaged file."""
    try:
        with warnings.catch_warnings():
            # They are about what openpyxl would lose on saving, and it never saves this file.
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
            yield
    except limits.TooLargeError:
        raise
    except Exception as error:
        raise ValueError(
            f"{name} can't be read as an .xlsx workbook ({error}). "
            "Open it in a spreadsheet, and save it again as .xlsx or CSV."
        ) from error
