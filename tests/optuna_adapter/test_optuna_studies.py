"""Whole studies in one process: distributions, trial states, caching and options."""

import logging
import math
import pickle
import subprocess
import sys

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution
from optuna.samplers import PartialFixedSampler, RandomSampler
from optuna.trial import TrialState

from tsrsr import GaussianProcess, TSRSROptimizer
from tsrsr_optuna import TSRSRSampler

SQUARE = {"x": FloatDistribution(-5, 5), "y": FloatDistribution(-5, 5)}


def bowl(trial):
    return (trial.suggest_float("x", -5, 5) - 1) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2


def run(objective, n_trials, *, direction="minimize", catch=(), **options):
    sampler = TSRSRSampler(**{"seed": 0} | options)
    study = optuna.create_study(sampler=sampler, direction=direction)
    study.optimize(objective, n_trials=n_trials, catch=catch)
    return study


def params(study):
    return [trial.params for trial in study.trials]


def optimizer_of(study):
    """The sampler's optimiser, after it has read the study."""
    study.ask(study.trials[0].distributions)
    return study.sampler._cache._batches._optimizer


@pytest.fixture
def log(caplog):
    optuna.logging.enable_propagation()
    with caplog.at_level(logging.WARNING):
        yield caplog
    optuna.logging.disable_propagation()


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_finds_the_optimum_in_either_direction(direction, sign):
    study = run(lambda trial: sign * bowl(trial), 22, direction=direction)
    assert abs(study.best_value) < 0.05


def test_every_distribution_is_modelled(log):
    def objective(trial):
        return (
            (math.log10(trial.suggest_float("log", 1e-6, 1, log=True)) + 3) ** 2 / 4
            + (trial.suggest_float("step", 0.1, 1.0, step=0.3) - 0.7) ** 2
            + (trial.suggest_int("int", -9, 9, step=3) - 3) ** 2 / 40
            + (math.log10(trial.suggest_int("log int", 1, 1000, log=True)) - 1) ** 2
            + (trial.suggest_categorical("category", [None, math.nan, "b", 1, True]) != "b")
            + trial.suggest_float("single", 0, 0)
        )

    study = run(objective, 36)
    assert study.best_value < 0.5
    assert study.best_params["category"] == "b"
    assert not log.records


def test_a_finite_space_is_covered_before_anything_repeats():
    def objective(trial):
        return trial.suggest_int("a", 0, 3) + len(
            trial.suggest_categorical("b", ["u", "vv", "www"])
        )

    assert len({tuple(p.values()) for p in params(run(objective, 12, n_startup_trials=4))}) == 12


def test_a_range_the_model_cannot_take_is_sampled_independently(log):
    def objective(trial):
        trial.suggest_int("seed", 0, 2**62)
        return bowl(trial)

    study = run(objective, 5, n_startup_trials=4)
    assert len({p["seed"] for p in params(study)}) == 5
    (record,) = log.records
    assert "`seed` in trial 4" in record.message and "cannot be modelled" in record.message


def test_added_trials_inform_the_first_suggestions():
    study = optuna.create_study(sampler=TSRSRSampler(seed=0))
    for x, y in np.random.default_rng(0).uniform(-5, 5, (30, 2)):
        value = (x - 1) ** 2 + (y + 2) ** 2
        study.add_trial(
            optuna.create_trial(params={"x": x, "y": y}, distributions=SQUARE, value=value)
        )
    study.optimize(bowl, n_trials=3)
    assert min(trial.value for trial in study.trials[30:]) < 0.1


def test_added_trials_with_other_choices_are_used_where_they_fit():
    study = optuna.create_study(sampler=TSRSRSampler(seed=0))
    for choices, value in [("abz", "z"), ("abz", "a"), ("ba", "b")]:
        distributions = SQUARE | {"c": CategoricalDistribution(list(choices))}
        point = {"x": 0.0, "y": 0.0, "c": value}
        study.add_trial(optuna.create_trial(params=point, distributions=distributions, value=1))
    study.ask(distributions)
    assert [told.x["c"] for told in study.sampler._cache._batches._optimizer.history] == [1, 0]


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("how", ["enqueued", "wrapped"])
def test_free_parameters_are_optimised_for_the_fixed_ones(how):
    def valley(trial):
        x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
        return (x - y) ** 2 + 0.3 * (y + 3) ** 2

    study = run(valley, 25, n_startup_trials=22)
    if how == "wrapped":
        study.sampler = PartialFixedSampler({"y": 3.0}, study.sampler)
    else:
        for _ in range(4):
            study.enqueue_trial({"y": 3.0})
    study.optimize(valley, n_trials=4)
    assert all(p["y"] == 3 for p in params(study)[-4:])
    assert min(abs(p["x"] - 3) for p in params(study)[-4:]) < 0.7


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_an_enqueued_value_out_of_range_is_learned_from_but_not_followed():
    study = run(bowl, 3, n_startup_trials=3)
    study.enqueue_trial({"x": 8.0})
    study.optimize(bowl, n_trials=4)
    assert optimizer_of(study).history[3].x["x"] == 8
    assert all(-5 <= p["x"] <= 5 for p in params(study)[4:])


