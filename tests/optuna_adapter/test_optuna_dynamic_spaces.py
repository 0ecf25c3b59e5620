"""Branches, parameters that come and go, and ranges that change."""

import itertools

import numpy as np
import optuna
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from optuna.distributions import FloatDistribution, IntDistribution
from optuna.samplers import RandomSampler

from tsrsr import TSRSROptimizer
from tsrsr_optuna import TSRSRSampler
from tsrsr_optuna.records import Record
from tsrsr_optuna.space import StudySpace


def new_study(**options):
    sampler = TSRSRSampler(seed=0, warn_independent_sampling=False, **options)
    return optuna.create_study(sampler=sampler)


def history(study):
    return study.sampler._cache._batches._optimizer.history


def nested(trial):
    x = trial.suggest_float("x", 0, 1)
    kind = trial.suggest_categorical("kind", ["svm", "mlp", "tree"])
    if kind != "tree":
        trial.suggest_float("penalty", 0, 1)
    if kind == "svm" and trial.suggest_categorical("kernel", ["rbf", "poly"]) == "poly":
        trial.suggest_int("degree", 2, 5)
    if kind == "mlp":
        for layer in range(trial.suggest_int("layers", 1, 3)):
            trial.suggest_categorical(f"activation{layer}", ["relu", "tanh"])
    if x > 0.5:
        trial.suggest_float("extra", 0, 1)
    if kind == "tree" and x < 0.4:
        trial.suggest_float("both", 0, 1)
    return x


def space_of(study):
    return StudySpace([Record.of(trial) for trial in study.trials])


def test_the_inferred_conditions_are_the_objectives_own():
    study = optuna.create_study(sampler=RandomSampler(seed=0))
    study.optimize(nested, n_trials=200)
    conditions = space_of(study).conditions

    def ends(child, parent):
        allowed = conditions[child].pop(parent)
        return allowed.low, allowed.high

    assert ends("activation1", "layers") == (1.5, 3)
    assert ends("activation2", "layers") == (2.5, 3)
    assert ends("extra", "x") == pytest.approx((0.5, 1), abs=0.03)
    assert ends("both", "x") == pytest.approx((0, 0.4), abs=0.05)
    assert {child: parents for child, parents in conditions.items() if parents} == {
        "penalty": {"kind": [0, 1]},
        "kernel": {"kind": [0]},
        "degree": {"kernel": [1]},
        "layers": {"kind": [1]},
        "activation0": {"kind": [1]},
        "both": {"kind": [2]},
    }


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.dictionaries(st.sampled_from("abcde"), st.integers(0, 2)), min_size=1))
def test_no_value_of_any_trial_is_lost_whatever_the_branches(trials):
    kinds = {
        "a": optuna.distributions.CategoricalDistribution([0, 1, 2]),
        "b": optuna.distributions.CategoricalDistribution([0, 1, 2]),
        "c": IntDistribution(0, 2),
        "d": IntDistribution(0, 5),
        "e": FloatDistribution(0, 2),
    }
    study = optuna.create_study()
    trials = [{"a": 0}, *filter(None, trials)]
    for point in trials:
        distributions = {name: kinds[name] for name in point}
        study.add_trial(optuna.create_trial(params=point, distributions=distributions, value=0))
    space = space_of(study)
    optimizer = TSRSROptimizer(space.dimensions, conditions=space.conditions)
    optimizer.tell([space.locate(Record.of(t)) for t in study.trials], np.zeros(len(trials)))
    for point, told in zip(trials, optimizer.history, strict=True):
        assert point.items() <= told.x.items()


def test_branch_parameters_are_optimised():
    def objective(trial):
        if trial.suggest_categorical("kind", ["good", "poor"]) == "poor":
            return 1 + trial.suggest_float("c", 0, 1)
        return sum((trial.suggest_float(name, 0, 1) - 0.3) ** 2 for name in "ab")

    study = new_study()
    study.optimize(objective, n_trials=32)
    assert study.best_value < 5e-4  # Random draws get this close once in 600.


