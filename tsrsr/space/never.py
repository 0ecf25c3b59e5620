"""Combinations of values that are ruled out."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsrsr.space.dimensions import Categorical, Integer, Ordinal, Real
from tsrsr.space.encoders import ChoiceEncoder, Encoder, index_of, values_of
from tsrsr.support import checks
from tsrsr.support.arrays import Array

_MOST_CELLS = 100_000  # that are looked through, to see whether anything is left


@dataclass(frozen=True)
class Never:
    """A restriction for ``feasible=``: no suggestion has all of these values at once.

    Parameters
    ----------
    values : dict
        For each parameter a value, a list of values, or a ``(low, high)`` range with both its
        ends. An inactive parameter has no value, and so doesn't match.

    Examples
    --------
    >>> feasible = [Never({"base": "NaH", "solvent": ["water", "ethanol"]})]
    >>> feasible = [Never({"solvent": "DCM", "heat": (40, 90)})]
    """

    values: Mapping[str, Any]

    def __post_init__(self) -> None:
        if not isinstance(self.values, Mapping) or not self.values:
            raise TypeError(
                'Never needs a dict such as {"base": "NaH", "solvent": "water"}, '
                f"got {self.values!r}."
            )
        object.__setattr__(self, "values", {n: _plain(v) for n, v in self.values.items()})

    def __hash__(self) -> int:
        return hash(frozenset(self.values))


def _plain(given: Any) -> Any:
    if isinstance(given, Real | Integer):
        return given.low, given.high
    if isinstance(given, Categorical | Ordinal):
        return list(values_of(given))
    if isinstance(given, np.ndarray | np.generic):
        return given.tolist()
    return list(given) if isinstance(given, list | range | set | frozenset) else given


class Ban:
    """A `Never` as a test on codes."""

    def __init__(self, never: Never, encoders: Mapping[str, Encoder]):
        self.ranges: dict[int, Array] = {}  # by column, rows of a low and a high end
        for name, given in never.values.items():
            if name not in encoders:
                raise ValueError(f"{name!r} is an unknown parameter. Choose from {list(encoders)}")
            try:
                self.ranges[list(encoders).index(name)] = _ranges(encoders[name], given)
            except ValueError as error:
                raise ValueError(f"for {name!r}, {error}") from None

    def matches(self, codes: Array) -> Array:
        found = np.ones(len(codes), dtype=bool)
        for j, ranges in self.ranges.items():
            found &= ((ranges[:, 0] <= codes[:, [j]]) & (codes[:, [j]] <= ranges[:, 1])).any(axis=1)
        return found


def _ranges(encoder: Encoder, given: Any) -> Array:
    if isinstance(encoder, ChoiceEncoder):
        is_one = not isinstance(given, list | tuple) or index_of(encoder.known, given) is not None
    elif isinstance(given, tuple):
        ends = [checks.as_number(end) for end in given]
        if len(ends) != 2 or ends[0] is None or ends[1] is None or not ends[0] <= ends[1]:
            raise ValueError(f"{given!r} is no (low, high) range. Give several values as a list")
        return _widened(np.array([ends]))
    else:
        is_one = not isinstance(given, list)
        if encoder.size == math.inf and not is_one and len(given) == 2:
            raise ValueError(f"{given!r} would rule out just two values. Write a range as a tuple")
    codes = [encoder.code(value) for value in ([given] if is_one else given)]
    if not codes:
        raise ValueError("the list is empty. Give a value")
    return _widened(np.column_stack([codes, codes]))


def _widened(ranges: Array) -> Array:
    """By what arithmetic can add, so that 0.1 + 0.2 is 0.3."""
    return ranges + 1e-12 * np.nan_to_num(abs(ranges), posinf=0) * [-1, 1]


def leave_nothing(bans: Sequence[Ban], encoders: Sequence[Encoder]) -> bool:
    """Whether they cover the space. One value stands for each stretch between their ends."""
    axes = {}
    for j in sorted({j for ban in bans for j in ban.ranges}):
        encoder = encoders[j]
        if isinstance(encoder, ChoiceEncoder):
            axes[j] = encoder.codes()
            continue
        ends = np.concatenate([ban.ranges[j].ravel() for ban in bans if j in ban.ranges])
        ends = np.unique(
            np.append(ends, [encoder.low, encoder.high]).clip(encoder.low, encoder.high)
        )
        axes[j] = np.unique(encoder.nearest(np.append(ends, ends[1:] / 2 + ends[:-1] / 2)))
    if not bans or math.prod(map(len, axes.values())) > _MOST_CELLS:
        return False
    codes = np.zeros((math.prod(map(len, axes.values())), len(encoders)))
    codes[:, list(axes)] = list(itertools.product(*axes.values()))
    return bool(np.any([ban.matches(codes) for ban in bans], axis=0).all())