@pytest.mark.parametrize("how", ["raise", "nan", "inf", "-inf", "prune", "prune after a report"])
def test_bad_places_are_left_alone(how):
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        if x > 0.6:  # y is never suggested here
            if how == "raise":
                raise RuntimeError
            if how == "prune after a report":
                trial.report(-100.0, 0)
            if how.startswith("prune"):
                raise optuna.TrialPruned
            return float(how)
        return (x - 0.4) ** 2 + (trial.suggest_float("y", 0, 1) - 0.5) ** 2

    runs = [params(run(objective, 26, catch=RuntimeError, seed=seed))[14:] for seed in range(5)]
    assert np.median([sum(p["x"] > 0.6 for p in late) for late in runs]) <= 4
    misses = [[math.dist((p["x"], p.get("y", 9)), (0.4, 0.5)) for p in late] for late in runs]
    assert np.median(np.min(misses, axis=1)) < 0.1


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_a_pruned_trial_is_a_stopped_run_if_it_has_reported(direction, sign):
    study = optuna.create_study(sampler=TSRSRSampler(seed=0), direction=direction)
    for value in (1, 2, 9):
        study.tell(study.ask(SQUARE), sign * value)
    for reports in ([7, 5], [0], [], [3, math.nan]):
        trial = study.ask(SQUARE)
        for step, value in enumerate(reports):
            trial.report(sign * value, step)
        study.tell(trial, state=TrialState.PRUNED)
    optimizer = optimizer_of(study)
    pruned = optimizer.history[3:]
    assert [o.stopped for o in pruned] == [True, True, False, True]
    assert [o.failed for o in pruned] == [False, False, True, False]
    assert pruned[0].curve == {0: sign * 7, 1: sign * 5}
    # No finished trial has a curve, so even a report that looks good is not believed.
    assert (-optimizer.internals.evidence().y[[3, 4, 6], 0] > 5).all()


