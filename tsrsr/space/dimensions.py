"""The kinds of parameter that a space is made of."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from tsrsr.space.descriptors import read_descriptors
from tsrsr.support import checks

_EXACT_INTEGERS = 2**53


class _Range:
    """What real and integer parameters share."""

    low: float
    high: float
    log: bool
    step: float | None

    def _check_range(self) -> None:
        checks.flag("log", self.log)
        if self.low > self.high:
            raise ValueError(f"low={self.low!r} is above high={self.high!r}. Swap them.")
        if not math.isfinite(self.high - self.low):
            raise ValueError(f"The range {self.low!r} to {self.high!r} overflows. Rescale it.")
        if self.log and self.low <= 0:
            raise ValueError(f"log=True needs low above 0, got low={self.low!r}.")


@dataclass(frozen=True)
class Real(_Range):
    """A real parameter from ``low`` to ``high``, both included.

    Parameters
    ----------
    low, high : float
        Equal bounds fix the parameter.
    log : bool
        Search on a logarithmic scale.
    step : float, optional
        Suggest only low, low + step, and so on.

    Examples
    --------
    >>> space = {"lr": Real(1e-5, 1, log=True), "dropout": Real(0, 0.5, step=0.1)}
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        for name in ("low", "high"):
            object.__setattr__(self, name, checks.finite_number(name, getattr(self, name)))
        if self.step is not None:
            object.__setattr__(self, "step", checks.positive_number("step", self.step))
        self._check_range()


@dataclass(frozen=True)
class Integer(_Range):
    """An integer parameter from ``low`` to ``high``, both included.

    Parameters
    ----------
    low, high : int
        Equal bounds fix the parameter.
    log : bool
        Search on a logarithmic scale.
    step : int
        Suggest only low, low + step, and so on.

    Examples
    --------
    >>> space = {"depth": Integer(1, 12), "width": Integer(16, 1024, log=True)}
    """

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1

    def __post_init__(self) -> None:
        for name in ("low", "high", "step"):
            value = getattr(self, name)
            if not checks.finite_number(name, value).is_integer():
                raise ValueError(f"{name} must be a whole number, got {value!r}. Or use Real.")
            if abs(value) > _EXACT_INTEGERS:
                raise ValueError(f"{name} must be within ±2**53, got {value!r}. Or use Real.")
            object.__setattr__(self, name, int(value))
        checks.positive_number("step", self.step)
        self._check_range()


def equal(a: Any, b: Any) -> bool:
    """Equality for anything a category can be: NaN, arrays, and copies of estimators too."""
    if a is b:
        return True
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.shape(a) == np.shape(b) and bool(np.all(a == b))
    if isinstance(a, np.generic):
        a = a.item()
    if isinstance(b, np.generic):
        b = b.item()
    return (a == b) is True or ((a != a) is True and (b != b) is True)


def _distinct(name: str, given: Any) -> tuple[Any, ...]:
    """A list must name each value once. A column of a table gives its distinct values."""
    # A set's order changes between runs, and the suggestions would change with it.
    if isinstance(given, frozenset) or hasattr(given, "columns") or not checks.is_sequence(given):
        raise TypeError(f"{name} must be a list of values, got {given!r}.")
    is_column = hasattr(given, "dtype")
    values: list[Any] = []
    simple = set()  # spares comparing each row of a long column with every choice
    for value in given.tolist() if hasattr(given, "tolist") else given:
        if type(value) in (str, int):
            repeated = value in simple
            simple.add(value)
        else:
            repeated = any(type(other) is type(value) and equal(other, value) for other in values)
        if repeated and not is_column:
            raise ValueError(f"{name} holds {value!r} twice. List each value once.")
        if not repeated:
            values.append(value)
    if not values:
        raise ValueError(f"{name} must hold at least one value, got {given!r}.")
    return tuple(values)


@dataclass(frozen=True)
class Categorical:
    """A parameter that takes one of ``choices``, which have no order.

    Parameters
    ----------
    choices : sequence
        Distinct values of any type, or a column of a table, which may repeat them. Suggestions
        hold these very objects.
    descriptors : DataFrame indexed by choice, or dict of choices to numbers, optional
        What is known about each choice, so that a result informs the choices that are like it.
        Units, gaps, and constant or correlated columns need no preparation.

    Examples
    --------
    >>> space = {"loss": Categorical(["l1", "l2"]), "layers": Categorical([None, (64, 64)])}
    >>> boils_at = {"water": [100], "ethanol": [78], "acetone": [56]}
    >>> solvent = Categorical(list(boils_at), descriptors=boils_at)
    """

    choices: Sequence[Any]
    _: KW_ONLY
    descriptors: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "choices", _distinct("choices", self.choices))
        if self.descriptors is not None:
            rows = read_descriptors(self.descriptors, self.choices)
            object.__setattr__(self, "descriptors", rows)


@dataclass(frozen=True)
class Ordinal:
    """A parameter that takes one of ``levels``, which have an order.

    Parameters
    ----------
    levels : sequence
        Numbers keep their distances. Other values are evenly spaced in the order given.
        Suggestions hold these very objects.
    log : bool
        Measure the distances between numbers on a logarithmic scale.

    Examples
    --------
    >>> space = {"batch": Ordinal([32, 64, 128], log=True), "stir": Ordinal(["low", "high"])}
    """

    levels: Sequence[Any]
    _: KW_ONLY
    log: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", _distinct("levels", self.levels))
        object.__setattr__(self, "log", checks.flag("log", self.log))
        numbers = numeric_levels(self)
        if self.log and (numbers is None or min(numbers) <= 0):
            raise ValueError(f"log=True needs numbers above 0, got levels={list(self.levels)!r}.")
        if numbers is not None and len(set(numbers)) < len(numbers):
            raise ValueError(f"levels {list(self.levels)!r} holds a number twice. List each once.")
        if any(isinstance(level, float) and math.isnan(level) for level in self.levels):
            raise ValueError(
                f"levels {list(self.levels)!r} holds NaN, which has no place. Drop it."
            )


def numeric_levels(dimension: Ordinal) -> list[float] | None:
    """The levels as floats, if all are finite numbers."""
    numbers = [checks.as_number(level) for level in dimension.levels]
    finite = [number for number in numbers if number is not None and math.isfinite(number)]
    flags = any(isinstance(level, bool | np.bool_) for level in dimension.levels)
    return finite if len(finite) == len(numbers) and not flags else None


Dimension = Real | Integer | Categorical | Ordinal
