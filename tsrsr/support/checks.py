"""Checks on single arguments, with errors that name the argument, the value and the fix."""

import math
import numbers
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

import numpy as np


def as_float(value: Any) -> float:
    """Like ``float``, but an integer too large for one is infinite."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def as_number(value: Any) -> float | None:
    """A real scalar of any library as a float, and None for anything else."""
    if type(value) is float:
        return value
    if value is np.ma.masked:
        return None
    if isinstance(value, np.ndarray | np.generic):
        value = value.item() if value.ndim == 0 else None
    if isinstance(value, numbers.Real | Decimal):
        return as_float(value)
    if not hasattr(value, "__float__") or len(getattr(value, "shape", ())):
        return None
    if "complex" in str(getattr(value, "dtype", "")):
        return None
    try:  # torch warns of a tensor that tracks gradients.
        return float(value.detach() if hasattr(value, "detach") else value)
    except (TypeError, ValueError):
        return None


def is_sequence(value: Any) -> bool:
    return not isinstance(value, str | bytes | Mapping | set) and np.iterable(value)


def is_missing(value: Any) -> bool:
    """None, NaN, and the missing values of numpy and pandas."""
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(value, float | np.floating) and math.isnan(value)


def spells_number(value: Any) -> bool:
    try:
        return isinstance(value, str) and math.isfinite(float(value))
    except ValueError:
        return False


def finite_number(name: str, value: Any) -> float:
    number = as_number(value)
    if isinstance(value, bool | np.bool_) or number is None:
        raise TypeError(f"{name} must be a number, got {value!r}.")
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {value!r}.")
    return number


def positive_number(name: str, value: Any) -> float:
    if (number := finite_number(name, value)) <= 0:
        raise ValueError(f"{name} must be above 0, got {value!r}.")
    return number


def whole_number(name: str, value: Any, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value!r}.")
    return int(value)


def one_of(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {list(options)}, got {value!r}.")
    return value


def flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, got {value!r}.")
    return bool(value)
