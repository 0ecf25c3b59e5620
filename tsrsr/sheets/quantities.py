"""Reads a column's numbers, which may come with a unit and an error."""

import math
from collections.abc import Iterable
from typing import Any

from tsrsr.sheets import units
from tsrsr.sheets.numerals import Notation, Percent
from tsrsr.sheets.spelling import quoted


class Quantities:
    """A number's unit must be the header's. If that has none, all numbers must have the same."""

    def __init__(self, header: str, unit_below: Any, cells: Iterable[Any], notation: Notation):
        self.notation = notation
        self._stated = units.split_header(header)[1]
        if isinstance(unit_below, str) and not self._stated:
            self._stated = unit_below.strip(" ()[]/")
        self._implied = None if self._stated else units.last_word(header)[1]
        typed = {
            units.canonical(unit): unit
            for cell in cells
            if not isinstance(cell, str) or cell.lstrip("(+-−. ")[:1].isdigit()
            if cell is not None
            for unit in [units.terms(cell)[-1].unit or ""]
        }
        self._typed = list(typed.values())
        # The unit that new numbers are written with, where it is all that shows the column's.
        self.suffix: str | None = None
        if len(typed) == 1 and not self.unit and units.is_known(self._typed[0]):
            self.suffix = self._typed[0]

    @property
    def unit(self) -> str | None:
        known = [each for each in (self._stated, self.suffix) if each and units.is_known(each)]
        return units.canonical(known[0]) if known else None

    def read(self, cell: Any) -> float:
        return self.with_error(cell)[0]

    def with_error(self, cell: Any) -> tuple[float, float]:
        """The error is NaN if the cell has none."""
        terms = units.terms(cell)
        if any(unit and not self._is_unit(unit) for _, unit in terms):
            return self.notation.read(cell), math.nan  # It says what is wrong with the whole.
        value, *error = (self.notation.read(numeral) for numeral, _ in terms)
        for number, (_, unit) in zip([value, *error], terms, strict=True):
            self._check_unit(cell, "%" if isinstance(number, Percent) else unit)
        if not error:
            return value, math.nan
        if error[0] < 0:
            raise ValueError(f"{quoted(cell)} has a negative error. Correct it")
        if isinstance(error[0], Percent) and not isinstance(value, Percent):
            if "%" not in (self._stated or ""):
                raise ValueError(
                    f"{quoted(cell)} has an error in % that could be relative. Give the error in "
                    "the value's unit"
                )
            value = Percent(value)
        return value, float(error[0])

    def _is_unit(self, text: str) -> bool:
        return units.is_known(text) or units.canonical(text) == units.canonical(self._stated or "")

    def _check_unit(self, cell: Any, unit: str | None) -> None:
        if unit is None or (unit == "%" and "%" in (self.unit or "%")):
            return
        expected = self._stated or self._implied
        if expected and units.canonical(unit) == units.canonical(expected):
            return
        if units.is_known(self._stated or "") or len(self._implied or "") > 1:
            raise ValueError(
                f"{quoted(cell)} is not in {expected}, as the column is. Convert it to {expected}"
            )
        if len(self._typed) > 1:
            raise ValueError(
                f"{quoted(cell)} has a unit that the header doesn't state, and that not all the "
                "numbers share. Convert them to one unit, and put that in brackets in the header"
            )
