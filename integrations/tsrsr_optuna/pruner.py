"""The pruner: the core's stopping rule, fitted to the study's storage."""

import math
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.pruners import BasePruner
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from tsrsr.history.forecasting import Run, fit_forecaster
from tsrsr.history.policy import StoppingPolicy
from tsrsr.support.arrays import Array
from tsrsr.support.blas import single_thread
from tsrsr.support.versions import check_version
from tsrsr_optuna import internals
from tsrsr_optuna.reports import curve_of
from tsrsr_optuna.values import to_share


class TSRSRPruner(BasePruner):
    """Prunes a trial when its chance of beating the best is too small for the steps it has left.

    It learns from the study's finished trials what an early value says of the final one, and
    now and then lets a poor trial finish to check that. So it has no schedule or threshold to
    set. It works with any sampler and storage.

    Examples
    --------
    >>> import optuna
    >>> def train(trial):
    ...     floor = trial.suggest_float("floor", 0, 1)
    ...     for epoch in range(1, 21):
    ...         trial.report(floor + 1 / epoch, epoch)
    ...         if trial.should_prune():
    ...             raise optuna.TrialPruned
    ...     return floor + 1 / epoch
    >>> study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0), pruner=TSRSRPruner())
    >>> study.optimize(train, n_trials=20)
    >>> sum(trial.state.name == "PRUNED" for trial in study.trials) > 10
    True
    """

    _fitted: "_Fitted | None" = None  # replaced whole, for threads

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_fitted"} | {
            "version": 1
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version("pruner", state, 1)
        vars(self).update({name: value for name, value in state.items() if name != "version"})

    def prune(self, study: Study, trial: FrozenTrial) -> bool:
        """Judge a trial by its reports. ``trial.should_prune`` calls this.

        Parameters
        ----------
        study : optuna.Study
            The study that the trial belongs to.
        trial : optuna.trial.FrozenTrial
            The running trial.

        Returns
        -------
        bool
            True if the rest of the trial is not worth its cost.
        """
        ended = internals.all_trials(study, (TrialState.COMPLETE, TrialState.PRUNED))
        with single_thread():
            fitted = self._fitted
            if fitted is None or fitted.key != _key(study, ended):
                self._fitted = fitted = _Fitted(study, ended, fitted)
            rule = fitted.policy.rule_for(fitted.settings_of(trial))
        curve = curve_of(trial.intermediate_values)
        return rule(curve.steps, curve.values)


def _key(study: Study, trials: list[FrozenTrial]) -> Any:
    newest = [trial.datetime_complete for trial in trials[-1:]]
    return study.study_name, study.direction, len(trials), newest


class _Fitted:
    """The policy for a study's ended trials. The last one's forecaster is kept if it still fits."""

    def __init__(self, study: Study, ended: list[FrozenTrial], last: "_Fitted | None"):
        sign = 1.0 if study.direction == StudyDirection.MINIMIZE else -1.0
        complete = [
            t for t in ended if t.state == TrialState.COMPLETE and math.isfinite(t.values[0])
        ]
        self.key, self.basis = _key(study, ended), _key(study, complete)
        self._ranges: dict[str, BaseDistribution] = {}
        for trial in complete:
            self._ranges |= trial.distributions
        kept = last if last and last.basis == self.basis else None
        self.runs: dict[int, Run] = dict(kept.runs) if kept else {}
        for trial in complete:
            self._add(trial, self.settings_of, sign * trial.values[0])
        finished = [run for run in self.runs.values() if not math.isnan(run.loss)]
        forecaster = kept.policy.forecaster if kept else fit_forecaster(finished, sign)
        for trial in ended:
            if trial.state == TrialState.PRUNED:
                self._add(trial, lambda trial: np.empty(0), math.nan)
        best = min((sign * t.values[0] for t in complete if _is_feasible(t)), default=None)
        runs = [self.runs[number] for number in sorted(self.runs)]
        self.policy: StoppingPolicy = StoppingPolicy(runs, forecaster, best)

    def _add(self, trial: FrozenTrial, settings: Any, loss: float) -> None:
        if trial.intermediate_values and trial.number not in self.runs:
            self.runs[trial.number] = Run(
                settings(trial), curve_of(trial.intermediate_values), loss
            )

    def settings_of(self, trial: FrozenTrial) -> Array:
        """Centred shares of each range, with any two choices 1 apart. What is missing is 0."""
        features: list[float] = []
        for name, known in self._ranges.items():
            value, own = trial.params.get(name), trial.distributions.get(name)
            if isinstance(known, CategoricalDistribution):
                chosen = known.to_internal_repr(value) if own == known else None
                features += [0.5**0.5 * (i == chosen) for i in range(len(known.choices))]
            elif own is None or isinstance(own, CategoricalDistribution):
                features.append(0.0)
            else:
                features.append(to_share(known, trial.params[name]) - 0.5)
        return np.array(features)


def _is_feasible(trial: FrozenTrial) -> bool:
    measured = internals.constraints(trial)
    return measured is not None and all(value <= 0 for value in measured.values())