def test_batches_in_a_nested_space_are_told_as_they_ran():
    study = new_study(n_startup_trials=6)
    for _ in range(6):
        trials = [study.ask() for _ in range(4)]
        for trial, value in [(trial, nested(trial)) for trial in trials]:
            study.tell(trial, value)
    nested(study.ask())
    space = study.sampler._cache.space
    for trial, told in zip(study.trials[:24], history(study), strict=True):
        assert space.encode(trial.params).items() <= told.x.items()


def test_a_parameter_can_be_added_and_removed():
    def without(trial):
        return (trial.suggest_float("x", 0, 1) - 0.3) ** 2

    def with_z(trial):
        return without(trial) + 0.1 + (trial.suggest_float("z", 0, 1) - 0.8) ** 2

    study = new_study(n_startup_trials=5)
    study.optimize(without, n_trials=6)
    study.optimize(with_z, n_trials=14)
    assert min(trial.value for trial in study.trials[6:]) < 0.11
    study.optimize(without, n_trials=3)
    assert ["z" in told.x for told in history(study)] == [False] * 6 + [True] * 14 + [False] * 2


@pytest.mark.parametrize(("low", "high", "best"), [(1.5, 2.5, 2), (-20, 20, 2), (6, 9, 6)])
def test_a_changed_range_is_searched_with_all_earlier_trials(low, high, best):
    def objective(low, high):
        return lambda trial: sum((trial.suggest_float(name, low, high) - 2) ** 2 for name in "xy")

    study = new_study()
    study.optimize(objective(-5, 5), n_trials=12)
    study.optimize(objective(low, high), n_trials=10)
    late = np.array([list(trial.params.values()) for trial in study.trials[12:]])
    assert ((low <= late) & (late <= high)).all() and len(np.unique(late, axis=0)) == 10
    assert abs(late - best).max(axis=1).min() < 0.3
    assert len(history(study)) == 21


def test_a_range_may_depend_on_another_parameter():
    def objective(trial):
        a = trial.suggest_float("a", 0.1, 1)
        return (a - 0.8) ** 2 + (trial.suggest_float("b", 0, a) - 0.6) ** 2

    study = new_study(n_startup_trials=6)
    study.optimize(objective, n_trials=18)
    assert all(trial.params["b"] <= trial.params["a"] for trial in study.trials)
    assert study.best_value < 3e-3


def test_a_range_may_depend_on_the_branch():
    ranges = {"adam": (1e-6, 1e-3), "sgd": (1e-2, 1), "fixed": (0.1, 0.1)}

    def objective(trial):
        kind = trial.suggest_categorical("kind", list(ranges))
        rate = trial.suggest_float("lr", *ranges[kind], log=True)
        return (np.log10(rate) + 4) ** 2 / 9 + (trial.suggest_float("m", 0, 1) - 0.3) ** 2

    study = new_study()
    study.optimize(objective, n_trials=24)
    assert study.best_value < 1e-3
    for trial, told in zip(study.trials[:-1], history(study), strict=True):
        rates = {name: value for name, value in told.x.items() if name.startswith("lr")}
        low, high = ranges[trial.params["kind"]]
        own = {f"lr in {[float(low), float(high), None]}": trial.params["lr"]}
        assert rates == pytest.approx(own if low < high else {})


def test_a_changed_step_is_kept_to():
    study = new_study(n_startup_trials=3)
    grids = [IntDistribution(0, 20, step=4), IntDistribution(1, 19, step=3)]
    for grid in itertools.islice(itertools.cycle(grids), 8):
        trial = study.ask({"k": grid, "x": FloatDistribution(0, 1, step=1 / (grid.step + 1))})
        assert trial.params["k"] in range(grid.low, grid.high + 1, grid.step)
        steps = trial.params["x"] * (grid.step + 1)
        assert steps == pytest.approx(round(steps), abs=1e-8)
        study.tell(trial, sum(trial.params.values()))
