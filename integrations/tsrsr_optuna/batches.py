"""Serves Optuna's requests, which come one trial at a time, from the optimiser's batches."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from tsrsr import TSRSROptimizer
from tsrsr.history.curves import Curve
from tsrsr.optimizer import view_of
from tsrsr.search.sampling import NoFeasiblePointError
from tsrsr.support.warn import warn
from tsrsr_optuna.space import Point

_MAX_AHEAD = 64


class Others(NamedTuple):
    """The other running trials, by number."""

    points: dict[int, Point]
    curves: dict[int, Curve]
    untried: Callable[[Point], bool] | None  # where the optimiser can't tell that by itself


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

    def tell(
        self,
        points: list[Point],
        y: list[list[float]],
        constraints: Any,
        curves: Sequence[Curve | None],
        pruned: Sequence[bool],
        costs: Sequence[float | None] | None,
    ) -> None:
        self._end_batch({})  # Or a result could settle another trial's point nearby.
        if not any(curves):
            self._optimizer.tell(points, y, constraints=constraints, cost=costs)
            return
        campaign = self._optimizer.internals
        for i, (point, curve) in enumerate(zip(points, curves, strict=True)):
            if curve:
                campaign.add_pending([point])
                campaign.report([point], curve.values, curve.steps)
            measured = constraints and [constraints[i]]
            told = campaign.read_results([point], [y[i]], None, measured, cost=costs and costs[i])
            campaign.record(told, stopped=bool(curve) and pruned[i])

    def next_point(self, number: int, others: Others, fixed: Mapping[str, Any], seed: int) -> Point:
        """A point for this trial, given the other running trials."""
        size, view = 1, view_of(self._optimizer)
        if fixed != self._fixed or others.points != self._awaited or others.untried:
            self._end_batch(others.points)
            size, self._served = min(max(self._served, 1), _MAX_AHEAD), 0
        if not self._spare:
            # A design's spare point, once dropped, would leave a hole in its sequence.
            if others.untried or len(view.history.told) < view.n_initial:
                size = 1
            for other, curve in others.curves.items():
                self._optimizer.internals.report([others.points[other]], curve.values, curve.steps)
            self._optimizer.reseed(seed)
            self._spare = self._ask(size, fixed, others.untried)
        self._fixed, self._served = fixed, self._served + 1
        self._awaited[number] = self._spare.pop(0)
        return self._awaited[number]

    def _ask(
        self, size: int, fixed: Mapping[str, Any], untried: Callable[[Point], bool] | None
    ) -> list[Point]:
        campaign = self._optimizer.internals
        if untried:
            try:
                with campaign.only_where(untried):
                    return self._optimizer.ask(size, fixed=fixed)
            except NoFeasiblePointError:
                warn("Every point of the space has been tried or is pending: replicates follow.")
        return self._optimizer.ask(size, fixed=fixed)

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
