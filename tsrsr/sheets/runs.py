"""Reads the rows of a grid as runs: settings, and results where there are any."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import compress, takewhile
from typing import Any

import numpy as np

from tsrsr.sheets.choices import Choices, UnknownChoiceError
from tsrsr.sheets.grid import Grid, Uncalculated
from tsrsr.sheets.header import Header, columns_of, find_header
from tsrsr.sheets.numerals import Notation, Percent
from tsrsr.sheets.outputs import Outputs
from tsrsr.sheets.sources import SheetOptions
from tsrsr.sheets.spelling import folded, printable, quoted
from tsrsr.space import Integer, Real, Space
from tsrsr.space.dimensions import Dimension
from tsrsr.space.encoders import LevelEncoder, values_of
from tsrsr.support.arrays import Array
from tsrsr.support.warn import warn

_FAILED = {"failed", "fail", "failure", "error", "crashed", "inf", "+inf", "-inf"}
_PENDING = {"pending", "running"}
_UNCLEAR = {"nan", "na", "n/a", "#n/a", "n.a", "nd", "n.d", "none", "null", "-", "--", "—", "?"}
_FLAGS = ("failed", "stopped", "withdrawn")  # as to_dataframe writes them


@dataclass(frozen=True)
class Runs:
    header: Header
    notation: Notation
    rows: Array  # each run's number in the sheet
    points: list[dict[str, Any]]  # without the inactive parameters
    values: dict[str, Array]  # by column; NaN where there is no number
    pending: Array
    failed: Array


def choices_of(dimension: Dimension) -> Sequence[Any]:
    """The choices or levels. A range has none."""
    return () if isinstance(dimension, Real | Integer) else values_of(dimension)


def words_of(space: Space) -> list[str]:
    return [printable(v) for each in space.dimensions.values() for v in choices_of(each)]


def read_runs(grids: Sequence[Grid], space: Space, outputs: Outputs, options: SheetOptions) -> Runs:
    header = find_header(grids, [*space.names, *outputs.columns])
    return _Reader(header, space, outputs, options).read()


class _Reader:
    def __init__(self, header: Header, space: Space, outputs: Outputs, options: SheetOptions):
        self._header, self._grid = header, header.grid
        self._space, self._outputs, self._options = space, outputs, options
        self._rows = [row for row in self._grid.rows if row > header.row]
        listed = {name: choices_of(dimension) for name, dimension in space.dimensions.items()}
        numeric = [n for n in header.columns if str not in map(type, listed.get(n, ()))]
        cells = (self._cell(row, name) for name in numeric for row in self._rows)
        self._notation = Notation.of(cells, self._grid.separator, options.decimal)
        self._choices = {
            n: Choices(values, self._notation) for n, values in listed.items() if values
        }

    def read(self) -> Runs:
        self._check_widths()
        self._check_none_above()
        self._rows = [row for row in self._rows if self._is_run(row)]
        points = self._points()
        read = {name: self._results(name) for name in self._outputs.columns}
        values = {name: numbers for name, (numbers, _) in read.items()}
        flags = self._flags()
        failed = np.any([flags["failed"], *(read[n][1] for n in self._outputs.measured)], axis=0)
        unmeasured = np.isnan([values[name] for name in self._outputs.objectives]).all(axis=0)
        kept = ~flags["withdrawn"] & ~(flags["stopped"] & unmeasured)
        return Runs(
            self._header,
            self._notation,
            np.array(self._rows, dtype=int)[kept],
            list(compress(points, kept)),
            {name: column[kept] for name, column in values.items()},
            (unmeasured & ~failed)[kept],
            np.any([flags["failed"], *(read[n][1] for n in self._outputs.objectives)], axis=0)[
                kept
            ],
        )

    def _cell(self, row: int, name: str) -> Any:
        return self._grid.cell(row, self._header.columns[name])

    @contextmanager
    def _at(self, row: int, name: str) -> Iterator[Any]:
        try:
            if isinstance(cell := self._cell(row, name), Uncalculated):
                raise ValueError(f"it is {cell}. Open the file in a spreadsheet and save it")
            yield cell
        except ValueError as error:
            raise self._grid.fault(row, name, error) from None

    def _check_widths(self) -> None:
        """An unquoted 1,5 or 1,234 would shift the rest of its row."""
        grid, width = self._grid, len(self._grid.rows[self._header.row])
        if grid.separator != ",":
            return
        uneven = len({len(grid.rows[row]) for row in self._rows}) > 1
        for row in self._rows:
            if (extra := grid.rows[row][width:]) and (uneven or any(extra)):
                raise grid.fault(
                    row,
                    None,
                    f"it has {width + len(extra)} cells, but the header has {width}. A comma "
                    "within a number or a note needs quotation marks around its cell",
                )

    def _check_none_above(self) -> None:
        """Sorting a sheet can move its header down."""
        for row in takewhile(lambda row: row < self._header.row, self._grid.rows):
            filled = {name for name in self._header.columns if self._cell(row, name) is not None}
            has_both = filled & set(self._space.names) and filled & set(self._outputs.objectives)
            if has_both and all(self._makes_sense(row, name) for name in filled):
                problem = (
                    f"it looks like a run, but lies above the header in row {self._header.row}"
                )
                raise self._grid.fault(row, None, f"{problem}. Move it below, or delete it")

    def _is_run(self, row: int) -> bool:
        """Not a remark, a row of units, the header again, or formulas waiting for settings."""
        columns, names = self._header.columns, self._space.names
        filled = [
            name
            for name, column in columns.items()
            if self._grid.cell(row, column) is not None
            and (name in names or (row, column) not in self._grid.formulas)
        ]
        if not filled or any(self._makes_sense(row, name) for name in filled):
            return bool(filled)
        is_header = columns_of(self._grid.rows[row], filled) == {n: [j] for n, j in columns.items()}
        has_digits = any(char in "0123456789" for n in filled for char in str(self._cell(row, n)))
        is_units = row == self._rows[0] and not has_digits and len(names) > 1
        if is_header or (is_units and not columns_of(self._grid.rows[row], names)):
            return False
        if len(filled) == 1 and filled[0] in names and len(names) > 1:
            remark = quoted(self._cell(row, filled[0]))
            warn(str(self._grid.fault(row, None, f"{remark} is taken for a remark and left out")))
            return False
        return True

    def _makes_sense(self, row: int, name: str) -> bool:
        cell = self._cell(row, name)
        if not isinstance(cell, str) or folded(cell) in _FAILED:
            return True
        with suppress(ValueError):
            self._choices[name].index(cell) if name in self._choices else self._notation.read(cell)
            return True
        return False

    def _points(self) -> list[dict[str, Any]]:
        """A fault counts only where its parameter is active."""
        space, faults, former = self._space, {}, {}
        codes = np.full((len(self._rows), len(space.names)), np.nan)
        for j, name in enumerate(space.names):
            as_fraction = name not in self._choices and self._percents_are_fractions(j)
            for i, row in enumerate(self._rows):
                try:
                    with self._at(row, name) as cell:
                        try:
                            codes[i, j] = self._code(j, cell, as_fraction)
                        except UnknownChoiceError:
                            if not self._options.allow_outside:
                                raise
                            former[i, j] = cell.strip() if isinstance(cell, str) else cell
                except ValueError as error:
                    faults[i, j] = error
        active = space.conditions.active(codes)
        if place := min((place for place in faults if active[place]), default=None):
            raise faults[place]
        points, named = space.mappings(np.where(active, codes, np.nan)), set()
        for (i, j), value in former.items():
            if active[i, j]:
                points[i][space.names[j]] = value
                if (j, repr(value)) not in named:  # It could as well be a slip.
                    named.add((j, repr(value)))
                    problem = f"{quoted(value)} is learned from as a choice outside the space"
                    warn(str(self._grid.fault(self._rows[i], space.names[j], problem)))
        return points

    def _code(self, j: int, cell: Any, as_fraction: bool) -> float:
        name, allow_outside = self._space.names[j], self._options.allow_outside
        encoder: Any = self._space.encoders[j]
        if choices := self._choices.get(name):
            try:
                index = choices.index(cell, from_pandas=self._grid.labels is not None)
                return float(encoder.code(choices.choices[index]))
            except UnknownChoiceError:
                if not (allow_outside and isinstance(encoder, LevelEncoder)):
                    raise
        if cell is None:
            raise ValueError("the cell is empty. Write the value that was used, or delete the row")
        number = self._notation.read(cell)
        if isinstance(number, Percent) and as_fraction:
            number = number.fraction()
        if not allow_outside and not encoder.low <= encoder.code(number) <= encoder.high:
            number = encoder.mended(np.array([number]))[0]
            if encoder.excess(number) > 0:
                raise ValueError(
                    f"{quoted(cell)} is outside the bounds {encoder.low:g} to {encoder.high:g}. "
                    "Correct the cell, widen the bounds, or learn from it with the option "
                    "allow_outside"
                )
        if encoder.log and number <= 0:
            raise ValueError(f"{quoted(cell)} has no place on a log scale. Correct it")
        return float(number)

    def _percents_are_fractions(self, j: int) -> bool:
        """Whether 85% is 0.85 here, which it is where the bounds are those of a fraction."""
        name, low, high = (
            self._space.names[j],
            self._space.encoders[j].low,
            self._space.encoders[j].high,
        )
        if max(abs(low), abs(high)) > 1:
            return False
        percents = {}
        for row in self._rows:
            with suppress(ValueError):  # It is raised again when the cell is read for its value.
                if isinstance(number := self._notation.read(self._cell(row, name)), Percent):
                    percents[row] = number
        if not all(low <= number <= high for number in percents.values()):
            return True
        if all(low <= number.fraction() <= high for number in percents.values()):
            for row, number in percents.items():
                if number:
                    raise self._grid.fault(row, name, _either(number))
        return False

    def _results(self, name: str) -> tuple[Array, Array]:
        """The column's numbers, and where it says that the run failed."""
        numbers: list[float] = []
        failed = np.zeros(len(self._rows), dtype=bool)
        for i, row in enumerate(self._rows):
            with self._at(row, name) as cell:
                word = folded(cell) if isinstance(cell, str | float) else None
                if word in _UNCLEAR:
                    raise ValueError(
                        f"{quoted(cell)} could mean two things. Write failed if the run failed, "
                        "or leave the cell empty if there is no result yet"
                    )
                failed[i] = word in _FAILED
                empty = cell is None or failed[i] or word in _PENDING
                numbers.append(math.nan if empty else self._notation.read(cell))
                if numbers[-1] < 0 and name in self._outputs.noise:
                    raise ValueError(f"{quoted(cell)} is a negative noise. Correct it")
        self._check_one_scale(name, numbers)
        return np.array(numbers, dtype=float), failed

    def _check_one_scale(self, name: str, numbers: list[float]) -> None:
        """85% is read as 85, which would be wrong beside 0.62 or against a limit of 0.9."""
        bounds = [limit.bound for limit in self._outputs.limits if limit.column == name]
        plain = [abs(n) for n in numbers + bounds if not isinstance(n, Percent) and abs(n) > 0]
        if plain and min(plain) < 1 and max(plain) <= 1:
            for row, number in zip(self._rows, numbers, strict=True):
                if isinstance(number, Percent) and abs(number) > 1:
                    problem = f"{_either(number)}, or write % in the whole column and its limit"
                    raise self._grid.fault(row, name, problem)

    def _flags(self) -> dict[str, Array]:
        found = columns_of(self._grid.rows[self._header.row], _FLAGS)
        flags = {flag: np.zeros(len(self._rows), dtype=bool) for flag in _FLAGS}
        for flag, (column, *_) in found.items():
            if column not in self._header.columns.values():
                flags[flag][:] = [folded(self._grid.cell(r, column)) == "true" for r in self._rows]
        return flags


def _either(number: Percent) -> str:
    return f"{number:g}% could be {number:g} or {number.fraction():g} here. Write the one you mean"
