"""The columns of some sheets, read without knowing what they are."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tsrsr.sheets import limits, units, words
from tsrsr.sheets.body import Body
from tsrsr.sheets.grid import Grid
from tsrsr.sheets.header import Header, columns_of, first_full_row, replicates_of
from tsrsr.sheets.numerals import Notation, Percent
from tsrsr.sheets.plates import check_distinct
from tsrsr.sheets.sources import SheetOptions, grids_of_file
from tsrsr.sheets.spelling import folded, likely_fix, quoted
from tsrsr.sheets.summaries import find_summaries
from tsrsr.space.encoders import decimals
from tsrsr.support.arrays import Array

_LIKELY_OBJECTIVE = re.compile(r"yield|objective|result|score|response|ausbeute|rendement", re.I)
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d{1,2}:\d\d")


@dataclass(eq=False)
class Column:
    name: str
    cells: list[Any]
    numbers: Array  # NaN where a cell has none
    is_formula: bool = False
    is_percent: bool = False

    @cached_property
    def filled(self) -> Array:
        return np.array([cell is not None for cell in self.cells], dtype=bool)

    @cached_property
    def distinct(self) -> list[Any]:
        if self.is_numeric:
            return list(np.unique(self.numbers[np.isfinite(self.numbers)]).tolist())
        cells = (cell.strip() if isinstance(cell, str) else cell for cell in self.cells)
        return list(dict.fromkeys(cell for cell in cells if cell is not None))

    @property
    def is_numeric(self) -> bool:
        """A few words among numbers are slips, which reading the sheet will name."""
        return bool(np.isfinite(self.numbers).sum() > 0.75 * self.filled.sum())

    @property
    def has_dates(self) -> bool:
        kinds = datetime.date | datetime.time | datetime.timedelta
        dates = [isinstance(cell, kinds) or _DATE.match(str(cell)) for cell in self.distinct]
        return 2 * sum(map(bool, dates)) > len(dates)

    def only(self, rows: Array) -> "Column":
        cells = [self.cells[i] for i in np.flatnonzero(rows)]
        return Column(self.name, cells, self.numbers[rows], self.is_formula, self.is_percent)


@dataclass(frozen=True)
class Survey:
    paths: Sequence[Path]
    options: SheetOptions  # those that reading needs
    notation: Notation
    columns: list[Column]  # of the runs
    objectives: dict[str, list[Column]]  # each with its replicates
    is_guess: bool  # whether nobody named the objectives


def survey(paths: Sequence[Path], objectives: Sequence[str], options: SheetOptions) -> Survey:
    check_distinct(paths)
    bodies = [_body(path, objectives, options) for path in paths]
    read = [_columns(body, options) for body in bodies]
    (first, notation), body = read[0], bodies[0]
    found = _objectives(body.grid.name, first, objectives)
    sheets = []
    for each, (columns, own_notation) in zip(bodies, read, strict=True):
        same = columns_of([c.name for c in columns], [c.name for c in first])
        matched = {name: columns[j] for name, (j, *_) in same.items()}
        results = [c.name for group in found.values() for c in group if c.name in matched]
        if not results:
            raise ValueError(f"{each.grid.name} has no column {quoted(next(iter(found)))}. Add it.")
        is_run = _runs(each, matched, results, own_notation)
        sheets.append({name: column.only(is_run) for name, column in matched.items()})
    joined = {
        c.name: _joined([sheet[c.name] for sheet in sheets])
        for c in first
        if all(c.name in sheet for sheet in sheets)
    }
    if not any(column.cells for column in joined.values()):
        raise ValueError(f"{body.grid.name} has no runs. Leave its name out to get a template.")
    needs_sheet = len(paths) == 1 and body.grid.name != str(paths[0])
    return Survey(
        paths,
        SheetOptions(
            body.grid.title if needs_sheet else options.sheet, options.encoding, options.decimal
        ),
        notation,
        list(joined.values()),
        {
            name: [joined[c.name] for c in group if c.name in joined]
            for name, group in found.items()
        },
        is_guess=not objectives,
    )


def _body(path: Path, objectives: Sequence[str], options: SheetOptions) -> Body:
    """Of a workbook's sheets, the largest that has the objective."""
    grids = grids_of_file(str(path), limits.read_bytes(path), objectives, [], options)
    tops = [(grid, *_header_row(grid, objectives)) for grid in grids if grid.rows]
    if not tops:
        raise ValueError(f"{path} is empty. Leave its name out to get a template.")
    grid, row, _ = max(tops, key=lambda each: (each[2], len(each[0].rows)))
    columns: dict[str, int] = {}
    for j, cell in enumerate(grid.rows[row]):
        if cell is not None:
            columns.setdefault(" ".join(str(cell).split()), j)
    if 2 * sum(_number(name, Notation()) is not None for name in columns) > len(columns):
        raise ValueError(f"{grid.name} has no header. Put a name above each column.")
    body = Body(Header(grid, row, columns), ())
    if not body.rows:
        raise ValueError(f"{grid.name} has no runs. Leave its name out to get a template.")
    return body


def _header_row(grid: Grid, objectives: Sequence[str]) -> tuple[int, bool]:
    """And whether it has the first objective."""
    for row, cells in list(grid.rows.items())[: limits.MAX_HEADER_ROW] if objectives else ():
        is_wide = sum(cell is not None for cell in cells) > 1
        if is_wide and (columns_of(cells, objectives[:1]) or replicates_of(cells, objectives[0])):
            return row, True
    return first_full_row(grid), False


