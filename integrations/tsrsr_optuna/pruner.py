"""The pruner: the core's stopping rule, fitted to the study's storage."""

import math
from typing import Any

from optuna import Study
from optuna.pruners import BasePruner
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from tsrsr.history.forecasting import MOST_RUNS, Run, fit_stopping_rule
from tsrsr.history.stopping import StoppingRule
from tsrsr.support.versions import check_version
from tsrsr_optuna import internals
from tsrsr_optuna.reports import curve_of


class TSRSRPruner(BasePruner):
    """Prunes a trial when its chance of beating the best is too small for the steps it has left.

    It learns from the study's finished and pruned curves what an early value says of the final
    one, so it has no schedule or threshold to set. It works with any sampler and storage.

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

    _fitted: tuple[Any, StoppingRule] = (None, StoppingRule())  # replaced whole, for threads

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_fitted"} | {
            "version": 1
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version("pruner", state, 1)
        vars(self).update({name: value for name, value in state.items() if name != "version"})

    def prune(self, study: Study, trial: FrozenTrial) -> bool:
        ended = internals.all_trials(study, (TrialState.COMPLETE, TrialState.PRUNED))
        key = (
            study.study_name,
            study.direction,
            len(ended),
            [t.datetime_complete for t in ended[-1:]],
        )
        fitted = self._fitted
        if fitted[0] != key:
            sign = 1.0 if study.direction == StudyDirection.MINIMIZE else -1.0
            self._fitted = fitted = key, _rule(ended, sign)
        curve = curve_of(trial.intermediate_values)
        return fitted[1](curve.steps, curve.values)


def _rule(ended: list[FrozenTrial], sign: float) -> StoppingRule:
    def loss(trial: FrozenTrial) -> float:
        return sign * trial.values[0] if trial.state == TrialState.COMPLETE else math.nan

    def is_feasible(trial: FrozenTrial) -> bool:
        measured = internals.constraints(trial)
        return measured is not None and all(value <= 0 for value in measured.values())

    complete = [trial for trial in ended if math.isfinite(loss(trial))]
    pruned = [trial for trial in ended if trial.state == TrialState.PRUNED]
    kept = [[t for t in each if t.intermediate_values][-MOST_RUNS:] for each in (complete, pruned)]
    trials = sorted(kept[0] + kept[1], key=lambda trial: trial.number)
    runs = [Run(curve_of(trial.intermediate_values), loss(trial)) for trial in trials]
    return fit_stopping_rule(
        runs, min(map(loss, filter(is_feasible, complete)), default=None), sign
    )
