"""Restrictions that can be stated, and so stored and solved: linear, ``AtMost`` and ``Never``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsrsr.space import linear_text
from tsrsr.space.encoders import ChoiceEncoder, Encoder
from tsrsr.space.never import Ban, Never
from tsrsr.support import checks
from tsrsr.support.arrays import Array

# What weighing or rounding may miss an equality by, as a share of its largest term's range.
WEIGHING = 0.05


@dataclass(frozen=True)
class AtMost:
    """A restriction for ``feasible=``: at most ``k`` of the parameters ``names`` are not zero.

    Parameters
    ----------
    k : int
        How many may be other than zero.
    names : list of str
        The parameters that are counted.

    Examples
    --------
    >>> feasible = ["a + b + c == 1", AtMost(2, ["a", "b", "c"])]
    """

    k: int
    names: Sequence[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", checks.whole_number("AtMost's k", self.k, 0))
        given: Any = self.names
        names = tuple(given) if np.iterable(given) and not isinstance(given, str) else ()
        if not names or not all(isinstance(name, str) for name in names):
            raise TypeError(f"AtMost's names must be a list of parameters' names, got {given!r}.")
        if len(set(names)) < len(names):
            raise ValueError(f"AtMost's names are {list(names)}. List each once.")
        object.__setattr__(self, "names", names)


Restriction = str | AtMost | Never


class Restrictions:
    """``matrix @ values`` equals, or is at most, ``bounds``, for the codes in ``columns``.

    An inactive parameter counts as 0, and a restriction on inactive parameters alone is void.
    """

    def __init__(self, spec: Sequence[Restriction], encoders: Mapping[str, Encoder]):
        self.spec = tuple(spec)
        self.bans: list[Ban] = []
        comparisons, counts = [], []
        for each in self.spec:
            try:
                if isinstance(each, Never):
                    self.bans.append(Ban(each, encoders))
                elif isinstance(each, AtMost):
                    counts.append(each)
                    _check_numeric(each.names, encoders)
                else:
                    for comparison in linear_text.parse(each, encoders):
                        comparisons.append(comparison)
                        _check_numeric(list(comparison.coefficients), encoders)
            except ValueError as error:
                raise ValueError(f"feasible has {quoted(each)}: {error}.") from None
        used = {name for each in comparisons for name in each.coefficients}
        used |= {name for each in counts for name in each.names}
        self.columns = np.flatnonzero([name in used for name in encoders])
        names = [name for name in encoders if name in used]
        rows = [[each.coefficients.get(name, 0.0) for name in names] for each in comparisons]
        self.matrix = np.reshape(rows, (len(rows), len(names)))
        self.bounds = np.array([each.bound for each in comparisons])
        self.is_equality = np.array([each.is_equality for each in comparisons], dtype=bool)
        self.counts = [(each.k, np.flatnonzero(np.isin(names, each.names))) for each in counts]
        low, high = np.reshape([(encoders[n].low, encoders[n].high) for n in names], (-1, 2)).T
        self.widths = np.where(high > low, high - low, 1.0)
        self._reach = abs(self.matrix * self.widths).max(axis=1, initial=0)
        sizes = abs(self.matrix) @ np.maximum(abs(low), abs(high))
        self.tolerance = np.maximum(5e-10 * np.minimum(self._reach, 1), 1e-15 * sizes)

    def __bool__(self) -> bool:
        return bool(self.spec)

    @property
    def weighed(self) -> Array:
        """The parameters that are in an equality."""
        return self.columns[self.matrix[self.is_equality].any(axis=0)]

    def bounds_for(self, values: Array) -> Array:
        """Each row's bounds, which are 0 where a restriction is void."""
        return self.bounds * (~np.isnan(values) @ (self.matrix != 0).T)

    def excess(self, codes: Array, *, weighing: float = 0.0) -> Array:
        """How far each row breaks a restriction, as a share of the range. 0 if it keeps all."""
        values = codes[:, self.columns]
        misses = np.nan_to_num(values) @ self.matrix.T - self.bounds_for(values)
        misses = np.where(self.is_equality, abs(misses) - weighing * self._reach, misses)
        excess = ((misses - self.tolerance) / self._reach).max(axis=1, initial=0)
        for k, among in self.counts:
            excess = np.maximum(excess, (abs(values[:, among]) > 0).sum(axis=1) - k)
        for ban in self.bans:
            excess = np.maximum(excess, ban.matches(codes))
        return excess

    def holds(self, codes: Array) -> Array:
        return self.excess(codes) <= 0


def quoted(restriction: Restriction) -> str:
    text = repr(restriction)
    return text if len(text) <= 300 else text[:300] + "…"


def _check_numeric(names: Sequence[str], encoders: Mapping[str, Encoder]) -> None:
    for name in names:
        if name not in encoders:
            raise ValueError(f"{name!r} is an unknown parameter. Choose from {list(encoders)}")
        if isinstance(encoders[name], ChoiceEncoder):
            raise ValueError(
                f"{name!r} is a category, not a number. Make it an Ordinal of numbers, or give a "
                "function"
            )
