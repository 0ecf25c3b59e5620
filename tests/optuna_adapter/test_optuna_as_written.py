"""Studies as people write them: dependent ranges, open bounds, threads and tables."""

import math
import sqlite3
import time
import warnings

import numpy as np
import optuna
import pytest
from hypothesis import given
from hypothesis import strategies as st
from optuna.distributions import FloatDistribution, IntDistribution

from tsrsr.benchmarks.measuring.weak_spots import _choose_model
from tsrsr_optuna import TSRSRSampler
from tsrsr_optuna.values import from_share, shares_of


def run(objective, n_trials, **options):
    study = optuna.create_study(sampler=TSRSRSampler(seed=0))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        study.optimize(objective, n_trials=n_trials, **options)
    return study


def tree(trial):
    depth = trial.suggest_int("depth", 2, 10)
    return (math.log2(trial.suggest_int("leaves", 2, 2**depth)) - 2) ** 2 + 0.1 * (depth - 3) ** 2


def shares(trial):
    a = trial.suggest_float("a", 0, 1)
    b = trial.suggest_float("b", 0, 1 - a)
    return (a - 0.2) ** 2 + (b - 0.5) ** 2 + (trial.suggest_float("c", 0, 1 - a - b) - 0.1) ** 2


def ordered(trial):
    fast = trial.suggest_int("fast", 1, 60)
    return (fast - 20) ** 2 / 900 + (trial.suggest_int("slow", fast, 200, log=True) - 50) ** 2 / 9e3


@pytest.mark.parametrize("objective", [tree, shares, ordered])
def test_a_range_that_follows_other_numbers_is_searched_without_repeats(objective):
    study = run(objective, 45)
    assert len({tuple(trial.params.values()) for trial in study.trials}) >= 44
    assert study.best_value < 2e-3
    space = study.sampler._cache.space
    study.optimize(objective, n_trials=3)
    assert study.sampler._cache.space is space  # A new range is no longer news.


def test_a_small_dependent_space_is_used_up_before_the_warning():
    def objective(trial):
        low = trial.suggest_int("low", 1, 5)
        return trial.suggest_int("high", low, 6) + low

    study = optuna.create_study(sampler=TSRSRSampler(seed=0))
    with pytest.warns(UserWarning, match="Every point"):
        study.optimize(objective, n_trials=26)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 20


@given(
    st.sampled_from(
        [IntDistribution(2, 9), IntDistribution(1, 99, log=True), FloatDistribution(0, 1, step=0.1)]
    ),
    st.floats(0, 1),
)
def test_a_share_leads_to_the_value_whose_stretch_it_lies_in(distribution, share):
    value = from_share(distribution, share)
    low, high = shares_of(distribution, value)
    assert distribution._contains(value) and low - 1e-12 <= share <= high + 1e-12


def test_a_bound_is_approached_and_never_returned():
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 1e-3, 1, log=True)
        assert 0 < x < 1 and 1e-3 < y < 1
        return x - math.log(y)

    study = run(objective, 25)
    assert study.best_value < 1e-8
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 25


def test_the_table_of_trials_is_plain():
    table = run(shares, 4).trials_dataframe().drop(columns="duration")
    assert table.drop_duplicates().to_sql("trials", sqlite3.connect(":memory:")) == 4


def test_threads_share_one_start_up_sequence():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        time.sleep(0.002)
        return x

    study = optuna.create_study(sampler=TSRSRSampler(seed=0, n_startup_trials=32))
    study.optimize(objective, n_trials=1)
    study.optimize(objective, n_trials=31, n_jobs=4)
    strata = np.floor([32 * trial.value for trial in study.trials[1:]])
    assert len(set(strata)) >= 29  # Random draws fill about 20.


def test_a_branch_that_began_poorly_is_tried_again():
    study = optuna.create_study(sampler=TSRSRSampler(seed=0, n_startup_trials=0))
    for C, gamma in ((1e-4, 1e2), (1e-3, 10), (1e2, 1e2)):
        study.enqueue_trial({"kind": "svm", "C": C, "gamma": gamma})
    for kind in ("forest", "linear") * 3:
        study.enqueue_trial({"kind": kind})
    study.optimize(_choose_model, n_trials=60)
    assert study.best_params["kind"] == "svm"
