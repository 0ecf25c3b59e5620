"""Numbers as people write them. A cell that could be two numbers is refused."""

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from tsrsr.sheets.spelling import quoted
from tsrsr.support.checks import as_float

_NUMERAL = re.compile(r"([+-]?)([0-9.,][0-9.,' ]{0,400}?)(e[+-]?[0-9]{1,4})? ?(%?)")
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WITH_DECIMAL = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}' ][0-9]{{3}})+)(?:\{mark}[0-9]*)?(?<=[0-9{mark}])"
    )
    for mark, other in (".,", ",.")
}
_SIGNS = str.maketrans("−–’", "--'")
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}.*|\d{1,2}[-. ]+[^\W\d]{3}|[^\W\d]{3}[- ]\d+")


class Percent(float):
    """The number before a percent sign: 85 for 85%."""

    def fraction(self) -> float:
        return float(Decimal(repr(float(self))) / 100)

    def either(self) -> str:
        return f"{self:g}% could be {self:g} or {self.fraction():g} here. Write the one you mean"


class AmbiguousError(ValueError):
    """The cell is a number, but it is not clear which."""


@dataclass(frozen=True)
class Notation:
    """The decimal mark of a sheet."""

    mark: str = "."
    trusted: bool = True  # whether it settles that 1,234 or 1.234 is a little over 1
    stated: bool = False  # by the user, which makes the other mark one between thousands

    @classmethod
    def of(cls, cells: Iterable[Any], separator: str | None, stated: str | None) -> "Notation":
        if stated is not None:
            if stated not in (".", ","):
                raise ValueError(f"decimal must be '.' or ',', got {stated!r}.")
            return cls(stated, stated=True)
        seen = set()
        for text in {cell for cell in cells if isinstance(cell, str)}:
            if len(marks := _possible_marks(_split(text))) == 1:
                seen.add(marks[0])
        if len(seen) == 1:
            return cls(seen.pop())
        return cls(",", trusted=False) if separator == ";" else cls()

    def read(self, cell: Any) -> float:
        """The cell's finite number, or a ValueError that says what is wrong with it."""
        if isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool):
            number = cell if isinstance(cell, Percent) else as_float(cell)
        elif isinstance(cell, str) and (parts := _split(cell)) and _possible_marks(parts):
            sign, digits, exponent, percent = parts.groups("")
            mark = self._mark_of(cell, parts)
            number = float(sign + re.sub(rf"[^0-9{mark}]", "", digits).replace(",", ".") + exponent)
            number = Percent(number) if percent else number
        else:
            raise ValueError(_why_not(cell))
        if not math.isfinite(number):
            raise ValueError(f"{quoted(cell)} is not a finite number. Correct it")
        return number

    def _mark_of(self, cell: str, parts: re.Match[str]) -> str:
        marks = _possible_marks(parts)
        if self.stated and self.mark not in marks:
            raise AmbiguousError(
                f"{quoted(cell)} doesn't have the decimal mark {self.mark!r} that was stated. "
                "Correct one of them"
            )
        either = _EITHER.fullmatch(parts[2]) if len(marks) == 2 else None
        if either and not self.stated and not (self.trusted and either[1] == self.mark):
            whole, rest = parts[2].split(either[1])
            raise AmbiguousError(
                f"{quoted(cell)} is ambiguous. Write {whole}{rest} for the large number or "
                f"{parts[2]}0 for the small one, or state the decimal mark with the option decimal"
            )
        return self.mark if self.mark in marks else marks[0]

    def write(self, number: float) -> str:
        """The shortest text that reads back as this very number."""
        text = str(number)
        if isinstance(number, float) and (number == 0 or 1e-9 < abs(number) < 1e15):
            text = np.format_float_positional(number + 0.0, trim="-")
        text = text.replace(".", self.mark)
        doubtful = self.mark == "," and _EITHER.fullmatch(text.lstrip("-"))
        return f"{text}0" if doubtful else text


def narrowed(text: str) -> str:
    """With plain digits and spaces. No more is normalised: 10² must not become 102."""
    return re.sub(r"[！-～\s]", lambda char: unicodedata.normalize("NFKC", char[0]), text)


def _split(text: str) -> re.Match[str] | None:
    return _NUMERAL.fullmatch(narrowed(text).strip().removeprefix("'").translate(_SIGNS).lower())


def _possible_marks(parts: re.Match[str] | None) -> list[str]:
    if parts is None or not parts[2].strip(".,' "):
        return []
    if parts[3] and (either := _EITHER.fullmatch(parts[2])):
        return [either[1]]  # Nobody groups thousands before an exponent.
    return [mark for mark, pattern in _WITH_DECIMAL.items() if pattern.fullmatch(parts[2])]


def _why_not(cell: Any) -> str:
    text = str(cell).strip()
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta) or _DATE.fullmatch(
        text[:40]
    ):
        return (
            f"{quoted(text)} is a date or a time, which a spreadsheet may have made of a number. "
            "Format the cell as a number and type it again"
        )
    if text.startswith(("<", ">", "≤", "≥")):
        return f"{quoted(cell)} is a bound, not a number. Write your best estimate of the value"
    if text.startswith("#"):
        return f"{quoted(cell)} is a spreadsheet's error. Correct the formula"
    return f"{quoted(cell)} is not a number. Write the number with no remark"