def test_hyperband_brackets_share_one_model():
    def objective(trial):
        value = bowl(trial)
        for step in range(9):
            trial.report(value + 1 / (step + 1), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    pruner = optuna.pruners.HyperbandPruner(1, 9)
    study = optuna.create_study(sampler=TSRSRSampler(seed=0), pruner=pruner, study_name="a")
    study.optimize(objective, n_trials=14)
    assert len(optimizer_of(study).history) == 14


def test_a_batch_of_asks_is_one_batch_of_one_optimiser(monkeypatch):
    study = run(bowl, 10)
    optimizer, tells = study.sampler._cache._batches._optimizer, []
    tell = TSRSROptimizer.tell
    monkeypatch.setattr(TSRSROptimizer, "tell", lambda *a, **k: tells.append(tell(*a, **k)))
    trials = [study.ask() for _ in range(5)]
    xs = [trial.suggest_float("x", -5, 5) for trial in trials]  # before any y is suggested
    ys = [trial.suggest_float("y", -5, 5) for trial in trials]
    assert study.sampler._cache._batches._optimizer is optimizer and len(tells) == 1
    assert optimizer.pending == [{"x": x, "y": y} for x, y in zip(xs, ys, strict=True)]
    assert len(set(xs)) == 5


def test_points_asked_ahead_are_dropped_when_a_result_or_a_fixed_value_comes():
    study = run(bowl, 10)
    for size in (4, 2, 4, 4):
        trials = [study.ask(SQUARE) for _ in range(size)]
        for trial in trials:
            study.tell(trial, bowl(trial))
    first = study.ask(SQUARE)
    optimizer = study.sampler._cache._batches._optimizer
    assert len(optimizer.pending) == 4
    study.enqueue_trial({"x": 4.0})
    second = study.ask(SQUARE)
    assert optimizer.pending == [first.params, second.params]
    study.tell(first, bowl(first))
    third = study.ask(SQUARE)
    assert optimizer.pending == [second.params, third.params]


def test_an_enqueued_trial_is_pending_before_it_has_suggested_anything():
    study = run(bowl, 2)
    study.enqueue_trial({"x": 0.5, "y": 1.5})
    study.ask()
    assert optimizer_of(study).pending[0] == {"x": 0.5, "y": 1.5}


def test_start_up_trials_are_spread_evenly():
    xs = np.sort([p["x"] for p in params(run(bowl, 16, n_startup_trials=16))[1:]])
    assert len(set(np.floor((xs + 5) / 10 * 16))) == 15  # one to a stratum


def test_an_independent_sampler_takes_the_start_up_trials():
    random = optuna.create_study(sampler=RandomSampler(seed=3))
    random.optimize(bowl, n_trials=5)
    study = run(bowl, 5, n_startup_trials=4, independent_sampler=RandomSampler(seed=3))
    assert params(study)[:4] == params(random)[:4]
    assert params(study)[4] != params(random)[4]


@pytest.mark.parametrize("warn", [True, False])
def test_a_parameter_warns_only_the_first_time_it_appears(log, warn):
    study = run(bowl, 3, n_startup_trials=3, warn_independent_sampling=warn)
    study.optimize(lambda trial: bowl(trial) + trial.suggest_float("z", 0, 1), n_trials=3)
    assert ["`z` in trial 3" in record.message for record in log.records] == [True] * warn


def test_the_seed_decides_the_study_and_global_state_is_untouched():
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    first, second, other = (params(run(bowl, 6, seed=s, n_startup_trials=3)) for s in (0, 0, 1))
    assert first == second
    assert all(a != b for a, b in zip(first, other, strict=True))
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@pytest.mark.parametrize("n_done", [0, 2, 6])
def test_a_pickle_continues_identically_until_it_is_reseeded(n_done):
    study = run(bowl, n_done, n_startup_trials=4)
    twin, reseeded = (pickle.loads(pickle.dumps(study)) for _ in range(2))
    reseeded.sampler.reseed_rng()
    for each in (study, twin, reseeded):
        each.optimize(bowl, n_trials=2)
    assert params(twin) == params(study) != params(reseeded)


def test_a_new_sampler_resumes_from_the_storage(tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db"
    study = optuna.create_study(sampler=TSRSRSampler(seed=0), storage=storage, study_name="a")
    study.optimize(bowl, n_trials=5)
    sampler = TSRSRSampler(seed=0, n_startup_trials=10)
    resumed = optuna.load_study(sampler=sampler, storage=storage, study_name="a")
    resumed.optimize(bowl, n_trials=7)
    assert len({p["x"] for p in params(resumed)}) == 12
    told = [(observation.x, observation.y) for observation in optimizer_of(resumed).history]
    assert told == [(trial.params, trial.value) for trial in resumed.trials[:12]]


@pytest.mark.parametrize("name", ["same", "other"])
def test_a_sampler_moved_to_another_study_forgets_the_first(name):
    sampler = TSRSRSampler(seed=0, n_startup_trials=3)
    first, second = (optuna.create_study(sampler=sampler, study_name=n) for n in ("same", name))
    first.optimize(lambda trial: -bowl(trial) + trial.suggest_int("k", 0, 5), n_trials=4)
    second.optimize(bowl, n_trials=6)
    assert params(second) == params(run(bowl, 6, n_startup_trials=3))


def test_the_model_is_passed_on():
    scales = {"x": 2.0, "y": 2.0, "in a branch not yet taken": 1.0}
    model = GaussianProcess(lengthscale=scales, noise_std=0.1, mean=7, signal_std=3, learn=False)
    study = run(bowl, 3, model=model, n_startup_trials=2)
    mean, std = optimizer_of(study).predict({"x": 1e3, "y": 1e3})
    assert (mean[0], std[0]) == pytest.approx((7, 3))


@pytest.mark.parametrize(
    ("option", "value", "error"),
    [
        ("seed", -1, ValueError),
        ("seed", 1.5, TypeError),
        ("n_startup_trials", -1, ValueError),
        ("n_startup_trials", "3", TypeError),
        ("independent_sampler", RandomSampler, TypeError),
        ("constraints_func", [0], TypeError),
        ("model", "rbf", TypeError),
        ("model", GaussianProcess(lengthscale=[1, 2]), ValueError),
    ],
)
def test_bad_options_are_named(option, value, error):
    with pytest.raises(error, match=option):
        TSRSRSampler(**{option: value})


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def test_without_optuna_the_import_names_the_extra():
    result = python("import sys; sys.modules['optuna'] = None; import tsrsr_optuna")
    assert 'pip install ".[optuna]"' in result.stderr.splitlines()[-1]


def test_it_runs_silently_without_torch():
    result = python(
        "import sys, optuna, tsrsr_optuna\n"
        "optuna.logging.set_verbosity(optuna.logging.WARNING)\n"
        "study = optuna.create_study(sampler=tsrsr_optuna.TSRSRSampler(n_startup_trials=2))\n"
        "study.optimize(lambda trial: trial.suggest_float('x', 0, 1), n_trials=3)\n"
        "sys.exit('torch' in sys.modules)"
    )
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
