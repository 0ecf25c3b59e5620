"""Finds the choice that a cell stands for."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from tsrsr.sheets.numerals import AmbiguousError, Notation, Percent
from tsrsr.sheets.spelling import folded, guarded, likely_fix, listed, printable, quoted
from tsrsr.space import Integer, Real, Space
from tsrsr.space.dimensions import Dimension
from tsrsr.space.encoders import values_of

_MISSING_TO_PANDAS = {"na", "n/a", "nan", "none", "null", "<na>"}


def choices_of(dimension: Dimension) -> Sequence[Any]:
    """The choices or levels. A range has none."""
    return () if isinstance(dimension, Real | Integer) else values_of(dimension)


def words_of(space: Space) -> list[str]:
    return [printable(v) for each in space.dimensions.values() for v in choices_of(each)]


class UnknownChoiceError(ValueError):
    """The cell holds something that is none of the choices."""


class Choices:
    """Looks cells up from strictly to leniently, so that ``Co`` and ``CO`` can both be choices."""

    def __init__(self, choices: Sequence[Any], notation: Notation):
        self.choices, self._notation = choices, notation
        self._indices: dict[tuple[str, Any], list[int]] = {}
        for index, choice in enumerate(choices):
            text = printable(choice)
            keys: set[tuple[str, Any]] = {("typed", _typed(choice)), ("written", guarded(text))}
            keys.add(("text", text.strip()))
            keys |= {("folded", folded(text)), ("folded", folded(choice))}
            with suppress(ValueError):
                keys.add(("number", _rounded(Notation().read(choice))))
            if choice is None or not text:
                keys.add(("empty", "really"))
            if folded(choice) in _MISSING_TO_PANDAS:
                keys.add(("empty", "to pandas"))
            for key in keys:
                self._indices.setdefault(key, []).append(index)

    def index(self, cell: Any, *, from_pandas: bool = False) -> int:
        for key in self._keys(cell, from_pandas):
            found = self._indices.get(key, [])
            if len(found) == 1:
                return found[0]
            if found:
                raise ValueError(
                    f"{quoted(cell)} could be any of {listed(self.choices[i] for i in found)}. "
                    "Write it exactly as one of them"
                )
        if cell is None:
            raise ValueError(f"the cell is empty. Write one of {listed(self.choices)}")
        raise UnknownChoiceError(
            f"{quoted(cell)} is not one of the choices. {likely_fix(cell, self.choices)} "
            "If it is right, add it to them"
        )

    def _keys(self, cell: Any, from_pandas: bool) -> Iterator[tuple[str, Any]]:
        if cell is None:
            yield "empty", "really"
            if from_pandas:  # read_csv has turned the text NA or None into a gap
                yield "empty", "to pandas"
            return
        if isinstance(cell, str):
            yield "written", cell
            yield "text", cell.strip()
        yield "typed", _typed(cell)
        try:
            number = self._notation.read(cell)
        except AmbiguousError:
            raise
        except ValueError:
            yield "folded", folded(cell)
            return
        yield "number", _rounded(number)
        if isinstance(number, Percent):
            yield "number", _rounded(number.fraction())
        yield "folded", folded(cell)


def _typed(value: Any) -> tuple[type, str]:
    return type(value), repr(value)


def _rounded(number: float) -> float:
    return float(f"{number:.14g}")  # A spreadsheet keeps 15 digits.
