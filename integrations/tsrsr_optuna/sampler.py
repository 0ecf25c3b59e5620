"""The sampler: Optuna's calls, answered by an optimiser kept in step with the study."""

import logging
import math
import threading
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.trial import FrozenTrial, TrialState

from tsrsr import GaussianProcess, legacy
from tsrsr.config import Config
from tsrsr.search.designs import near_centre
from tsrsr.support import checks
from tsrsr.support.versions import check_version
from tsrsr_optuna import costs, internals
from tsrsr_optuna.independent import Leapfrog
from tsrsr_optuna.records import Plan, Record, range_of
from tsrsr_optuna.related import read_related, winning_values
from tsrsr_optuna.space import Point, to_dimension, to_range
from tsrsr_optuna.study_cache import StudyCache
from tsrsr_optuna.values import SHARE, from_share, to_optuna
from tsrsr_optuna.variants import share_name, variant_name

# Under Optuna's logger, so that optuna.logging.set_verbosity applies.
_logger = logging.getLogger("optuna.samplers.tsrsr")

# How often to choose again because another worker chose meanwhile, and because it chose the same.
_RETRIES_TO_SPREAD, _RETRIES_TO_DIFFER = 2, 20


class TSRSRSampler(BaseSampler):
    """An Optuna sampler that picks trials by TS-RSR, with running trials as one batch.

    It models conditional parameters, changing ranges, constraints and several objectives, and
    learns from the curves of pruned and running trials.

    Parameters
    ----------
    seed : int, optional
        The same seed gives the same study when trials run in the same order. Workers that share
        a storage may share a seed.
    n_startup_trials : int
        The number of trials before the model takes over. They follow a Sobol sequence, unless
        there is an ``independent_sampler``.
    independent_sampler : optuna.samplers.BaseSampler, optional
        Samples the start-up trials, and a parameter the first time that it appears.
    warn_independent_sampling : bool
        Whether to log a warning when a parameter is sampled without the model after start-up.
    constraints_func : callable, optional
        Gets each complete trial and returns its constraint values, feasible where all are at or
        below 0. From Optuna 5 on, ``trial.set_constraint`` does the same and needs no option.
    model : tsrsr.GaussianProcess, optional
        Pins parts of the model. Give ``lengthscale`` as one number or by parameter name.
    related_studies : list of optuna.Study, optional
        Earlier studies to start from, in place of the start-up trials. Their complete trials are
        read now. Scale, direction and space may differ, and how far to trust each is learned.
    cost : "time" or callable, optional
        What a complete trial cost: its duration, or what this function gives for it. Picks then
        weigh the cost.
    replicates : bool
        Whether a trial's parameters may be tried again, once the values show noise.

    Examples
    --------
    >>> import optuna
    >>> study = optuna.create_study(sampler=TSRSRSampler(seed=0))
    >>> study.optimize(lambda trial: (trial.suggest_float("x", -5, 5) - 1) ** 2, n_trials=20)
    >>> study.best_value < 0.01
    True
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        n_startup_trials: int = Config.n_initial,
        independent_sampler: BaseSampler | None = None,
        warn_independent_sampling: bool = True,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        model: GaussianProcess | None = None,
        related_studies: Sequence[Study] | None = None,
        cost: costs.Cost = None,
        replicates: bool = False,
    ):
        inherited = set(vars(self))  # A subclass's attributes are pickled as they are.
        if not isinstance(independent_sampler, BaseSampler | None):
            raise TypeError(
                "independent_sampler must be an Optuna sampler, such as RandomSampler(), "
                f"got {independent_sampler!r}."
            )
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(
                f"constraints_func must be a function of one trial, got {constraints_func!r}."
            )
        if not isinstance(model, GaussianProcess | None):
            raise TypeError(f"model must be a tsrsr.GaussianProcess or None, got {model!r}.")
        if model is not None and isinstance(model.lengthscale, Sequence):
            raise ValueError(
                f"model has lengthscale={model.lengthscale!r}, but the parameters of a study have "
                "no order. Give one number, or a dict by parameter name."
            )
        self._seed = _fresh_seed() if seed is None else _count("seed", seed)
        self._design_seed = self._seed
        self._n_startup_trials = _count("n_startup_trials", n_startup_trials)
        self._independent = Leapfrog(independent_sampler) if independent_sampler else None
        self._warn_independent_sampling = warn_independent_sampling
        self._constraints_func = constraints_func
        n_initial = 0 if self._independent else self._n_startup_trials
        replicates = checks.flag("replicates", replicates)
        self._cache = StudyCache(n_initial, model, costs.checked(cost), replicates)
        self._cache.related = [] if related_studies is None else read_related(related_studies)
        self._just_read_for: FrozenTrial | None = None  # Spares each trial a query.
        self._lock = threading.RLock()
        self._own = {*vars(self), "_own"} - inherited

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return {
                "version": 2,
                "options": {
                    "seed": self._seed,
                    "n_startup_trials": self._n_startup_trials,
                    "independent_sampler": self._independent and self._independent.sampler,
                    "warn_independent_sampling": self._warn_independent_sampling,
                    "constraints_func": self._constraints_func,
                    "model": self._cache.model,
                    "cost": self._cache.cost,
                    "replicates": self._cache.replicates,
                },
                "last_drawn": self._independent.last_drawn if self._independent else {},
                "design_seed": self._design_seed,
                "related": self._cache.related,
                "cache": self._cache.state(),
                "attributes": {k: v for k, v in vars(self).items() if k not in self._own},
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = state if "version" in state else legacy.sampler_state(state)
        check_version("sampler", state, 2)
        TSRSRSampler.__init__(self, **state["options"])
        if self._independent:
            self._independent.last_drawn = state["last_drawn"]
        self._design_seed, self._cache.related = state["design_seed"], state["related"]
        self._cache.restore(state["cache"])
        vars(self).update(state["attributes"])

    def reseed_rng(self) -> None:
        """Draw later trials from a fresh seed. Optuna calls this in each of its threads."""
        with self._lock:
            self._seed = _fresh_seed()
            # With n_jobs, a thread calls this before each trial. They must share one sequence.
            if threading.current_thread() is threading.main_thread():
                self._design_seed = self._seed
            self._cache.drop_spare_points()
            if self._independent:
                self._independent.sampler.reseed_rng()

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Name the parameters to choose together, as a trial begins. Optuna calls this.

        Parameters
        ----------
        study : optuna.Study
            The study that the trial belongs to.
        trial : optuna.trial.FrozenTrial
            The running trial.

        Returns
        -------
        dict
            Their distributions, by name.
        """
        with self._lock:
            self._cache.refresh(study)
            self._just_read_for = trial
            variants = self._cache.space.variants
            return {n: d for n, d in self._cache.distributions().items() if n not in variants}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Choose values for those parameters. Optuna calls this.

        Parameters
        ----------
        study : optuna.Study
            The study that the trial belongs to.
        trial : optuna.trial.FrozenTrial
            The running trial.
        search_space : dict
            What ``infer_relative_search_space`` gave.

        Returns
        -------
        dict
            The values, by name.
        """
        if not search_space:
            return {}
        with self._lock:
            if self._just_read_for is not trial:
                self._cache.refresh(study)
            self._just_read_for = None
            space = self._cache.space
            free = {name: d for name, d in search_space.items() if space.has_seen(name, d)}
            if not free or self._starting_independently():
                return {}
            free |= {n: space.distribution(n) for n in space.parameters if n in space.variants}
            # A wrapper such as PartialFixedSampler keeps these back. Expect the same value again.
            held: Point = {}
            for name in space.parameters.keys() - free.keys():
                held |= space.encode({name: self._cache.last_with(name).params.get(name)})
            point = self._choose(study, trial, free, held, Plan())
            # Optuna would accept a value that was chosen for a wrong guess of the range. Leaving
            # it out brings the real range to sample_independent.
            return {
                name: to_optuna(distribution, point[name])
                for name, distribution in free.items()
                if name in search_space and name in point and not space.has_several_ranges(name)
            }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Give the value of a parameter that ``sample_relative`` left out. Optuna calls this.

        Parameters
        ----------
        study : optuna.Study
            The study that the trial belongs to.
        trial : optuna.trial.FrozenTrial
            The running trial.
        param_name : str
            The parameter's name.
        param_distribution : optuna.distributions.BaseDistribution
            The values that the objective allows it in this trial.

        Returns
        -------
        object
            One of those values.
        """
        record = Record.of(trial)
        for name in (param_name, variant_name(param_name, param_distribution)):
            if record.plan.answers(name, param_distribution):
                return to_optuna(param_distribution, record.plan.point[name])
        if record.plan.answers(share_name(param_name), SHARE):
            return from_share(param_distribution, record.plan.point[share_name(param_name)])
        with self._lock:
            self._cache.refresh(study)
            self._just_read_for = None
            space = self._cache.space
            known = param_name in space.parameters or param_name in space.variants.of
            if known and not self._starting_independently():
                value = self._choose_again(study, trial, record, param_name, param_distribution)
                if value is not None:
                    is_share = param_name in self._cache.space.variants.dependent
                    return (from_share if is_share else to_optuna)(param_distribution, value)
            return self._sample_without_model(study, trial, param_name, param_distribution)

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        """Let the independent sampler prepare for a trial. Optuna calls this.

        Parameters
        ----------
        study : optuna.Study
            The study that the trial belongs to.
        trial : optuna.trial.FrozenTrial
            The running trial.
        """
        if self._independent:
            self._independent.sampler.before_trial(study, trial)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Record a trial's constraints as it ends. Optuna calls this.

        Parameters
        ----------
        study : optuna.Study
            The study that the trial belongs to.
        trial : optuna.trial.FrozenTrial
            The running trial.
        state : optuna.trial.TrialState
            How it ended.
        values : sequence of float or None
            Its values, if it is complete.
        """
        if trial.number == self._n_startup_trials:
            for i, related in enumerate(self._cache.related):
                if not any(params.keys() & trial.params.keys() for params, _ in related):
                    _logger.warning("related_studies[%d] has none of %s.", i, list(trial.params))
        if self._constraints_func is not None and state == TrialState.COMPLETE:
            measured = None
            try:
                measured = _read_constraints(self._constraints_func(trial), trial)
            finally:  # Optuna completes the trial even so, and None marks it as unmeasured.
                internals.store_constraints(study, trial, measured)
        if self._independent:
            self._independent.sampler.after_trial(study, trial, state, values)

    def _starting_independently(self) -> bool:
        is_starting = not self._cache.related and self._cache.n_complete < self._n_startup_trials
        return self._independent is not None and is_starting

    def _choose_again(
        self,
        study: Study,
        trial: FrozenTrial,
        record: Record,
        name: str,
        distribution: BaseDistribution,
    ) -> float | None:
        """Plan anew for a parameter, or a range, that was not foreseen, and give its value."""
        asking = replace(record, distributions=record.distributions | {name: distribution})
        self._cache.refresh(study, asking)
        space = self._cache.space
        name, distribution = space.variants.variant(name, distribution)
        free = self._cache.distributions() | {name: distribution}
        if name not in space.parameters or to_dimension(distribution) is None:
            return None
        # Optuna already has these values, and will use them whatever is chosen now.
        held = {
            other: value
            for other, value in space.planned(record).items()
            if other != name and other in record.plan.ranges and not space.has_several_ranges(other)
        }
        return self._choose(study, trial, free, held, record.plan).get(name)

    def _choose(
        self,
        study: Study,
        trial: FrozenTrial,
        distributions: dict[str, BaseDistribution],
        held: Point,
        earlier: Plan,
    ) -> Point:
        """Ask for a point within these distributions, and publish it for the other workers."""
        space = self._cache.space
        fixed = held | space.settled(Record.of(trial))
        ranges = dict(earlier.ranges)
        for name, distribution in distributions.items():
            if name not in fixed:
                ranges[name] = range_of(distribution)
                part = to_range(distribution)
                if part is not None and part != space.parameters[name]:
                    fixed[name] = part
        for attempt in range(_RETRIES_TO_DIFFER + 1):
            # Start-up trials share a seed, and with it one Sobol sequence.
            shared = trial.number < self._n_startup_trials and not attempt
            seed = self._design_seed if shared else self._seed_for(trial.number, attempt)
            point = self._cache.ask(trial.number, fixed, seed)
            kept = {name: value for name, value in earlier.point.items() if name in held}
            Plan(kept | point, ranges).publish(study, trial)
            # Each worker publishes and then reads, so of two that race, one sees the other.
            rivals = self._cache.rivals(study, trial.number)
            if not rivals or (attempt >= _RETRIES_TO_SPREAD and point not in rivals):
                break
        return point

    def _sample_without_model(
        self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution
    ) -> Any:
        if self._warn_independent_sampling and self._cache.n_complete >= max(
            self._n_startup_trials, 1
        ):
            unseen = to_dimension(distribution) is not None
            _logger.warning(
                "The parameter `%s` in trial %d is sampled independently, because %s. "
                "To silence this, pass warn_independent_sampling=False to TSRSRSampler.",
                name,
                trial.number,
                "no earlier trial has it" if unseen else f"{distribution} cannot be modelled",
            )
        for related in self._cache.related[trial.number : trial.number + 1]:
            for value in winning_values(related, name, distribution):
                return value
        if self._independent:
            return self._independent.draw(study, trial, name, distribution)
        seed = self._seed_for(trial.number, zlib.crc32(name.encode()))
        if not trial.number and to_range(distribution) is not None:
            share = near_centre(np.random.default_rng(seed).random(), Config())
            return from_share(distribution, share)
        sampler = RandomSampler(seed % 2**32)
        return sampler.sample_independent(study, trial, name, distribution)

    def _seed_for(self, number: int, purpose: int) -> int:
        """Trial numbers are unique in a study, so no two workers draw from the same seed."""
        return int(np.random.default_rng([self._seed, number, purpose]).integers(2**53))


def _fresh_seed() -> int:
    return int(np.random.default_rng().integers(2**53))


def _count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}.")
    if value < 0:
        raise ValueError(f"{name} must be at least 0, got {value!r}.")
    return int(value)


def _read_constraints(returned: Any, trial: FrozenTrial) -> tuple[float, ...]:
    where = f"constraints_func returned {returned!r} for trial {trial.number}"
    try:
        values = tuple(map(float, returned))
    except (TypeError, ValueError):
        raise TypeError(f"{where}. Return a list of numbers, also for one constraint.") from None
    if any(map(math.isnan, values)):
        raise ValueError(f"{where}. Return a positive number in place of NaN.")
    return values
