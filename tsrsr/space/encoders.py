"""Each kind of parameter's maps between values, codes, the unit interval and features.

A parameter's ``former`` is what it has been besides, in a space since changed or in results told
from outside. Nothing is suggested there, but the model needs a place for it.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from tsrsr.space import descriptors
from tsrsr.space.dimensions import (
    Categorical,
    Dimension,
    Integer,
    Ordinal,
    Real,
    equal,
    numeric_levels,
)
from tsrsr.support import checks
from tsrsr.support.arrays import Array

_STEP_TOLERANCE = 1e-6  # Within this share of a step, a value counts as on the grid.
_BOUND_SLACK = 1e-12  # of a bound: what arithmetic such as exp(log(x)) can add
_FLOAT32_SLACK = 2.5e-7  # two units in its last place


def decimals(value: float) -> int:
    """The place of the last non-zero digit: 2 for 0.25, and −1 for 30."""
    return -int(Decimal(repr(float(value))).normalize().as_tuple().exponent)


class NumberEncoder:
    """For a parameter whose code is its value."""

    low: float
    high: float
    log: bool
    size: float  # the number of values, infinite for a continuous range

    def _span(self, start: float, end: float, former: Any) -> None:
        """Say what 0 and 1 stand for, in logarithms if ``log``."""
        self.varies = self.size > 1 or former is not None
        if self.size == 1 and former is not None:
            self.log = self.log and former.low > 0
            start, end = self._scaled(np.array([former.low, former.high])).tolist()
        self._start, self.width = start, end - start or 1.0

    def _scaled(self, codes: Array) -> Array:
        return np.log(codes) if self.log else codes

    def _unscaled(self, unit: Array) -> Array:
        values = self._start + unit * self.width
        return np.exp(values) if self.log else values

    def nearest(self, codes: Array) -> Array:
        """The closest values that could be suggested."""
        raise NotImplementedError

    def to_unit(self, codes: Array) -> Array:
        return (self._scaled(codes) - self._start) / self.width

    def from_unit(self, unit: Array) -> Array:
        return self.nearest(self._unscaled(unit))

    def code(self, value: Any) -> float:
        return self.number(value)

    def number(self, value: Any) -> float:
        number = checks.as_number(value)
        if number is None or not math.isfinite(number):
            raise ValueError(f"{value!r} is not a finite number")
        return number

    def mended(self, codes: Array) -> Array:
        """With what single precision has moved off a bound, step or level put back there."""
        with np.errstate(over="ignore"):
            single = codes.astype(np.float32) == codes
        if not single.any():
            return codes
        nearest = self.nearest(codes)
        slack = np.minimum(_FLOAT32_SLACK * abs(nearest), 1e-3 * (self.high - self.low) or np.inf)
        return np.where(single & (abs(codes - nearest) <= slack), nearest, codes)


class RangeEncoder(NumberEncoder):
    """For ``Real`` and ``Integer``."""

    def __init__(self, dimension: Real | Integer, former: Any = None):
        self.low, self.high, self.log = dimension.low, dimension.high, dimension.log
        self.step, self.whole = dimension.step, isinstance(dimension, Integer)
        low, high = self.low, self.high
        self.size = 1 if low == high else math.inf
        if self.step is not None:
            self.size = (
                math.floor((high - low) / self.step + _STEP_TOLERANCE * (not self.whole)) + 1
            )
            # Half a step is added, so that the end values get their share.
            high = low + (self.size - 0.5) * self.step
            low -= min(self.step, low) / 2 if self.log else self.step / 2
            digits = max(decimals(self.low), decimals(self.step))
            exact = 0 < digits < 23 and max(abs(self.low), abs(self.high)) * 10**digits < 1e15
            self._digits = digits if exact else None
        self._span(*((math.log(low), math.log(high)) if self.log else (low, high)), former)

    def _on_grid(self, steps: Array) -> Array:
        assert self.step is not None
        values = self.low + np.clip(steps, 0, self.size - 1) * float(self.step)
        if self._digits:
            values = np.round(values, self._digits)  # 0.3, not 0.30000000000000004
        return np.clip(values, self.low, self.high)

    def nearest(self, codes: Array) -> Array:
        if self.step is None:
            return np.clip(codes, self.low, self.high)
        return self._on_grid(np.rint((codes - self.low) / self.step))

    def codes(self) -> Array:
        """Every value of a finite parameter."""
        return np.array([self.low]) if self.step is None else self._on_grid(np.arange(self.size))

    def to_unit(self, codes: Array) -> Array:
        if self.step is not None:
            nearest = self.nearest(codes)
            codes = np.where(abs(codes - nearest) < _STEP_TOLERANCE * self.step, nearest, codes)
        unit = super().to_unit(codes)
        if self.size == math.inf:
            return np.where(codes == self.low, 0.0, np.where(codes == self.high, 1.0, unit))
        return unit

    def from_unit(self, unit: Array) -> Array:
        codes = super().from_unit(unit)
        if self.step is not None:
            return codes
        return np.where(unit <= 0, self.low, np.where(unit >= 1, self.high, codes))

    from_quantile = from_unit

    def excess(self, codes: Array) -> Array:
        """How far each code lies outside, as a share of the range."""
        width = self.high - self.low or abs(self.high) or 1.0
        low = self.low - _BOUND_SLACK * min(abs(self.low), width)
        high = self.high + _BOUND_SLACK * min(abs(self.high), width)
        beyond = np.maximum(low - codes, codes - high)
        return np.fmax(np.maximum(beyond, codes % 1) if self.whole else beyond, 0) / width

    def code(self, value: Any) -> float:
        code = self.number(value)
        if self.whole and not code.is_integer():
            raise ValueError(f"{value!r} is not a whole number")
        return code

    def value(self, code: float) -> float:
        return int(code) if self.whole and code % 1 == 0 else float(code)


class LevelEncoder(NumberEncoder):
    """For an ``Ordinal`` of numbers."""

    def __init__(self, dimension: Ordinal, former: Any = None):
        self._levels = dict(zip(numeric_levels(dimension) or (), dimension.levels, strict=True))
        self._codes, self.log = np.sort(list(self._levels)), dimension.log
        self.low, self.high, self.size = self._codes[0], self._codes[-1], len(self._codes)
        scaled = self._scaled(self._codes)
        self._borders = scaled[:-1] / 2 + scaled[1:] / 2
        margin = np.ptp(scaled) / max(2 * self.size - 2, 1)
        self._span(scaled[0] - margin, scaled[-1] + margin, former)

    def nearest(self, codes: Array) -> Array:
        return self._codes[self._borders.searchsorted(self._scaled(np.maximum(codes, self.low)))]

    def codes(self) -> Array:
        return self._codes

    def from_quantile(self, quantile: Array) -> Array:
        """Each level is as likely as any other, however unevenly they lie."""
        return self._codes[np.minimum(quantile * self.size, self.size - 1).astype(int)]

    def excess(self, codes: Array) -> Array:
        gap = abs(codes - self.nearest(codes))
        return np.where(gap > _BOUND_SLACK * abs(codes), gap / (self.high - self.low or 1.0), 0)

    def value(self, code: float) -> Any:
        return self._levels.get(code, float(code))


class ChoiceEncoder:
    """For a ``Categorical``, or an ``Ordinal`` of other values. The code is an index.

    Former choices come after the present ones, and so lie beyond the unit interval.
    """

    width = 1.0

    def __init__(self, dimension: Categorical | Ordinal, former: Any = None):
        self._dimension, self.choices = dimension, values_of(dimension)
        self._order = self.choices if former is None else values_of(former)
        retired = () if former is None else tuple(c for c in self._order if not self._has(c))
        self.known = self.choices + retired
        self.size, self.varies = len(self.choices), len(self.known) > 1
        self.low, self.high = 0, self.size - 1
        self._by_name = {c: float(i) for i, c in enumerate(self.known) if type(c) is str}

    def _has(self, value: Any) -> bool:
        return index_of(self.choices, value) is not None

    def codes(self) -> Array:
        return np.arange(float(self.size))

    def to_unit(self, codes: Array) -> Array:
        return (codes + 0.5) / self.size

    def from_unit(self, unit: Array) -> Array:
        return np.clip(np.floor(unit * self.size), 0, self.size - 1)

    from_quantile = from_unit

    def excess(self, codes: Array) -> Array:
        return (codes >= self.size) * 1.0

    def code(self, value: Any) -> float:
        if type(value) is str and value in self._by_name:
            return self._by_name[value]
        index = index_of(self.known, value)
        if index is None:
            raise ValueError(f"{value!r} is not one of the choices {list(self.choices)!r}")
        return float(index)

    def value(self, code: float) -> Any:
        return self.known[int(code)]

    @property
    def n_features(self) -> int:
        """Before descriptors, and without building a table that may be past the limit."""
        is_one = isinstance(self._dimension, Ordinal) or len(self.known) <= 2
        return 1 if is_one else len(self.known)

    @cached_property
    def tables(self) -> list[Array]:
        """Each known choice's features, in blocks that have a lengthscale each."""
        count = len(self.known)
        if isinstance(self._dimension, Ordinal):
            ranks = np.array([index_of(self._order, level) for level in self.known], dtype=float)
            return [((ranks + 0.5) / count - 0.5)[:, None]]
        if count <= 2:
            return [np.array([[0.5], [-0.5]])[:count]]
        tables = [(np.eye(count) - 0.5) * math.sqrt(0.5)]  # Any two are a distance of 1 apart.
        if self._dimension.descriptors is not None:
            scores = descriptors.coordinates(self._dimension.descriptors)
            tables.append(np.pad(scores, ((0, count - self.size), (0, 0))))
        return tables


