"""Works out, from the trials, which parameters decide whether another one is suggested."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsrsr import Categorical, Integer, Real

Dimension = Real | Integer | Categorical
Allowed = list[int] | Real
Mask = NDArray[np.bool_]

_MAX_PARENTS = 3  # With more, a few trials can be told apart by chance alone.
# Among parents that explain equally many trials, the likeliest kind of `if` comes first.
_CATEGORY, _COUNT, _ERA, _THRESHOLD = range(4)


@dataclass(frozen=True)
class _Cause:
    parent: str
    allowed: Allowed
    kind: int
    explains: Mask  # the trials in which it does not hold
    by_value: Mask  # those of them that have the parent
    first_trial: int | None = None  # of an era


class ConditionFinder:
    """Finds the conditions of each parameter.

    A parameter that was added to the objective, or removed from it, depends on no other. It gets
    an *era* for a parent: a made-up parameter that is 0 before some trial and 1 from then on.

    Parameters
    ----------
    dimensions : dict
    numbers : ndarray
        The number of each trial.
    columns : dict
        For each parameter its value in each trial, NaN where there is none.
    """

    def __init__(
        self,
        dimensions: dict[str, Dimension],
        numbers: NDArray[np.int_],
        columns: dict[str, NDArray[Any]],
    ):
        self._dimensions, self._numbers, self._columns = dimensions, numbers, columns
        self.eras: dict[str, int] = {}  # the first trial of each era in use

    def find(self, present: Mask, absent: Mask) -> dict[str, Allowed]:
        """Conditions that hold in all ``present`` trials, and in few or no ``absent`` ones."""
        if not absent.any():
            return {}
        causes = [*self._parameter_causes(present, absent), *self._era_causes(present)]
        chosen: list[_Cause] = []
        left = absent
        while len(chosen) < _MAX_PARENTS:
            # A sibling is missing from the same trials, but none of its values explains that.
            useful = [cause for cause in causes if (cause.by_value & left).any()]
            if not useful:
                break
            chosen.append(
                min(useful, key=lambda cause: ((left & ~cause.explains).sum(), cause.kind))
            )
            left = left & ~chosen[-1].explains
        if left.any():  # Some threshold always explains a few trials, so these prove nothing.
            chosen = [cause for cause in chosen if cause.kind == _CATEGORY]
        self.eras |= {c.parent: c.first_trial for c in chosen if c.first_trial is not None}
        return {cause.parent: cause.allowed for cause in chosen}

    def _parameter_causes(self, present: Mask, absent: Mask) -> Iterator[_Cause]:
        for name, column in self._columns.items():
            dimension, seen = self._dimensions[name], column[present]
            if np.isnan(seen).any():
                continue
            allowed: Allowed
            if isinstance(dimension, Categorical):
                kind, allowed = _CATEGORY, np.unique(seen).astype(int).tolist()
                holds = np.isin(column, seen)
            else:
                kind = _COUNT if isinstance(dimension, Integer) else _THRESHOLD
                allowed = _interval(dimension, seen, column[absent])
                holds = (allowed.low <= column) & (column <= allowed.high)
            yield _Cause(name, allowed, kind, ~holds, ~holds & ~np.isnan(column))

    def _era_causes(self, present: Mask) -> Iterator[_Cause]:
        seen = self._numbers[present]
        for first, value in (int(seen.min()), 1), (int(seen.max()) + 1, 0):
            outside = (self._numbers >= first) != value
            yield _Cause(f"tsrsr:from trial {first}", [value], _ERA, outside, outside, first)


def _interval(dimension: Real | Integer, inside: NDArray[Any], outside: NDArray[Any]) -> Real:
    """The range of ``inside``, widened halfway to the nearest ``outside`` values."""
    low, high = inside.min(), inside.max()
    below, above = outside[outside < low], outside[outside > high]
    return Real(
        low / 2 + below.max() / 2 if len(below) else dimension.low,
        high / 2 + above.min() / 2 if len(above) else dimension.high,
    )
