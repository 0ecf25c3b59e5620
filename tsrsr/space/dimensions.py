"""The kinds of parameter that a space is made of."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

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


@dataclass(frozen=True)
class Categorical:
    """A parameter that takes one of ``choices``, which have no order.

    Parameters
    ----------
    choices : sequence
        Distinct values of any type. Suggestions hold these very objects.

    Examples
    --------
    >>> space = {"loss": Categorical(["l1", "l2"]), "layers": Categorical([None, (64, 64)])}
    """

    choices: Sequence[Any]

    def __post_init__(self) -> None:
        given: Any = self.choices
        # A set's order changes between runs, and the suggestions would change with it.
        if isinstance(given, str | bytes | set | frozenset | Mapping) or not np.iterable(given):
            raise TypeError(f"choices must be a list of values, got {given!r}.")
        choices = tuple(given.tolist() if isinstance(given, np.ndarray) else given)
        if not choices:
            raise ValueError(f"choices must hold at least one value, got {given!r}.")
        object.__setattr__(self, "choices", choices)
        for i, choice in enumerate(choices):
            if any(type(other) is type(choice) and equal(other, choice) for other in choices[:i]):
                raise ValueError(f"choices holds {choice!r} twice. List each value once.")


Dimension = Real | Integer | Categorical
