"""Turns results into the next points, on the unit cube: a design at first, then the rule."""

import copy
from typing import Any

import numpy as np

from tsrsr.gp.data import Hyperparameters
from tsrsr.gp.fitting import Fit
from tsrsr.gp.settings import GaussianProcess
from tsrsr.gp.trend import Trend
from tsrsr.history.evidence import Evidence
from tsrsr.history.history import Source
from tsrsr.search import designs, related
from tsrsr.search.batch import Batch, Candidates
from tsrsr.search.candidates import gather_candidates
from tsrsr.search.region import Region
from tsrsr.search.rule import Rule, ts_rsr
from tsrsr.search.scalarisation import scalarised_ts_rsr
from tsrsr.search.surrogates import Surrogates
from tsrsr.space import Space
from tsrsr.support.arrays import Array

# Raise this when the stored hyperparameters change meaning: older ones are then fitted afresh.
_FITS_VERSION = 3
_CANDIDATE_STOCK = 64  # Candidates are renewed after about this many picks with no new data.
_TURN = 5  # Picks go to one model or the other in runs of this length, which saves building both.
_MAX_AWAITED = 2000  # the newest pending points, which σ is conditioned on
_MAX_FAILED = 200  # likewise, the newest failed points


class Search:
    """A proposal is a pure function of the results, the pending points and ``state()``.

    The models and candidates kept between calls are only caches. That is what makes a copied,
    unpickled or resumed optimiser continue exactly as the original would.
    """

    def __init__(
        self,
        space: Space,
        settings: GaussianProcess,
        signs: Array,
        *,
        seed: int,
        n_initial: int,
        initial_design: str,
        restarts: bool,
    ):
        space.unit_lengthscale(settings.lengthscale)  # Refuse a bad one now, not at the first fit.
        self.space, self.settings, self.signs = space, settings, signs
        self.n_initial, self.initial_design, self.restarts = n_initial, initial_design, restarts
        self.rule: Rule = ts_rsr  # The benchmarks put the paper's baselines here.
        self._fits: dict[str, Fit] = {}
        # "candidate_seed" is the seed that was in force at the first ask after "told" results.
        self._counters = {"seed": seed, "asks": 0, "sobol": 0, "told": -1, "candidate_seed": seed}
        self._related: tuple[tuple[Source, ...], Trend | None] = (), None
        self._surrogates: Surrogates | None = None
        self._candidates: dict[bool, tuple[Any, Candidates]] = {}

    def state(self) -> dict[str, Any]:
        """All that asks and ``reseed`` change, as plain JSON values that must not be altered."""
        fits = {
            name: vars(fit) | {"hyperparameters": dict(vars(fit.hyperparameters))}
            for name, fit in self._fits.items()
        }
        return self._counters | {"fits_version": _FITS_VERSION, "fits": fits}

    def restore(self, state: dict[str, Any]) -> None:
        # A state from another release may lack a counter, or hold fits of another kind.
        state = {"candidate_seed": state.get("arena_seed", state["seed"])} | state
        counters = {name: int(state.get(name, value)) for name, value in self._counters.items()}
        stored = copy.deepcopy(state["fits"]) if state["fits_version"] == _FITS_VERSION else {}
        self._fits = {
            name: Fit(**fit | {"hyperparameters": Hyperparameters(**fit["hyperparameters"])})
            for name, fit in stored.items()
        }
        self._counters, self._surrogates, self._candidates = counters, None, {}

    def reseed(self, seed: int) -> None:
        self._counters["seed"] = seed

    def surrogates(self, results: Evidence) -> Surrogates:
        if self._surrogates is None or self._surrogates.results is not results:
            if self._related[0] is not results.sources:
                self._related = results.sources, related.trend_of(self.space, results.sources)
            self._surrogates = Surrogates(
                self.space, self.settings, self.signs, results, self._fits, self._related[1]
            )
            self._candidates = {}
        return self._surrogates

    def can_learn_from(self, source: Source) -> bool:
        return related.source_data(self.space, source) is not None

    def propose(self, results: Evidence, pending: Array, count: int, region: Region) -> Array:
        counters = dict(self._counters)  # Stored only at the end, so that an error changes nothing.
        rng = np.random.default_rng([counters["seed"], 0, counters["asks"]])
        counters["asks"] += 1
        if counters["told"] != len(results):
            counters |= {"told": len(results), "candidate_seed": counters["seed"]}

        # The design runs on while most of it is still being evaluated.
        designed = count
        if results.sources and self.surrogates(results).trend:
            designed = 0
        elif results.n_ended >= max(1, (self.n_initial + 1) // 2):
            designed = int(np.clip(self.n_initial - results.n_ended - len(pending), 0, count))
        points = self._design(results, pending, designed, region, counters, rng)
        if designed < count:
            pending = np.vstack([pending, points])
            more = self._select(results, pending, count - designed, region, counters, rng)
            points = np.vstack([points, more])
        self._counters = counters
        return points

    def _design(
        self,
        results: Evidence,
        pending: Array,
        count: int,
        region: Region,
        counters: dict[str, int],
        rng: np.random.Generator,
    ) -> Array:
        taken = np.vstack([results.unit, pending])
        if not count or self.initial_design == "random":
            return designs.at_random(region, taken, count, rng)
        if self.initial_design == "max_variance":
            return designs.max_variance(region, taken, count, self.settings, rng)
        position = max(counters["sobol"], results.n_ended + len(pending))
        points, counters["sobol"] = designs.sobol(
            region, taken, count, position, counters["seed"], rng
        )
        return points

    def _select(
        self,
        results: Evidence,
        pending: Array,
        count: int,
        region: Region,
        counters: dict[str, int],
        rng: np.random.Generator,
    ) -> Array:
        surrogates, taken = self.surrogates(results), np.vstack([results.unit, pending])
        if not surrogates.informative:
            return designs.far_apart(region, taken, count, rng)

        seed = [counters["candidate_seed"], 1, len(results)]
        away = np.zeros(count, dtype=bool)
        plain = not self.restarts or results.y.shape[1] + results.constraints.shape[1] > 1
        if not plain and len(region.polished) and surrogates.elsewhere is not None:
            turns = (len(pending) + np.arange(count)) // _TURN
            stay = 1 - surrogates.elsewhere.share
            away = (np.random.default_rng(seed).random() + turns * stay) % 1 >= stay

        # Candidates are gathered as if nothing were pending, with untried points to spare for them.
        needed = _CANDIDATE_STOCK * -(-(len(pending) + count) // _CANDIDATE_STOCK)
        key = (needed, region.fixed, region.feasible, seed)
        failed = results.unit[~surrogates.measured.any(axis=1)][-_MAX_FAILED:]
        picks = np.empty((count, taken.shape[1]))
        for elsewhere in sorted(set(away.tolist())):
            if elsewhere not in self._candidates or self._candidates[elsewhere][0] != key:
                models = (elsewhere and surrogates.elsewhere) or surrogates
                candidate_rng = np.random.default_rng([*seed, needed, elsewhere])
                candidates = gather_candidates(models, region, results.unit, needed, candidate_rng)
                self._candidates[elsewhere] = key, candidates
            candidates, size = self._candidates[elsewhere][1], int((away == elsewhere).sum())
            batch = Batch(candidates, taken, np.vstack([failed, pending[-_MAX_AWAITED:]]), size)
            (self.rule if len(candidates.models) == 1 else scalarised_ts_rsr)(batch, size, rng)
            picks[away == elsewhere] = batch.picks
            taken, pending = np.vstack([taken, batch.picks]), np.vstack([pending, batch.picks])
        self._fits = dict(surrogates.fits)
        return picks
