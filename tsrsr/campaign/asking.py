"""Makes up a batch: the user's starting points and then the search's, with what they share."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from tsrsr.campaign.state import State
from tsrsr.gp.distances import squared_distances
from tsrsr.history.history import History
from tsrsr.reading.points import Point
from tsrsr.reading.starts import held_by, only, start_codes
from tsrsr.search.region import EmptyRegionError, Held, Region, distinct, is_new
from tsrsr.search.rounding import Rounder
from tsrsr.search.sampling import NoFeasiblePointError, uniform_points
from tsrsr.space import Space
from tsrsr.space.pool import PoolSpace
from tsrsr.support.arrays import Array
from tsrsr.support.warn import warn

_NEAR = 0.02  # of a range: values this near count as the same
_VARIED = 2, 4  # the shared values that are tried unasked: of numbers, and with categories
_TRIES = 12  # shared values, to find one that leaves room for a whole batch


def batch_codes(state: State, n: int, held: Held, same: Sequence[int]) -> Array:
    """The codes of the next ``n`` points. ``same`` are the columns that they share."""
    batch = _Batch(state, held)
    starts = [start_codes(state.space, start) for start in state.options.x0]
    for i, row in enumerate(start_rows(state.space, state.history, state.options.x0)):
        if i in state.search.started:
            continue
        if row is not None:
            state.search.started += (i,)
        elif starts[i] and len(batch.codes) < n and batch.add_start(starts[i]):
            state.search.started += (i,)
            batch.share(same)
    if same and not len(batch.codes):
        batch.lead(n, same)
    if len(batch.codes) < n:
        return np.vstack([batch.codes, batch.finish(n - len(batch.codes))])
    return batch.codes


def rounded_batch(state: State, codes: Array, digits: int, same: Sequence[int]) -> Array:
    """A starting point keeps its given values, and the first point settles the shared ones."""
    space, history, codes = state.space, state.history, codes.copy()
    starts = [start_codes(space, start) for start in state.options.x0]
    pending, own = space.to_unit(history.pending), space.to_unit(codes)
    earlier = pending[is_new(pending, own)]  # The points that were just asked are pending too.
    told, shared = (
        history.told[:0] if state.options.replicates else history.told,
        dict[int, float](),
    )
    rounder = Rounder(told, earlier, digits)
    for row in codes:
        given = next((s for s in starts if all(row[j] == code for j, code in s.items())), {})
        held: Held = {j: only(space, j, code) for j, code in (given | shared).items()}
        row[list(shared)] = np.where(np.isnan(row[list(shared)]), np.nan, list(shared.values()))
        row[:] = rounder.rounded(state.region(held), row)
        shared = {j: row[j] for j in same if not np.isnan(row[j])} | shared
    return codes


def check_starts(state: State) -> None:
    for i, start in enumerate(state.options.x0):
        if _region_of(state, held_by(state.space, start_codes(state.space, start))) is None:
            raise ValueError(
                f"x0 row {i}, {start!r}, is ruled out by feasible, or is no row of the Pool. "
                "Leave it out."
            )


def start_rows(space: Space, history: History, starts: Sequence[Point]) -> list[int | None]:
    """Where each starting point is among the results and then the pending points, if it is."""
    if not starts:
        return []
    codes = np.vstack([history.told, history.pending])
    unit, is_free = space.to_unit(codes), np.ones(len(codes), dtype=bool)
    unit[np.isnan(codes)] = np.inf
    slack, rows = _slack(space), list[int | None]()
    for start in starts:
        given = start_codes(space, start)
        columns = [
            abs(unit[:, j] - space.encoders[j].to_unit(np.array(c))) for j, c in given.items()
        ]
        gaps = np.reshape(columns, (len(given), len(codes))).T
        near = np.flatnonzero(is_free & (gaps <= slack[list(given)]).all(axis=1) & bool(given))
        rows.append(int(near[gaps[near].sum(axis=1).argmin()]) if len(near) else None)
        is_free[near[:0] if rows[-1] is None else rows[-1]] = False
    return rows


def _slack(space: Space) -> Array:
    return np.where(np.isinf(space.sizes) & (not isinstance(space, PoolSpace)), _NEAR, 0)


def _region_of(state: State, held: Held) -> Region | None:
    """None if it has no point."""
    try:
        region = state.region(held)
        uniform_points(region, np.empty((0, len(region.low))), 1, 1, np.random.default_rng(0))
    except (EmptyRegionError, NoFeasiblePointError):
        return None
    return region


class _Batch:
    def __init__(self, state: State, held: Held):
        self._state, self._space, self.held = state, state.space, held
        self._evidence, pending = state.evidence(), state.history.pending
        pending = self._space.to_unit(pending) if len(pending) else pending
        self._pending = pending[np.isfinite(pending).all(axis=1)]
        self.codes = pending[:0]

    def propose(self, n: int, region: Region) -> Array:
        return region.to_codes(self._state.search.propose(self._evidence, self._pending, n, region))

    def finish(self, n: int) -> Array:
        state, region = self._state, self._state.region(self.held)
        unit = state.search.propose(self._evidence, self._pending, n, region)
        untried = distinct(unit[is_new(unit, self._taken)])
        if len(untried) < n and not (state.warned_of_replicates or state.options.replicates):
            state.warned_of_replicates = True
            warn("Every point of the space has been tried or is pending: replicates follow.")
        return region.to_codes(unit)

    def add(self, codes: Array) -> None:
        self.codes = np.vstack([self.codes, codes])
        self._pending = np.vstack([self._pending, self._space.to_unit(codes)])

    def add_start(self, given: dict[int, float]) -> bool:
        """Unless it is at odds with what this ask holds. Then it waits for another."""
        codes = np.array([[given.get(j, np.nan) for j in range(len(self._space.names))]])
        around = self._state.region(self.held)
        if any(around.encoders[j].excess(codes[:, j]).any() for j in self.held if j in given):
            return False
        own = held_by(self._space, given)
        region = _region_of(self._state, own | self.held | {j: own[j] for j in given})
        if region is None:
            return False
        is_whole = not np.isnan(codes[self._space.conditions.active(codes)]).any()
        self.add(codes if is_whole else self.propose(1, region))
        return True

    def share(self, same: Sequence[int]) -> None:
        self.held = self._holding(self.codes[0], same)

    def _holding(self, codes: Array, same: Sequence[int]) -> Held:
        """Where a shared parameter is inactive, the others get a value that the region allows."""
        region, shared = self._state.region(self.held), {}
        rng = self._state.search.side_rng(len(self._taken))
        stand_in = region.stretched(rng.random((1, len(codes))))
        for j in same:
            other = self._space.encoders[j].from_unit(stand_in[:, j])[0]
            shared[j] = only(self._space, j, other if np.isnan(codes[j]) else codes[j])
        return self.held | shared

    @property
    def _taken(self) -> Array:
        return np.vstack([self._evidence.unit, self._pending])

    def lead(self, n: int, same: Sequence[int]) -> None:
        """Choose the shared values by the batch's first pick, which ranges over them all."""
        state, space, rng = self._state, self._space, self._state.search.side_rng(len(self._taken))
        options: list[tuple[int, Array, Held]] = []

        def is_open(point: Any) -> bool:
            codes = space.encode([point]) if space.named else point[None]
            gaps = abs(
                space.to_unit(np.array([each[1] for each in options])) - space.to_unit(codes)
            )
            differs = (gaps > _slack(space))[:, same]
            # One of several shared values may be what leaves no room, so later all must change.
            return bool(differs.any(axis=1).all() and differs[_TRIES // 3 :].all())

        for _ in range(_TRIES):
            try:
                # A function of its own each time, since regions are kept by their functions.
                with state.only_where(*[partial(is_open)] * bool(options)):
                    (first,) = self._first(state.region(self.held), same, rng)
            except NoFeasiblePointError:
                if not options:
                    raise
                break
            held = self._holding(first, same)
            options.append((self._room(held, n, rng), first, held))
            if options[-1][0] == n:
                break
        _, first, self.held = max(options, key=lambda option: option[0])
        self.add(first[None])

    def _room(self, held: Held, n: int, rng: np.random.Generator) -> int:
        """How many of ``n`` different points there are to try."""
        region = _region_of(self._state, held)
        if region is None:
            return 0
        taken = self._pending if self._state.options.replicates else self._taken
        points = uniform_points(region, taken, 4 * n, n, rng)
        return min(len(distinct(points[is_new(points, taken)].round(6))), n)

    def _first(self, region: Region, same: Sequence[int], rng: np.random.Generator) -> Array:
        """Until the model has seen the shared values vary, they go far from the earlier ones."""
        space, taken = self._space, self._taken[-2000:]
        columns = np.isin(space.feature_columns, same)
        seen = space.features(taken)[:, columns]
        told = space.features(self._evidence.unit[-2000:])[:, columns]
        most = _VARIED[bool(space.categorical[list(same)].any())]
        if not len(taken) or len(np.unique(told, axis=0)) >= min(most, region.sizes[same].prod()):
            return self.propose(1, region)
        points = rng.permutation(uniform_points(region, taken, 16, 1, rng))[:16]
        gaps = squared_distances(space.features(points)[:, columns], seen).min(axis=1)
        farthest = region.to_codes(points[[gaps.argmax()]])[0]
        apart = _region_of(self._state, self._holding(farthest, same))
        return self.propose(1, apart or region)
