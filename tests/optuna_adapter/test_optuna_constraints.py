"""Constraints and several objectives."""

import math

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution

from tsrsr_optuna import TSRSRSampler

needs_set_constraint = pytest.mark.skipif(
    not hasattr(optuna.Trial, "set_constraint"), reason="new in Optuna 5"
)
LINE = {"x": FloatDistribution(0, 1)}


def outside_disc(trial):
    return (trial.params["x"] - 0.6) ** 2 + (trial.params["y"] - 0.6) ** 2 - 0.09


def history(study):
    study.ask(LINE)
    return study.sampler._cache._batches._optimizer.history


@pytest.mark.parametrize(
    "how", ["constraints_func", pytest.param("set_constraint", marks=needs_set_constraint)]
)
def test_finds_the_optimum_on_the_boundary(how):
    def objective(trial):
        value = trial.suggest_float("x", 0, 1) + trial.suggest_float("y", 0, 1)
        if how == "set_constraint":
            trial.set_constraint("disc", outside_disc(trial))
        return value

    func = (lambda trial: [outside_disc(trial)]) if how == "constraints_func" else None
    study = optuna.create_study(sampler=TSRSRSampler(seed=0, constraints_func=func))
    study.optimize(objective, n_trials=25)
    assert study.best_value == pytest.approx(1.2 - 0.3 * math.sqrt(2), abs=0.02)


def test_several_objectives_with_a_constraint_fill_the_feasible_front():
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        return x, 1000 * (x**2 - 3 * (y - 0.3) ** 2)

    sampler = TSRSRSampler(seed=0, constraints_func=lambda trial: [trial.params["x"] - 0.7])
    study = optuna.create_study(sampler=sampler, directions=["minimize", "maximize"])
    for _ in range(9):
        trials = [study.ask() for _ in range(4)]
        for trial, values in [(trial, objective(trial)) for trial in trials]:
            study.tell(trial, values)
    xs = [t.params["x"] for t in study.best_trials if abs(t.params["y"] - 0.3) < 0.05]
    assert len(xs) >= 8 and min(xs) < 0.25 and 0.55 < max(xs) <= 0.7


@needs_set_constraint
def test_constraints_are_matched_by_name_and_unset_ones_are_satisfied():
    study = optuna.create_study(sampler=TSRSRSampler(seed=0))
    for constraints in [{}, {"b": -2, "a": 1}, {"a": -3, "b": math.inf}, {"a": 5}]:
        trial = study.ask(LINE)
        for name, value in constraints.items():
            trial.set_constraint(name, value)
        study.tell(trial, 0.0)
    told = history(study)
    assert [observation.feasible for observation in told] == [True, False, False, False]
    np.testing.assert_array_equal(
        [told[1].constraints, told[2].constraints], [[1, -2], [-3, np.inf]]
    )


@pytest.mark.parametrize(("returned", "error"), [([math.nan], ValueError), (1.0, TypeError)])
def test_a_bad_constraints_func_is_reported_and_the_study_goes_on(returned, error):
    sampler = TSRSRSampler(constraints_func=lambda trial: [-1] if trial.number else returned)
    study = optuna.create_study(sampler=sampler)
    with pytest.raises(error, match=r"constraints_func returned .* for trial 0"):
        study.tell(study.ask(LINE), 1.0)
    study.tell(study.ask(LINE), 2.0)
    assert study.trials[0].value == 1.0
    assert [observation.feasible for observation in history(study)] == [False, True]


def test_constraints_func_is_called_for_complete_trials_only():
    called = []
    sampler = TSRSRSampler(constraints_func=lambda trial: called.append(trial.number) or [0])
    study = optuna.create_study(sampler=sampler)
    study.tell(study.ask(LINE), state=optuna.trial.TrialState.FAIL)
    study.tell(study.ask(LINE), state=optuna.trial.TrialState.PRUNED)
    study.tell(study.ask(LINE), 1.0)
    assert called == [2]
    assert [observation.failed for observation in history(study)] == [True, True, False]
