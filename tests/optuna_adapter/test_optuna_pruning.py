"""The pruner, what the sampler learns from pruned trials, and related studies."""

import math
import pickle

import numpy as np
import optuna
import pytest
from optuna.pruners import HyperbandPruner, MedianPruner, WilcoxonPruner
from optuna.samplers import RandomSampler
from optuna.trial import TrialState

from tsrsr_optuna import TSRSRPruner, TSRSRSampler


def floor_of(trial):
    return sum((trial.suggest_float(name, 0, 1) - 0.3) ** 2 for name in "xy")


def train(trial, sign=1):
    floor = floor_of(trial)
    for epoch in range(20):
        value = sign * (floor + math.exp(-epoch / 2))
        trial.report(value, epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return value


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_the_pruner_saves_most_steps_and_keeps_the_best(direction, sign):
    studies = [
        optuna.create_study(sampler=RandomSampler(0), pruner=pruner, direction=direction)
        for pruner in (TSRSRPruner(), optuna.pruners.NopPruner())
    ]
    for study in studies:
        study.optimize(lambda trial: train(trial, sign), n_trials=30)
    assert studies[0].best_value == studies[1].best_value
    assert sum(len(trial.intermediate_values) for trial in studies[0].trials) < 300


def test_the_pruner_needs_only_the_storage(tmp_path):
    options = {"study_name": "s", "storage": f"sqlite:///{tmp_path}/db"}
    first = optuna.create_study(sampler=RandomSampler(0), pruner=TSRSRPruner(), **options)
    first.optimize(train, n_trials=4)
    for pruner in (TSRSRPruner(), pickle.loads(pickle.dumps(first.pruner))):
        second = optuna.load_study(pruner=pruner, **options)
        second.enqueue_trial({"x": 1.0, "y": 1.0})
        second.optimize(train, n_trials=1)
        assert second.trials[-1].state == TrialState.PRUNED
    assert not optuna.create_study(pruner=first.pruner).ask().should_prune()


def test_an_infeasible_trial_is_not_the_one_to_beat():
    def objective(trial):
        trial.set_user_attr("limit", 0.2 - floor_of(trial))
        return train(trial)

    sampler = TSRSRSampler(constraints_func=lambda trial: [trial.user_attrs["limit"]])
    study = optuna.create_study(sampler=sampler, pruner=TSRSRPruner())
    for x in (0.3, 0.35, 1.0, 0.8):
        study.enqueue_trial({"x": x, "y": 0.3})
    study.optimize(objective, n_trials=4)
    assert study.best_params["x"] == 0.8


@pytest.mark.parametrize("pruner", [TSRSRPruner(), MedianPruner(), HyperbandPruner(1, 20)])
def test_the_sampler_converges_under_any_pruner(pruner):
    study = optuna.create_study(sampler=TSRSRSampler(seed=0), pruner=pruner, study_name="a")
    study.optimize(train, n_trials=30)
    history = study.sampler._cache._batches._optimizer.history
    assert [o.stopped for o in history] == [t.state.name == "PRUNED" for t in study.trials[:29]]
    assert any(o.stopped for o in history) and not any(o.failed for o in history)
    assert study.best_value < 2e-3


def test_wilcoxon_s_steps_are_instances_of_very_different_difficulty():
    rng = np.random.default_rng(0)
    difficulty = rng.exponential(50, 16)

    def objective(trial):
        floor, values = floor_of(trial), []
        for instance in rng.permutation(16).tolist():
            values.append(difficulty[instance] + floor + 0.001 * rng.normal())
            trial.report(values[-1], instance)
            if trial.should_prune():
                raise optuna.TrialPruned
        return np.mean(values)

    study = optuna.create_study(sampler=TSRSRSampler(seed=0), pruner=WilcoxonPruner())
    study.optimize(objective, n_trials=25)
    assert sum(trial.state == TrialState.PRUNED for trial in study.trials) > 5
    assert study.best_value - difficulty.mean() < 3e-3


def test_a_running_trial_s_curve_reaches_the_next_pick():
    study = optuna.create_study(sampler=TSRSRSampler(seed=0, n_startup_trials=4))
    study.optimize(train, n_trials=4)
    running = study.ask()
    floor_of(running)
    running.report(7.0, 0)
    floor_of(study.ask())
    evidence = study.sampler._cache._batches._optimizer.internals.evidence()
    assert evidence.rows.tolist() == [0, 1, 2, 3, -1]


def test_related_studies_give_a_head_start_and_survive_a_pickle():
    def objective(trial, choices):
        return floor_of(trial) + (trial.suggest_categorical("kind", choices) != "good")

    earlier = optuna.create_study(sampler=TSRSRSampler(seed=1), direction="maximize")
    earlier.optimize(lambda trial: -9 * objective(trial, ["good", "old", "poor"]), n_trials=25)
    sampler = pickle.loads(pickle.dumps(TSRSRSampler(seed=0, related_studies=[earlier])))
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda trial: objective(trial, ["poor", "new", "good"]), n_trials=5)
    assert len(study.trials) == 5 and sum(trial.value < 0.3 for trial in study.trials) >= 3
    with pytest.raises(ValueError, match="without two complete trials"):
        TSRSRSampler(related_studies=[optuna.create_study()])
    with pytest.raises(TypeError, match="list of Optuna studies"):
        TSRSRSampler(related_studies=earlier)


def test_a_place_where_the_median_prunes_every_good_run_is_given_up():
    """High values of x start behind and end ahead, which the first trials show."""

    def train(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        for step in range(10):
            trial.report(value := (y - 0.5) ** 2 - 0.3 * x + x * (1 - step / 9), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    finished = 0
    for seed in range(1, 7):
        study = optuna.create_study(sampler=TSRSRSampler(seed=seed))
        study.optimize(train, n_trials=45)
        finished += sum(trial.last_step == 9 for trial in study.trials[15:])
    assert finished > 7
