"""Every use of Optuna's private API, and of the keys it keeps in a trial's system attributes."""

from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.pruners import WilcoxonPruner
from optuna.trial import FrozenTrial, TrialState

_CONSTRAINTS = "constraints"


def all_trials(study: Study, states: tuple[TrialState, ...] | None = None) -> list[FrozenTrial]:
    """The trials, not to be modified. Under Hyperband, `get_trials` gives one bracket only."""
    return study._storage.get_all_trials(study._study_id, deepcopy=False, states=states)


def steps_are_instances(study: Study) -> bool:
    """`PatientPruner` may wrap the pruner that says so."""
    return isinstance(getattr(study.pruner, "_wrapped_pruner", study.pruner), WilcoxonPruner)


def set_system_attr(study: Study, trial: FrozenTrial, key: str, value: Any) -> None:
    study._storage.set_trial_system_attr(trial._trial_id, key, value)


def contains(distribution: BaseDistribution, code: float) -> bool:
    return distribution._contains(code)


def enqueued_params(trial: FrozenTrial) -> dict[str, Any]:
    return trial.system_attrs.get("fixed_params", {})


def store_constraints(study: Study, trial: FrozenTrial, values: tuple[float, ...] | None) -> None:
    """Put the result of a ``constraints_func`` where ``study.best_trial`` looks for it."""
    set_system_attr(study, trial, _CONSTRAINTS, values)


def constraints(trial: FrozenTrial) -> dict[str, float] | None:
    """The constraint values by name, or None if the ``constraints_func`` raised."""
    stored = trial.system_attrs.get(_CONSTRAINTS, ())
    if stored is None:
        return None
    if hasattr(trial, "constraints"):  # since Optuna 5
        return trial.constraints
    return {str(i): value for i, value in enumerate(stored)}
