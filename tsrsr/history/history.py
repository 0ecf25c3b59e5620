"""Which points have ended and which are pending, as one value that is replaced whole."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from tsrsr.history.curves import Curve
from tsrsr.history.observations import Observation, Results, non_dominated
from tsrsr.history.targets import Direction, Targets, merits, targets_of
from tsrsr.space import Space
from tsrsr.support.arrays import Array

NEVER_ASKED = -1


@dataclass(frozen=True)
class Points:
    """Each gets a rising id when it becomes pending, and keeps it when told."""

    codes: Array
    ids: Array
    outside: Array  # whether it lies outside the space, and so can't be best
    extras: Array  # None, or a dict of its values for which the space no longer has a place

    @classmethod
    def of(cls, codes: Array, *, outside: Array | bool = False) -> "Points":
        n = len(codes)
        return cls(codes, np.full(n, NEVER_ASKED), np.full(n, outside), np.full(n, None))

    def __len__(self) -> int:
        return len(self.codes)

    def subset(self, rows: Any) -> "Points":
        return Points(*(getattr(self, each.name)[rows] for each in fields(self)))

    def extended(self, more: "Points") -> "Points":
        pairs = zip(vars(self).values(), vars(more).values(), strict=True)
        return Points(*map(np.concatenate, pairs))

    def mappings(self, space: Space) -> list[dict[str, Any]]:
        """Every value of each point, whether the space has a place for it or not."""
        pairs = zip(space.mappings(self.codes), self.extras, strict=True)
        return [point | extras if extras else point for point, extras in pairs]


@dataclass(frozen=True)
class Source:
    """A related study's points, and their values with the sign that makes higher better."""

    points: list[dict[str, Any]]
    y: list[float]


@dataclass(frozen=True)
class History:
    ended: Points
    results: Results
    errors: tuple[str | None, ...]
    stopped: Array
    withdrawn: Array
    costs: Array  # NaN where none was told
    waiting: Points
    next_id: int = 0
    curves: dict[int, Curve] = field(default_factory=dict)  # by id; changed in place, to be cheap
    defaults: dict[str, Any] = field(default_factory=dict)  # of parameters that came later
    dropped: tuple[str, ...] = ()  # the names of parameters that have gone
    labels: dict[str, list[str]] = field(default_factory=dict)  # the columns of y, as first told
    sources: tuple[Source, ...] = ()
    targets: Targets = ()

    @classmethod
    def empty(cls, n_parameters: int, directions: Sequence[Direction]) -> "History":
        codes, y = np.empty((0, n_parameters)), np.empty((0, len(directions)))
        points, flags = Points.of(codes), np.empty(0, dtype=bool)
        results, targets = Results(codes, y, y, np.empty((0, 0))), targets_of(directions)
        return cls(points, results, (), flags, flags, np.empty(0), points, targets=targets)

    @property
    def told(self) -> Array:
        return self.ended.codes

    @property
    def pending(self) -> Array:
        return self.waiting.codes

    @property
    def failed(self) -> Array:
        return self.results.failed & ~self.stopped & ~self.withdrawn

    @property
    def eligible(self) -> Array:
        """Which rows may be best."""
        return self.results.feasible & ~self.withdrawn & ~self.ended.outside

    @property
    def merits(self) -> Array:
        return merits(self.results.y, self.targets)

    @property
    def front(self) -> Array:
        rows = np.flatnonzero(self.eligible)
        return rows[non_dominated(self.merits[rows])]

    @property
    def n_steps(self) -> int:
        """The reports of all the runs that have ended."""
        return sum(len(curve.steps) for curve in self.curves_of(self.ended) if curve)

    def curves_of(self, points: Points) -> list[Curve | None]:
        return list(map(self.curves.get, points.ids.tolist()))

    def with_pending(self, points: Points) -> "History":
        points = replace(points, ids=self.next_id + np.arange(len(points)))
        waiting = self.waiting.extended(points)
        return replace(self, waiting=waiting, next_id=self.next_id + len(points))

    def without_pending(self, rows: Array) -> "History":
        kept = np.delete(np.arange(len(self.waiting)), rows)
        return replace(self, waiting=self.waiting.subset(kept))

    def with_results(
        self,
        points: Points,
        results: Results,
        costs: Array,
        error: str | None,
        *,
        stopped: bool = False,
    ) -> "History":
        return replace(
            self,
            ended=self.ended.extended(points),
            results=self.results.extended(results),
            costs=np.append(self.costs, costs),
            errors=self.errors + (error,) * len(points),
            stopped=np.append(self.stopped, np.full(len(points), stopped)),
            withdrawn=np.append(self.withdrawn, np.full(len(points), False)),
        )

    def reordered(self, order: Array) -> "History":
        return replace(
            self,
            ended=self.ended.subset(order),
            results=self.results.subset(order),
            errors=tuple(self.errors[i] for i in order.tolist()),
            costs=self.costs[order],
            stopped=self.stopped[order],
            withdrawn=self.withdrawn[order],
        )

    def newest_in_ask_order(self) -> tuple["History", int]:
        """Move the newest result ahead of those asked after it, and give its new row."""
        ids = self.ended.ids
        last = row = len(ids) - 1
        while row and ids[row - 1] > ids[last] != NEVER_ASKED:
            row -= 1
        return self.reordered(np.insert(np.arange(last), row, last)), row

    def amended(self, row: int, point: Points, result: Results, cost: Array) -> "History":
        """A value where there was none ends the row's being a failure, or stopped."""
        same = bool(result.failed[0])
        error, stopped = self.errors[row] if same else None, same and self.stopped[row]
        longer = self.with_results(point, result, cost, error, stopped=stopped)
        longer.withdrawn[-1] = self.withdrawn[row]
        order = np.arange(len(self.ended))
        order[row] = len(self.ended)
        return longer.reordered(order)

    def withdrawing(self, row: int) -> "History":
        withdrawn = self.withdrawn | (np.arange(len(self.ended)) == row)
        return replace(self, withdrawn=withdrawn)

    def observations(self, rows: Array, space: Space, signs: Array) -> list[Observation]:
        results, points = self.results, self.ended.subset(rows)

        def plain(values: Array) -> float | Array:
            return float(values[0]) if len(values) == 1 else values.copy()

        xs = points.mappings(space) if space.named else points.codes
        return [
            Observation(
                x,
                plain(results.y[i] * signs),
                None if np.isnan(results.noise_std[i]).all() else plain(results.noise_std[i]),
                results.constraints[i].copy() if results.constraints.shape[1] else None,
                self.errors[i],
                stopped=bool(self.stopped[i]),
                withdrawn=bool(self.withdrawn[i]),
                outside=bool(self.ended.outside[i]),
                curve=dict(zip(curve.steps, curve.values, strict=True)) if curve else None,
                cost=None if np.isnan(self.costs[i]) else float(self.costs[i]),
            )
            for i, x, curve in zip(rows.tolist(), xs, self.curves_of(points), strict=True)
        ]
