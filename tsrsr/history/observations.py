"""What has been told: as the user sees it, and as arrays for the search."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from tsrsr.support.arrays import Array


class Suspect(NamedTuple):
    """A value that the model doesn't follow."""

    row: int  # in the history
    objective: int
    reason: str


@dataclass(frozen=True, eq=False)
class Observation:
    """A point and its result.

    Attributes
    ----------
    x : ndarray or dict
        The point, in the form that ``ask`` gives.
    y : float, or ndarray with several objectives
        NaN or infinite for a failed evaluation. NaN for a stopped run, or a missing measurement.
    noise_std : float, ndarray or None
        The known noise, if it was told.
    constraints : ndarray or None
        The measured constraints, if they were told.
    error : str or None
        Why the evaluation failed, where that is known.
    stopped : bool
        Whether the run was ended early by ``stop``.
    withdrawn : bool
        Whether it was set aside by ``withdraw``.
    outside : bool
        Whether ``x`` lies outside the space. It is learned from, and can't be best.
    curve : dict or None
        The values that were reported, by step.
    cost : float or None
        What the evaluation cost, if that was told.
    """

    x: Any
    y: Any
    noise_std: Any = None
    constraints: Array | None = None
    error: str | None = None
    stopped: bool = False
    withdrawn: bool = False
    outside: bool = False
    curve: dict[float, float] | None = None
    cost: float | None = None

    @property
    def failed(self) -> bool:
        """Whether it ran to its end and gave no value, or an infinite one."""
        return not self.stopped and bool(_failed(np.atleast_2d(self.y))[0])

    @property
    def feasible(self) -> bool:
        """Whether it has every value, with every measured constraint at or below 0."""
        kept = self.constraints is None or (self.constraints <= 0).all()
        return bool(kept and np.isfinite(self.y).all())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Observation):
            return NotImplemented
        return all(_same(getattr(self, f.name), getattr(other, f.name)) for f in fields(self))


def _failed(y: Array) -> Array:
    return np.asarray(np.isnan(y).all(axis=1) | np.isinf(y).any(axis=1))


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(a[key] is b[key] or _same(a[key], b[key]) for key in a)
    if isinstance(a, np.ndarray | float) and isinstance(b, np.ndarray | float):
        return np.array_equal(a, b, equal_nan=True)
    if isinstance(a, np.generic) or isinstance(b, np.generic):
        return bool(np.all(a == b))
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
    def failed(self) -> Array:
        """A row with some of its objectives has neither failed nor succeeded."""
        return _failed(self.y)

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
