"""From beliefs to picks: where they may go, what they aim for, and the rule."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tsrsr.search.batch import Batch, Candidates
from tsrsr.search.beliefs import Beliefs
from tsrsr.search.candidates import gather_candidates
from tsrsr.search.costs import Cheapness, PerCost
from tsrsr.search.front import Front
from tsrsr.search.maximum import Maximum
from tsrsr.search.region import Region
from tsrsr.search.restarts import Restart, restart_of
from tsrsr.search.rule import Goal, ts_rsr
from tsrsr.support.arrays import Array

_STOCK = 64  # Candidates are renewed after about this many picks with no new data.
_MAX_AWAITED, _MAX_FAILED = 2000, 200  # the newest pending and failed points, which σ counts


class Picker:
    """Makes the picks for one version of the evidence, and keeps what its asks can share."""

    def __init__(self, beliefs: Beliefs, *, restarts: bool):
        self.beliefs, self._restarts = beliefs, restarts
        self._candidates: dict[bool, tuple[Any, Candidates]] = {}

    def pick(
        self, region: Region, pending: Array, count: int, seed: int, rng: np.random.Generator
    ) -> Array:
        """The candidates come from ``seed``, and the draws from ``rng``."""
        evidence, config = self.beliefs.evidence, self.beliefs.config
        failed = evidence.unit[~self.beliefs.measured.any(axis=1)][-_MAX_FAILED:]
        # Candidates are gathered as if nothing were pending, with untried points to spare for them.
        needed, seeds = _STOCK * -(-(len(pending) + count) // _STOCK), [seed, 1, len(evidence)]
        picks = np.empty((count, pending.shape[1]))
        for restart, slots in self._shares(region, len(pending), count, seeds):
            candidates = self._gathered(restart, region, needed, seeds)
            taken = np.vstack([self._spent, pending])
            awaited = np.vstack([failed, pending[-_MAX_AWAITED:]])
            batch = Batch(candidates, taken, awaited, int(slots.sum()))
            goal = goal_of(restart.beliefs if restart else self.beliefs)
            goal = PerCost(goal) if candidates.prices else goal
            (config.rule or ts_rsr)(goal, batch, rng)
            picks[slots], pending = batch.picks, np.vstack([pending, batch.picks])
        return picks

    @property
    def _spent(self) -> Array:
        """The told points that are not to be picked again."""
        unit, beliefs = self.beliefs.evidence.unit, self.beliefs
        return unit[~beliefs.usable] if beliefs.repeats else unit

    @cached_property
    def _restart(self) -> Restart | None:
        return restart_of(self.beliefs)

    def _shares(
        self, region: Region, start: int, count: int, seeds: list[int]
    ) -> list[tuple[Restart | None, Array]]:
        """Which picks range over the whole region, and which are a restart's."""
        restart = self._restart if self._restarts and len(region.polished) else None
        if restart is None:
            return [(None, np.full(count, True))]
        phase = np.random.default_rng(seeds).random()
        away = restart.takes(start + np.arange(count), phase, len(self.beliefs.evidence))
        return [(who, slots) for who, slots in ((None, ~away), (restart, away)) if slots.any()]

    def _gathered(
        self, restart: Restart | None, region: Region, needed: int, seeds: list[int]
    ) -> Candidates:
        # The candidates keep this function. Holding ``self``, it would keep old models in a cycle.
        likely_to_succeed = self.beliefs.likely_to_succeed

        def worth_trying(unit: Array) -> Array:
            likely = likely_to_succeed(unit)
            return likely & restart.holds(unit) if restart else likely

        away, key = restart is not None, (needed, region.fixed, region.feasible, seeds)
        if away not in self._candidates or self._candidates[away][0] != key:
            beliefs = restart.beliefs if restart else self.beliefs
            taken, rng = self.beliefs.evidence.unit, np.random.default_rng([*seeds, needed, away])
            found = gather_candidates(beliefs, region, worth_trying, taken, needed, rng)
            if cost := self.beliefs.cost:
                price = Cheapness(*cost, region.space.features(found.points))
                found = replace(found, prices=[price])
            self._candidates[away] = key, found
        return self._candidates[away][1]


def goal_of(beliefs: Beliefs) -> Goal:
    if len(beliefs.outputs) == 1:
        return Maximum(beliefs.config)
    evidence = beliefs.evidence
    values = evidence.merits[beliefs.usable & evidence.eligible & ~beliefs.suspects]
    spread = np.array([np.ptp(model.unwarp(model.posterior.y)) for model in beliefs.objectives])
    return Front(beliefs.outputs, values, spread, beliefs.config)
