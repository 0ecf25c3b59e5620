"""Moves many points at once to nearby ones that keep the restrictions."""

from collections.abc import Callable, Mapping

import numpy as np

from tsrsr.space.restrictions import Restrictions
from tsrsr.support.arrays import Array

_SWEEPS = 20
# Shares of a range: how far inside an inequality to land, so that rounding leaves it true, and
# what counts as having arrived.
_MARGIN, _ARRIVED = 1e-13, 1e-12


def repair(
    restrictions: Restrictions,
    values: Array,
    ends: Array,
    rounders: Mapping[int, Callable[[Array], Array]],
    held: int | None = None,
) -> Array:
    """Rows of the restricted parameters' codes, moved. A row that can't be may still break one.

    A value at its lower end stays there if it can, so that a point keeps to its face. Each
    parameter in ``rounders`` is rounded in turn, and those that are left make up the difference.
    The parameter ``held`` is not moved.
    """
    inactive, widths, (low, high) = np.isnan(values), restrictions.widths, ends
    matrix = restrictions.matrix * widths
    norms = np.linalg.norm(matrix, axis=1)
    # From the lower corner, where rounding is least for a narrow range of large numbers.
    bounds = (restrictions.bounds_for(values) - restrictions.matrix @ low) / norms
    system = _System(matrix / norms[:, None], restrictions.is_equality)
    zero = -low / widths
    floor, ceiling = np.where(inactive, zero, 0.0), np.where(inactive, zero, (high - low) / widths)
    points = np.where(inactive, zero, (values - low) / widths).clip(floor, ceiling)
    if held is not None:
        floor[:, held] = ceiling[:, held] = points[:, held]

    def settle(points: Array) -> Array:
        on_face = np.where(points == floor, floor, ceiling)
        moved, arrived = system.project(points, floor, on_face, bounds)
        if not arrived.all():
            rest = ~arrived
            moved[rest] = system.project(points[rest], floor[rest], ceiling[rest], bounds[rest])[0]
        return moved

    points = settle(points)
    for k, among in restrictions.counts:
        cannot_vanish = (floor[:, among] > zero[among]) | (ceiling[:, among] < zero[among])
        sizes = np.where(cannot_vanish, np.inf, abs(points[:, among] - zero[among]))
        dropped = np.zeros(points.shape, dtype=bool)
        dropped[:, among] = (-sizes).argsort(axis=1).argsort(axis=1) >= k
        dropped[:, among] &= ~cannot_vanish
        floor, ceiling = np.where(dropped, zero, floor), np.where(dropped, zero, ceiling)
        points = settle(points.clip(floor, ceiling))
    rounded = {}
    for i, nearest in rounders.items():
        rounded[i] = nearest(low[i] + points[:, i] * widths[i])
        place = np.where(inactive[:, i], zero[i], (rounded[i] - low[i]) / widths[i])
        points[:, i] = floor[:, i] = ceiling[:, i] = place
        points = settle(points)
    values = cleaned(low + points * widths, ends, widths)
    for i, column in rounded.items():
        values[:, i] = column
    return np.where(inactive, np.nan, values)


def cleaned(values: Array, ends: Array, widths: Array) -> Array:
    """With what rounding has left beside 0 or a bound put exactly there."""
    for mark in (*ends, np.clip(0.0, ends[0], ends[1])):
        values = np.where(abs(values - mark) < _ARRIVED * widths, mark, values)
    return values


class _System:
    """``matrix @ x`` is equal to, or at most, a bound. The rows have length 1."""

    def __init__(self, matrix: Array, is_equality: Array):
        self._matrix, self._is_equality = matrix, is_equality
        self._are_coupled = bool(((matrix != 0).sum(axis=0) > 1).any())

    def _arrived(self, points: Array, bounds: Array) -> Array:
        misses = points @ self._matrix.T - bounds
        return np.asarray((np.where(self._is_equality, abs(misses), misses) < _ARRIVED).all(axis=1))

    def project(
        self, start: Array, floor: Array, ceiling: Array, bounds: Array
    ) -> tuple[Array, Array]:
        """The nearest points within the box, and which of them keep the system.

        They are clip(start − multipliers @ matrix), for the multipliers that maximise the dual.
        Each sweep solves for one multiplier at a time, which is exact for separate restrictions.
        """
        targets = bounds - _MARGIN * ~self._is_equality
        points, free = start.copy(), start.copy()
        multipliers = np.zeros(bounds.shape)
        rows = np.arange(len(start))
        for _ in range(_SWEEPS if self._are_coupled else 1):
            box = floor[rows], ceiling[rows]
            for r, row in enumerate(self._matrix):
                change = _root(free[rows], row, *box, targets[rows, r])
                if not self._is_equality[r]:
                    change = np.maximum(change, -multipliers[rows, r])
                multipliers[rows, r] += change
                free[rows] -= change[:, None] * row
            points[rows] = free[rows].clip(*box)
            if self._are_coupled:
                tight = self._is_equality | (multipliers[rows] > 0)
                points[rows] = self._onto(points[rows], tight, *box, targets[rows])
            rows = rows[~self._arrived(points[rows], bounds[rows])]
            if not len(rows):
                break
        arrived = np.ones(len(start), dtype=bool)
        arrived[rows] = False
        return points, arrived

    def _onto(self, points: Array, tight: Array, floor: Array, ceiling: Array, to: Array) -> Array:
        """Meet all the tight restrictions at once, which sweeps alone would only approach."""
        inside = (floor < points) & (points < ceiling)
        normals = self._matrix * tight[:, :, None] * inside[:, None, :]
        gram = normals @ normals.transpose(0, 2, 1) + 1e-13 * np.eye(len(self._matrix))
        misses = (points @ self._matrix.T - to) * tight
        step = np.linalg.solve(gram, misses[:, :, None]).transpose(0, 2, 1) @ normals
        return np.asarray((points - step[:, 0]).clip(floor, ceiling))


def _root(points: Array, row: Array, floor: Array, ceiling: Array, target: Array) -> Array:
    """The t at which row · clip(points − t · row) reaches the target, or comes nearest.

    That is piecewise linear in t and falls, with a kink wherever a coordinate meets its box.
    """
    used = np.flatnonzero(row)
    row, points, floor, ceiling = row[used], points[:, used], floor[:, used], ceiling[:, used]
    ends = (points - floor) / row, (points - ceiling) / row
    kinks = np.hstack([np.minimum(*ends), np.maximum(*ends)])
    order, each = kinks.argsort(axis=1), np.arange(len(points))
    kinks = kinks[each[:, None], order]
    slopes = np.append(row**2, -(row**2))[order].cumsum(axis=1)[:, :-1]
    falls = slopes * (kinks[:, 1:] - kinks[:, :-1])
    fallen = falls.cumsum(axis=1)
    needed = np.where(row > 0, ceiling, floor) @ row - target
    piece = np.minimum((fallen < needed[:, None]).sum(axis=1), falls.shape[1] - 1)
    short = (fallen[each, piece] - needed).clip(0, np.maximum(falls[each, piece], 0))
    return kinks[each, piece + 1] - short / np.maximum(slopes[each, piece], 1e-300)
