"""Objectives that should hit a value, and not be as high or as low as they can."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsrsr.support import checks
from tsrsr.support.arrays import Array


@dataclass(frozen=True)
class CloseTo:
    """A direction: the nearer the measured value is to ``target``, the better.

    Tell the measured value, not its distance. ``best.y`` and ``predict`` give that value too.

    Parameters
    ----------
    target : float
        The value to reach, in the units that you tell.

    Examples
    --------
    >>> direction = [CloseTo(7.4), "maximize"]
    """

    target: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "target", checks.finite_number("CloseTo's target", self.target))

    def __str__(self) -> str:
        return f"close to {self.target:.10g}"


Direction = str | CloseTo
Targets = tuple[float | None, ...]  # for each objective; empty if none has one


def targets_of(directions: Sequence[Direction]) -> Targets:
    targets = tuple(each.target if isinstance(each, CloseTo) else None for each in directions)
    return targets if any(each is not None for each in targets) else ()


def merits(y: Array, targets: Targets) -> Array:
    """Values for which higher is better. In ``y`` that already holds where there is no target."""
    if not targets:
        return y
    wanted = np.array(targets, dtype=float)
    return np.where(np.isnan(wanted), y, -abs(y - wanted))