def values_of(dimension: Categorical | Ordinal) -> tuple[Any, ...]:
    return tuple(dimension.choices if isinstance(dimension, Categorical) else dimension.levels)


def index_of(choices: Sequence[Any], value: Any) -> int | None:
    if isinstance(value, np.generic):
        value = value.item()
    number = checks.as_number(value)
    # From strict to lenient: True is not 1 if both are choices, JSON turns tuples into lists,
    # pandas turns None into NaN, a pickled estimator equals only in its repr, and a tensor may
    # hold a number in single precision.
    for matches in (
        lambda choice: choice is value,
        lambda choice: type(choice) is type(value) and equal(choice, value),
        lambda choice: equal(choice, value),
        lambda choice: isinstance(value, list) and equal(choice, tuple(value)),
        lambda choice: choice is None and checks.is_missing(value),
        lambda choice: type(choice) is type(value) and repr(choice) == repr(value),
        lambda choice: number is not None and number in _precisions(choice),
    ):
        found = [i for i, choice in enumerate(choices) if matches(choice)]
        if len(found) == 1:
            return found[0]
    return None


def _precisions(choice: Any) -> tuple[float, ...]:
    number = checks.as_number(choice)
    return () if number is None or abs(number) > 1e38 else (number, float(np.float32(number)))


Encoder = RangeEncoder | LevelEncoder | ChoiceEncoder


def encoder_of(dimension: Dimension, former: Dimension | None = None) -> Encoder:
    if isinstance(dimension, Real | Integer):
        return RangeEncoder(dimension, former)
    if isinstance(dimension, Ordinal) and numeric_levels(dimension):
        return LevelEncoder(dimension, former)
    return ChoiceEncoder(dimension, former)
