"""Reads the settings of a sheet's runs."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tsrsr.sheets import toml_text
from tsrsr.sheets.body import Body
from tsrsr.sheets.choices import Choices, UnknownChoiceError
from tsrsr.sheets.faults import Faults
from tsrsr.sheets.grid import Unreadable
from tsrsr.sheets.numerals import AmbiguousError, Percent
from tsrsr.sheets.quantities import Quantities
from tsrsr.sheets.spelling import quoted
from tsrsr.space import Integer, Real, Space
from tsrsr.space.encoders import LevelEncoder
from tsrsr.space.pool import PoolSpace
from tsrsr.support.warn import warn

_HAIR = 0.02  # of a range: how far an instrument may overshoot a bound


class _OutsideError(ValueError):
    def __init__(self, message: str, number: float):
        super().__init__(message)
        self.number = number


class PointReader:
    def __init__(
        self,
        body: Body,
        space: Space,
        choices: Mapping[str, Choices],
        quantities: Mapping[str, Quantities],
        faults: Faults,
        *,
        allow_outside: bool,
    ):
        self._body, self._space, self._faults = body, space, faults
        self._choices, self._quantities, self._allow_outside = choices, quantities, allow_outside
        self._overshot: dict[tuple[int, int], str] = {}

    def read(self, rows: Sequence[int]) -> list[dict[str, Any]]:
        """Without the inactive parameters, whose cells may hold anything."""
        space, errors, former = self._space, {}, {}
        codes = np.full((len(rows), len(space.names)), np.nan)
        for j, name in enumerate(space.names):
            as_fraction = name not in self._choices and self._percents_are_fractions(rows, j)
            for i, row in enumerate(rows):
                cell = self._body.cell(row, name)
                try:
                    codes[i, j] = self._code(row, j, cell, as_fraction)
                except ValueError as error:
                    if isinstance(error, UnknownChoiceError) and self._allow_outside:
                        former[i, j] = cell.strip() if isinstance(cell, str) else cell
                    else:
                        errors[i, j] = error
        active = space.conditions.active(codes)
        for j in range(len(space.names)):
            self._report(j, {rows[i]: e for (i, k), e in errors.items() if k == j and active[i, j]})
            overshot = [
                row for i, row in enumerate(rows) if (row, j) in self._overshot and active[i, j]
            ]
            if overshot:
                grid, name = self._body.grid, quoted(space.names[j])
                warn(
                    f"{grid.name}, {grid.spans(overshot)}, column {name}: "
                    f"{self._overshot[overshot[0], j]} is just past a bound, and is read as on it."
                )
        if any(active[place] for place in errors):
            return []
        points, named = space.mappings(np.where(active, codes, np.nan)), set()
        for (i, j), value in former.items():
            if active[i, j]:
                points[i][space.names[j]] = value
                if (j, repr(value)) not in named:  # It could as well be a slip.
                    named.add((j, repr(value)))
                    problem = f"{quoted(value)} is learned from as a choice outside the space"
                    warn(str(self._body.grid.fault(rows[i], space.names[j], problem)))
        return points

    def _code(self, row: int, j: int, cell: Any, as_fraction: bool) -> float:
        name = self._space.names[j]
        encoder: Any = self._space.encoders[j]
        if isinstance(cell, Unreadable):
            raise ValueError(cell.why)
        if choices := self._choices.get(name):
            try:
                return float(encoder.code(choices.choices[self._index(name, cell)]))
            except UnknownChoiceError:
                if not (self._allow_outside and isinstance(encoder, LevelEncoder)):
                    raise
        if cell is None:
            raise ValueError("the cell is empty. Write the value that was used, or delete the row")
        number = self._quantities[name].read(cell)
        if isinstance(number, Percent) and as_fraction:
            number = number.fraction()
        if encoder.log and number <= 0:
            raise ValueError(f"{quoted(cell)} has no place on a log scale. Correct it")
        if self._allow_outside or encoder.low <= encoder.code(number) <= encoder.high:
            return float(number)
        number = float(encoder.mended(np.array([number]))[0])
        if not encoder.excess(number):
            return number
        if self._is_by_a_hair(name, number):
            self._overshot[row, j] = quoted(cell)
            return float(min(max(number, encoder.low), encoder.high))
        raise _OutsideError(
            f"{quoted(cell)} is outside the bounds {encoder.low:g} to {encoder.high:g}. Correct "
            "the cell, widen the bounds, or learn from it with the option allow_outside",
            number,
        )

    def _index(self, name: str, cell: Any) -> int:
        choices = self._choices[name]
        try:
            return choices.index(cell, from_pandas=self._body.grid.labels is not None)
        except UnknownChoiceError:
            has_words = any(isinstance(choice, str) for choice in choices.choices)
            if has_words or (not str(cell)[:1].isdigit() and str(cell)[:1] not in "-−"):
                raise
        return choices.index(self._quantities[name].read(cell))  # a level with its unit

    def _is_by_a_hair(self, name: str, number: float) -> bool:
        dimension = self._space.dimensions[name]
        if not isinstance(dimension, Real):
            return False
        scale = math.log if dimension.log else float
        low, high, value = map(scale, (dimension.low, dimension.high, number))
        return max(low - value, value - high) <= _HAIR * (high - low)

    def _report(self, j: int, errors: Mapping[int, ValueError]) -> None:
        name, body = self._space.names[j], self._body
        for row, error in errors.items():
            self._faults.add(row, name, error, body.cell(row, name))
            if isinstance(error, AmbiguousError):
                self._faults.offer("", "decimal", ".", 'or ",": the mark before the decimals')
        outside = [e.number for e in errors.values() if isinstance(e, _OutsideError)]
        unknown = [
            body.cell(r, name) for r, e in errors.items() if isinstance(e, UnknownChoiceError)
        ]
        if not outside and not unknown:
            return
        dimension = self._space.dimensions[name]
        if isinstance(self._space, PoolSpace):
            self._faults.offer("", "allow_outside", value=True)
            return
        if isinstance(dimension, Real | Integer):
            ends = [dimension.low, dimension.high, *outside]
            keys = toml_text.keys_of(dimension) | {"low": min(ends), "high": max(ends)}
        else:
            keys = toml_text.keys_of(dimension)
            keys["choices"] += dict.fromkeys(self._as_choice(name, cell) for cell in unknown)
        has_more = getattr(dimension, "descriptors", None) is not None
        has_more |= name in (self._space.conditions.spec or ())
        self._faults.offer("parameters", name, keys, "with its other keys" * has_more)

    def _as_choice(self, name: str, cell: Any) -> Any:
        with suppress(ValueError):
            if not any(isinstance(choice, str) for choice in self._choices[name].choices):
                return self._quantities[name].read(cell)
        return str(cell).strip()

    def _percents_are_fractions(self, rows: Sequence[int], j: int) -> bool:
        """Whether 85% is 0.85 here, which it is where the bounds are those of a fraction."""
        name, encoder = self._space.names[j], self._space.encoders[j]
        low, high, percents = encoder.low, encoder.high, {}
        if not has_fractions(self._space, name):
            return False
        for row in rows:
            with suppress(ValueError):  # It is raised again when the cell is read for its value.
                number = self._quantities[name].read(self._body.cell(row, name))
                if isinstance(number, Percent):
                    percents[row] = number
        if not all(low <= number <= high for number in percents.values()):
            return True
        if all(low <= number.fraction() <= high for number in percents.values()):
            for row, number in percents.items():
                if number:
                    self._faults.add(row, name, number.either())
        return False


def has_fractions(space: Space, name: str) -> bool:
    encoder = space.encoders[space.names.index(name)]
    return bool(max(abs(encoder.low), abs(encoder.high)) <= 1)
