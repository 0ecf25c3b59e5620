"""Which points have been told and which are pending, as one value that is replaced whole."""

from dataclasses import dataclass, replace

import numpy as np

from tsrsr.history.observations import Observation, Results
from tsrsr.space import Space
from tsrsr.support.arrays import Array

NEVER_ASKED = -1


@dataclass(frozen=True)
class History:
    """Points are codes. Each gets a rising id when it becomes pending, and keeps it when told."""

    told: Array
    told_ids: Array
    results: Results
    errors: tuple[str | None, ...]
    pending: Array
    pending_ids: Array
    next_id: int

    @classmethod
    def empty(cls, n_parameters: int, n_objectives: int) -> "History":
        points, ids = np.empty((0, n_parameters)), np.empty(0, dtype=int)
        y = np.empty((0, n_objectives))
        return cls(points, ids, Results(points, y, y, np.empty((0, 0))), (), points, ids, 0)

    def with_pending(self, codes: Array) -> "History":
        ids = self.next_id + np.arange(len(codes))
        return replace(
            self,
            pending=np.vstack([self.pending, codes]),
            pending_ids=np.append(self.pending_ids, ids),
            next_id=self.next_id + len(codes),
        )

    def without_pending(self, rows: Array) -> "History":
        return replace(
            self,
            pending=np.delete(self.pending, rows, axis=0),
            pending_ids=np.delete(self.pending_ids, rows),
        )

    def with_results(
        self, codes: Array, results: Results, settled: Array, error: str | None
    ) -> "History":
        """``settled`` has each new point's row in ``pending``, or −1."""
        ids = np.append(self.pending_ids, NEVER_ASKED)[settled]
        return replace(
            self.without_pending(settled[settled >= 0]),
            told=np.vstack([self.told, codes]),
            told_ids=np.append(self.told_ids, ids),
            results=self.results.extended(results),
            errors=self.errors + (error,) * len(codes),
        )

    def newest_in_ask_order(self) -> tuple["History", int]:
        """Move the newest result ahead of those asked after it, and give its new row."""
        ids = self.told_ids
        last = row = len(ids) - 1
        while row and ids[row - 1] > ids[last] != NEVER_ASKED:
            row -= 1
        order = np.insert(np.arange(last), row, last)
        moved = replace(
            self,
            told=self.told[order],
            told_ids=ids[order],
            results=Results(**{name: table[order] for name, table in vars(self.results).items()}),
            errors=(*self.errors[:row], self.errors[last], *self.errors[row:last]),
        )
        return moved, row

    def observations(self, rows: Array, space: Space, signs: Array) -> list[Observation]:
        results = self.results

        def plain(values: Array) -> float | Array:
            return float(values[0]) if len(values) == 1 else values.copy()

        return [
            Observation(
                x,
                plain(results.y[i] * signs),
                None if np.isnan(results.noise_std[i]).all() else plain(results.noise_std[i]),
                results.constraints[i].copy() if results.constraints.shape[1] else None,
                self.errors[i],
            )
            for i, x in zip(rows.tolist(), space.points(self.told[rows]), strict=True)
        ]
