"""Each kind of parameter's maps between values, codes and the unit interval."""

import math
import numbers
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from tsrsr.space.dimensions import Categorical, Dimension, Integer, Real, equal
from tsrsr.support import checks
from tsrsr.support.arrays import Array

_STEP_TOLERANCE = 1e-6  # Within this share of a step, a value counts as on the grid.


def decimals(value: float) -> int:
    """The place of the last non-zero digit: 2 for 0.25, and −1 for 30."""
    return -int(Decimal(repr(float(value))).normalize().as_tuple().exponent)


class RangeEncoder:
    """For ``Real`` and ``Integer``. The code is the value."""

    def __init__(self, dimension: Real | Integer):
        self.low, self.high, self.log = dimension.low, dimension.high, dimension.log
        self.step, self._whole = dimension.step, isinstance(dimension, Integer)

    @cached_property
    def size(self) -> float:
        """The number of values, infinite for a continuous range."""
        if self.step is None:
            return 1 if self.low == self.high else math.inf
        slack = 0 if isinstance(self.step, int) else _STEP_TOLERANCE
        return math.floor((self.high - self.low) / self.step + slack) + 1

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """What 0 and 1 stand for. Half a step is added, so that the end values get their share."""
        low, high = self.low, self.high
        if self.step is not None:
            high = low + (self.size - 0.5) * self.step
            low -= min(self.step, low) / 2 if self.log else self.step / 2
        return (math.log(low), math.log(high)) if self.log else (low, high)

    @cached_property
    def width(self) -> float:
        start, end = self._ends
        return end - start or 1.0

    def on_grid(self, steps: Array) -> Array:
        assert self.step is not None
        values = self.low + np.clip(steps, 0, self.size - 1) * float(self.step)
        digits = max(decimals(self.low), decimals(self.step))
        if 0 < digits < 23 and max(abs(self.low), abs(self.high)) * 10**digits < 1e15:
            values = np.round(values, digits)  # 0.3, not 0.30000000000000004
        return np.clip(values, self.low, self.high)

    def codes(self) -> Array:
        """Every value of a finite parameter."""
        return np.array([self.low]) if self.step is None else self.on_grid(np.arange(self.size))

    def to_unit(self, codes: Array) -> Array:
        if self.step is not None:
            nearest = self.on_grid(np.rint((codes - self.low) / self.step))
            codes = np.where(abs(codes - nearest) < _STEP_TOLERANCE * self.step, nearest, codes)
        start, end = self._ends
        unit = ((np.log(codes) if self.log else codes) - start) / self.width
        if self.step is None and end > start:
            return np.where(codes == self.low, 0.0, np.where(codes == self.high, 1.0, unit))
        return unit

    def from_unit(self, unit: Array) -> Array:
        values = self._ends[0] + unit * self.width
        if self.log:
            values = np.exp(values)
        if self.step is not None:
            return self.on_grid(np.rint((values - self.low) / self.step))
        inside = np.clip(values, self.low, self.high)
        return np.where(unit <= 0, self.low, np.where(unit >= 1, self.high, inside))

    def code(self, value: Any) -> float:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if not isinstance(value, numbers.Real | Decimal) or not math.isfinite(
            checks.as_float(value)
        ):
            raise ValueError(f"{value!r} is not a finite number")
        if self._whole and not float(value).is_integer():
            raise ValueError(f"{value!r} is not a whole number")
        return float(value)

    def value(self, code: float) -> float:
        return int(code) if self._whole else float(code)


class ChoiceEncoder:
    """For ``Categorical``. The code is the choice's index."""

    def __init__(self, dimension: Categorical):
        self.choices = dimension.choices

    @property
    def size(self) -> int:
        return len(self.choices)

    @property
    def width(self) -> float:
        return 1.0

    def codes(self) -> Array:
        return np.arange(float(self.size))

    def to_unit(self, codes: Array) -> Array:
        return (codes + 0.5) / self.size

    def from_unit(self, unit: Array) -> Array:
        return np.clip(np.floor(unit * self.size), 0, self.size - 1)

    def code(self, value: Any) -> float:
        choices = self.choices
        if isinstance(value, np.generic):
            value = value.item()
        # From strict to lenient: True is not 1 if both are choices, JSON turns tuples into
        # lists, pandas turns None into NaN, and a pickled estimator equals only in its repr.
        for matches in (
            lambda choice: choice is value,
            lambda choice: type(choice) is type(value) and equal(choice, value),
            lambda choice: equal(choice, value),
            lambda choice: isinstance(value, list) and equal(choice, tuple(value)),
            lambda choice: choice is None and (value != value) is not False and np.ndim(value) == 0,
            lambda choice: type(choice) is type(value) and repr(choice) == repr(value),
        ):
            found = [i for i, choice in enumerate(choices) if matches(choice)]
            if len(found) == 1:
                return float(found[0])
        raise ValueError(f"{value!r} is not one of the choices {list(choices)!r}")

    def value(self, code: float) -> Any:
        return self.choices[int(code)]


Encoder = RangeEncoder | ChoiceEncoder


def encoder_of(dimension: Dimension) -> Encoder:
    if isinstance(dimension, Categorical):
        return ChoiceEncoder(dimension)
    return RangeEncoder(dimension)
