"""Serves Optuna's requests, which come one trial at a time, from the optimiser's batches."""

from collections.abc import Mapping, Sequence
from typing import Any

from tsrsr import TSRSROptimizer
from tsrsr_optuna.space import Point

_MAX_AHEAD = 64


class Batches:
    """Keeps an optimiser's pending points equal to the running trials, by trial number.

    One ask for m points is cheaper than m asks. So if the last batch had m trials, the first
    request of the next asks for m points, and the spare ones last until anything else changes.
    """

    def __init__(
        self,
        optimizer: TSRSROptimizer,
        awaited: Mapping[int, Point] | None = None,
        spare: Sequence[Point] = (),
        fixed: Mapping[str, Any] | None = None,
        served: int = 0,
    ):
        self._optimizer, self._awaited, self._spare = optimizer, dict(awaited or {}), list(spare)
        self._fixed, self._served = fixed, served  # ``fixed`` is None once the batch has ended.

    def state(self) -> dict[str, Any]:
        """The constructor's arguments."""
        return {name.removeprefix("_"): value for name, value in vars(self).items()}

    def tell(self, points: list[Point], y: list[list[float]], constraints: Any) -> None:
        self._end_batch({})  # Or a result could settle another trial's point nearby.
        self._optimizer.tell(points, y, constraints=constraints)

    def next_point(
        self, number: int, others: dict[int, Point], fixed: Mapping[str, Any], seed: int
    ) -> Point:
        """A point for this trial, given those of the other running trials."""
        size = 1
        if fixed != self._fixed or others != self._awaited:
            self._end_batch(others)
            size, self._served = min(max(self._served, 1), _MAX_AHEAD), 0
        if not self._spare:
            self._optimizer.reseed(seed)
            self._spare = self._optimizer.ask(size, fixed=fixed)
        self._fixed, self._served = fixed, self._served + 1
        self._awaited[number] = self._spare.pop(0)
        return self._awaited[number]

    def unawaited(self, points: dict[int, Point]) -> list[Point]:
        """Those of these points that the last one was chosen without."""
        return _not_in(points, self._awaited)

    def drop_spare(self) -> None:
        self._end_batch(self._awaited)

    def _end_batch(self, awaited: dict[int, Point]) -> None:
        if stale := self._spare + _not_in(self._awaited, awaited):
            self._optimizer.cancel(stale)
        if new := _not_in(awaited, self._awaited):
            self._optimizer.add_pending(new)
        self._awaited, self._spare, self._fixed = awaited, [], None


def _not_in(points: dict[int, Point], others: dict[int, Point]) -> list[Point]:
    return [point for number, point in points.items() if point != others.get(number)]
