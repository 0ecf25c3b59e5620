"""Turns results into the next points, on the unit cube: a design at first, then the rule."""

import copy
from typing import Any

import numpy as np

from tsrsr.gp.data import Hyperparameters
from tsrsr.gp.fitting import Fit
from tsrsr.gp.trend import Trend
from tsrsr.history.evidence import Evidence
from tsrsr.search import designs, related
from tsrsr.search.beliefs import Assumptions, Beliefs
from tsrsr.search.picking import Picker
from tsrsr.search.region import Region
from tsrsr.search.retests import retests
from tsrsr.support.arrays import Array

# Raise this when the stored hyperparameters change meaning: older ones are then fitted afresh.
_FITS_VERSION = 3


class Search:
    """A proposal is a pure function of the evidence, the pending points and ``state()``.

    The models and candidates kept between calls are only caches. That is what makes a copied,
    unpickled or resumed optimiser continue exactly as the original would.
    """

    def __init__(
        self,
        assumptions: Assumptions,
        *,
        seed: int,
        n_initial: int,
        initial_design: str,
        restarts: bool,
    ):
        # Refuse a bad lengthscale now, not at the first fit.
        assumptions.space.unit_lengthscale(assumptions.pinned.lengthscale)
        self._assumptions, self._restarts = assumptions, restarts
        self._n_initial, self._initial_design = n_initial, initial_design
        self._fits: dict[str, Fit] = {}
        # "candidate_seed" is the seed that was in force at the first ask after "told" results.
        self._counters = {"seed": seed, "asks": 0, "sobol": 0, "told": -1, "candidate_seed": seed}
        self.started: tuple[int, ...] = ()  # the user's starting points that have been asked
        self._trend: tuple[int, Trend | None] = 0, None  # of so many sources, which only grow
        self._picker: Picker | None = None

    def state(self) -> dict[str, Any]:
        """All that asks and ``reseed`` change, as plain JSON values that must not be altered."""
        fits = {
            name: vars(fit) | {"hyperparameters": dict(vars(fit.hyperparameters))}
            for name, fit in self._fits.items()
        }
        started = {"started": list(self.started)} if self.started else {}
        return self._counters | started | {"fits_version": _FITS_VERSION, "fits": fits}

    def restore(self, state: dict[str, Any]) -> None:
        # A state from another release may lack a counter, or hold fits of another kind.
        state = {"candidate_seed": state.get("arena_seed", state["seed"])} | state
        counters = {name: int(state.get(name, value)) for name, value in self._counters.items()}
        stored = copy.deepcopy(state["fits"]) if state["fits_version"] == _FITS_VERSION else {}
        self._fits = {
            name: Fit(**fit | {"hyperparameters": Hyperparameters(**fit["hyperparameters"])})
            for name, fit in stored.items()
        }
        self.started = tuple(map(int, state.get("started", ())))
        self._counters, self._picker = counters, None

    def reseed(self, seed: int) -> None:
        self._counters["seed"] = seed

    def side_rng(self, purpose: int) -> np.random.Generator:
        """For choices around a proposal. It follows the seed, and changes no state."""
        return np.random.default_rng([self._counters["seed"], 2, purpose])

    def beliefs(self, evidence: Evidence) -> Beliefs:
        return self._picker_for(evidence).beliefs

    def _picker_for(self, evidence: Evidence) -> Picker:
        if self._picker is None or self._picker.beliefs.evidence.version != evidence.version:
            assumed, sources = self._assumptions, evidence.sources
            if self._trend[0] != len(sources):
                self._trend = len(sources), related.trend_of(assumed.space, sources, assumed.config)
            beliefs = Beliefs(assumed, evidence, dict(self._fits), self._trend[1])
            self._picker = Picker(beliefs, restarts=self._restarts)
        return self._picker

    def propose(self, evidence: Evidence, pending: Array, count: int, region: Region) -> Array:
        counters = dict(self._counters)  # Stored only at the end, so that an error changes nothing.
        rng = np.random.default_rng([counters["seed"], 0, counters["asks"]])
        counters["asks"] += 1
        if counters["told"] != len(evidence):
            counters |= {"told": len(evidence), "candidate_seed": counters["seed"]}

        # The design runs on while most of it is still being evaluated.
        designed = count
        if evidence.sources and self.beliefs(evidence).trend:
            designed = 0
        elif evidence.n_ended >= max(1, (self._n_initial + 1) // 2):
            designed = int(np.clip(self._n_initial - evidence.n_ended - len(pending), 0, count))
        points = self._design(evidence, pending, designed, region, counters, rng)
        if designed < count:
            pending, seed = np.vstack([pending, points]), counters["candidate_seed"]
            more = self._pick(evidence, pending, count - designed, region, seed, rng)
            points = np.vstack([points, more])
        self._counters = counters
        return points

    def _design(
        self,
        evidence: Evidence,
        pending: Array,
        count: int,
        region: Region,
        counters: dict[str, int],
        rng: np.random.Generator,
    ) -> Array:
        taken = np.vstack([evidence.unit, pending])
        if not count or self._initial_design == "random":
            return designs.at_random(region, taken, count, rng)
        if self._initial_design == "max_variance":
            return designs.max_variance(region, taken, count, self._assumptions, rng)
        # A starting point may be a poor guess, so it doesn't take the central point's place.
        position = max(counters["sobol"], evidence.n_ended + len(pending) - len(self.started))
        points, counters["sobol"] = designs.sobol(
            region, taken, count, position, counters["seed"], rng
        )
        return points

    def _pick(
        self,
        evidence: Evidence,
        pending: Array,
        count: int,
        region: Region,
        seed: int,
        rng: np.random.Generator,
    ) -> Array:
        picker = self._picker_for(evidence)
        if not picker.beliefs.informative:
            return designs.far_apart(region, np.vstack([evidence.unit, pending]), count, rng)
        picks = retests(picker.beliefs, region, pending, rng)[:count]
        if left := count - len(picks):
            more = picker.pick(region, np.vstack([pending, picks]), left, seed, rng)
            picks = np.vstack([picks, more])
        self._fits = dict(picker.beliefs.fits)
        return picks
