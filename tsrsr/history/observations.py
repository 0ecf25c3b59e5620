"""What has been told: as the user sees it, and as arrays for the search."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsrsr.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Observation:
    """A point and its result.

    Attributes
    ----------
    x : ndarray or dict
        The point, in the form that ``ask`` gives.
    y : float, or ndarray with several objectives
        NaN or infinite for a failed evaluation.
    noise_std : float, ndarray or None
        The known noise, if it was told.
    constraints : ndarray or None
        The measured constraints, if they were told.
    error : str or None
        Why the evaluation failed, where that is known.
    """

    x: Any
    y: Any
    noise_std: Any = None
    constraints: Array | None = None
    error: str | None = None

    @property
    def failed(self) -> bool:
        """Whether an objective is NaN or infinite."""
        return not np.isfinite(self.y).all()

    @property
    def feasible(self) -> bool:
        """Whether it succeeded with every measured constraint at or below 0."""
        return not self.failed and (self.constraints is None or bool((self.constraints <= 0).all()))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Observation):
            return NotImplemented
        return all(map(_same, vars(self).values(), vars(other).values()))


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray | float) and isinstance(b, np.ndarray | float):
        return np.array_equal(a, b, equal_nan=True)
    return type(a) is type(b) and bool(a == b)


@dataclass(frozen=True)
class Results:
    """All observations on the unit cube, with every objective maximised."""

    unit: Array  # (n, d)
    y: Array  # (n, objectives)
    noise_std: Array  # like y; NaN where unknown
    constraints: Array  # (n, constraints); feasible where all are ≤ 0

    def __len__(self) -> int:
        return len(self.unit)

    @property
    def succeeded(self) -> Array:
        return np.asarray(np.isfinite(self.y).all(axis=1))

    @property
    def feasible(self) -> Array:
        return self.succeeded & (self.constraints <= 0).all(axis=1)

    def subset(self, rows: Array) -> "Results":
        return Results(self.unit[rows], self.y[rows], self.noise_std[rows], self.constraints[rows])

    def extended(self, more: "Results") -> "Results":
        constraints = self.constraints
        if not constraints.shape[1]:  # Only failures so far, which need no constraint values.
            constraints = np.full((len(self), more.constraints.shape[1]), np.nan)
        return Results(
            np.vstack([self.unit, more.unit]),
            np.vstack([self.y, more.y]),
            np.vstack([self.noise_std, more.noise_std]),
            np.vstack([constraints, more.constraints]),
        )


def non_dominated(y: Array) -> Array:
    """Indices of the rows that no other row matches everywhere and exceeds somewhere."""
    if y.shape[1] == 1:
        return np.flatnonzero(y[:, 0] == y.max(initial=-np.inf))
    remaining, front = np.lexsort(-y.T[::-1]), []
    while len(remaining):
        top, rest = y[remaining[0]], y[remaining[1:]]
        front.append(remaining[0])
        remaining = remaining[1:][(rest > top).any(axis=1) | (rest == top).all(axis=1)]
    return np.sort(np.array(front, dtype=int))
