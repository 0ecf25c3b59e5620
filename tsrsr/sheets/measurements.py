"""Reads a column of results."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tsrsr.sheets import words
from tsrsr.sheets.body import Body
from tsrsr.sheets.faults import Faults
from tsrsr.sheets.formulas import UNCALCULATED
from tsrsr.sheets.grid import Unreadable
from tsrsr.sheets.numerals import AmbiguousError, Percent
from tsrsr.sheets.outputs import Outputs
from tsrsr.sheets.quantities import Quantities
from tsrsr.sheets.spelling import folded, quoted
from tsrsr.support.arrays import Array

_MEANT = "Write failed if the run failed, or leave the cell empty if there is no result yet"


class Measurements(NamedTuple):
    values: Array  # NaN where there is no number
    errors: Array
    meanings: Array  # of the words that are no numbers; empty text for the other cells


class MeasurementReader:
    """For one ``column`` of the quantity ``name``, which has several if they are replicates."""

    def __init__(
        self,
        body: Body,
        name: str,
        column: str,
        outputs: Outputs,
        quantities: Quantities,
        faults: Faults,
    ):
        self._body, self._name, self._column, self._outputs = body, name, column, outputs
        self._quantities, self._faults = quantities, faults

    def read(self, rows: Sequence[int]) -> Measurements:
        read: list[tuple[float, float, str]] = []
        for row in rows:
            cell = self._body.cell(row, self._column)
            try:
                read.append(self._read(row, cell))
            except ValueError as error:
                read.append((math.nan, math.nan, ""))
                self._faults.add(row, self._column, error, cell)
        values, errors, meanings = zip(*read, strict=True) if read else ((), (), ())
        self._check_one_scale(rows, values)
        return Measurements(
            np.array(values, float), np.array(errors, float), np.array(meanings, str)
        )

    def _read(self, row: int, cell: Any) -> tuple[float, float, str]:
        if cell is UNCALCULATED and self._is_new(row):
            cell = None
        if isinstance(cell, Unreadable):
            raise ValueError(cell.why)
        meaning = words.meaning(cell, self._outputs.words)
        if cell is None or isinstance(meaning, str):
            return math.nan, math.nan, str(meaning or "")
        top = self._body.source(row, self._body.header.columns[self._column])
        if top < row and self._name in self._outputs.objectives:
            raise ValueError(
                "it is merged with the cell above, and one result would count twice. Unmerge "
                "them, and write skip in the rows that have no result of their own"
            )
        value, error = self._number(cell) if meaning is None else (meaning, math.nan)
        if value < 0 and self._name in self._outputs.noise:
            raise ValueError(f"{quoted(cell)} is a negative noise. Correct it")
        if value <= 0 and self._name == self._outputs.cost:
            raise ValueError(f"{quoted(cell)} is no cost. Give a positive number, or none")
        low, high = self._outputs.ranges.get(self._name, (-math.inf, math.inf))
        if isinstance(value, Percent) and max(abs(low), abs(high)) <= 1:
            value, error = value.fraction(), error / 100
        if not low <= value <= high:
            raise ValueError(
                f"{quoted(cell)} is outside the range {low:g} to {high:g}. Correct the cell, or "
                "widen the objective's range"
            )
        return value, error, ""

    def _is_new(self, row: int) -> bool:
        """A row that was just added has no results, and its formulas wait for a spreadsheet."""
        outputs = self._outputs
        columns = [column for name in outputs.objectives for column in outputs.columns_of(name)]
        return {self._body.cell(row, column) for column in columns} - {UNCALCULATED} == {None}

    def _number(self, cell: Any) -> tuple[float, float]:
        try:
            if isinstance(cell, str | float) and folded(cell) in words.UNCLEAR:
                raise ValueError(f"{quoted(cell)} could mean two things. {_MEANT}")
            return self._quantities.with_error(cell)
        except AmbiguousError:
            self._faults.offer("", "decimal", ".", 'or ",": the mark before the decimals')
            raise
        except ValueError:
            if words.is_word(cell):
                word = cell.strip()
                self._faults.offer("words", word, *words.guess(word, self._quantities.notation))
            raise

    def _check_one_scale(self, rows: Sequence[int], numbers: Sequence[float]) -> None:
        """85% is read as 85, which would be wrong beside 0.62 or against a limit of 0.9."""
        outputs, body = self._outputs, self._body
        plain = [
            abs(number)
            for row, number in zip(rows, numbers, strict=True)
            if not isinstance(number, Percent) and abs(number) > 0
            if words.meaning(body.cell(row, self._column), outputs.words) is None
        ]
        plain += [abs(e.bound) for e in outputs.limits if e.column == self._name and e.bound]
        if plain and min(plain) < 1 and max(plain) <= 1:
            for row, number in zip(rows, numbers, strict=True):
                if isinstance(number, Percent) and abs(number) > 1:
                    problem = f"{number.either()}, or write % in the whole column and its limit"
                    self._faults.add(row, self._column, problem)