def _columns(body: Body, options: SheetOptions) -> tuple[list[Column], Notation]:
    table = {name: [body.cell(row, name) for row in body.rows] for name in body.header.columns}
    texts = {cell for cells in table.values() for cell in cells if isinstance(cell, str)}
    numerals = (term.numeral for text in texts for term in units.terms(text))
    notation = Notation.of(numerals, body.grid.separator, options.decimal)
    columns = []
    for (name, cells), j in zip(table.items(), body.header.columns.values(), strict=True):
        numbers = [_number(cell, notation, units.split_header(name)[1]) for cell in cells]
        is_formula = 2 * sum((row, j) in body.grid.formulas for row in body.rows) > len(cells)
        is_percent = any(isinstance(number, Percent) for number in numbers)
        columns.append(Column(name, cells, np.array(numbers, float), is_formula, is_percent))
    return columns, notation


def _number(cell: Any, notation: Notation, unit: str | None = None) -> float | None:
    numeral, own = units.terms(cell)[0]
    with suppress(ValueError):
        if own is None or units.is_known(own) or own == unit:
            return notation.read(numeral)
    return None


def _objectives(sheet: str, columns: list[Column], names: Sequence[str]) -> dict[str, list[Column]]:
    titles = [column.name for column in columns]
    if not names:
        numeric = [c for c in columns if np.isfinite(c.numbers).any() or not c.filled.any()]
        numeric = [c for c in numeric if not re.search("note|comment|priority", c.name, re.I)]
        likely = [c for c in numeric if _LIKELY_OBJECTIVE.search(c.name)][:1] or numeric[-1:]
        if not likely:
            raise ValueError(f"{sheet} has no column of numbers. Name one with --objective.")
        stem = re.sub(r"[\s_]*(rep)?[\s_]*1$", "", likely[0].name)
        names = [stem if stem and len(replicates_of(titles, stem)) > 1 else likely[0].name]
    found = {}
    for name in names:
        own = columns_of(titles, [name]).get(name, [])
        if len(own) > 1:
            both = " or ".join(quoted(titles[j]) for j in own)
            raise ValueError(f"--objective {quoted(name)} could be {both}. Name one in full.")
        named = {j for each in names for j in columns_of(titles, [each]).get(each, [])}
        numbered = [columns[j] for j in replicates_of(titles, name) if j not in named]
        if not own and not numbered:
            fix = likely_fix(name, titles)
            raise ValueError(f"--objective {quoted(name)} is no column of {sheet}. {fix}")
        main = [columns[j] for j in own]
        if main and len(numbered) > 1 and _is_mean(main[0], numbered):
            main = []
        found[titles[own[0]] if own else name] = main + numbered
    return found


def _is_mean(column: Column, others: list[Column]) -> bool:
    table = np.array([each.numbers for each in others])
    rows = np.isfinite(table).all(axis=0) & np.isfinite(column.numbers)
    stated = column.numbers[rows]
    slack = 0.51 * 10.0 ** -max(map(decimals, stated), default=0) + 1e-9 * abs(stated)
    return bool(rows.any() and (abs(table[:, rows].mean(axis=0) - stated) <= slack).all())


def _runs(body: Body, columns: dict[str, Column], results: list[str], notation: Notation) -> Array:
    """Which rows are runs, and not units, remarks, summaries or the header again."""
    places = {name: body.header.columns[column.name] for name, column in columns.items()}
    settings = [c for name, c in columns.items() if name not in results and not c.is_formula]
    typed = np.sum([column.filled for column in settings or columns.values()], axis=0)
    has_result = np.any([columns[name].filled for name in results], axis=0)
    usual = np.median(typed[has_result] if has_result.any() else typed) if len(typed) else 0
    is_run = (typed > usual / 2) & (typed > 0)
    numbers = np.isfinite([column.numbers for column in columns.values()])
    for i in np.flatnonzero(~numbers.any(axis=0) & is_run):
        cells = [column.cells[i] for column in columns.values()]
        is_header = sum(folded(c) == folded(n) for c, n in zip(cells, columns, strict=True)) > 1
        is_units = i == 0 and any(c.is_numeric and c.filled[0] for c in settings)
        is_run[i] = not (is_header or is_units)
    for name in results[:1] if len(results) == 1 else ():
        is_run &= [words.meaning(cell, {}) != words.SKIP for cell in columns[name].cells]
    varied = [name for name, c in columns.items() if c in settings and c.is_numeric]
    used = {name: places[name] for name in [*varied, *results]}
    narrowed = Body(body.header._replace(columns=used), {places[name] for name in varied})
    rows = np.array(body.rows, dtype=int)
    found = find_summaries(narrowed, rows[is_run].tolist(), notation)
    summaries = [row for row, summary in found.items() if summary.verdict != "unlikely"]
    return np.asarray(is_run & ~np.isin(rows, summaries))


def _joined(parts: list[Column]) -> Column:
    cells = [cell for part in parts for cell in part.cells]
    numbers = np.concatenate([part.numbers for part in parts])
    return Column(parts[0].name, cells, numbers, parts[0].is_formula, parts[0].is_percent)
