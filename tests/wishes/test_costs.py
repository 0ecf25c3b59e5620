"""Picks weigh what evaluations cost."""

import pickle
import time

import numpy as np
import optuna
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import norm

from tsrsr import TSRSROptimizer, minimize
from tsrsr.config import Config
from tsrsr.optimizer import view_of
from tsrsr.search.costs import Cheapness, PerCost
from tsrsr.search.maximum import Maximum
from tsrsr_optuna import TSRSRSampler
from tsrsr_skopt import Optimizer

BOX = [(0.0, 1.0)] * 3


def loss(X):
    """The last input is idle."""
    return np.sin(5 * X[:, 0]) + 4 * (X[:, 1] - 0.3) ** 2


def run(cost, seed=0, function=loss, rounds=8, **options):
    opt = TSRSROptimizer(BOX, seed=seed, **options)
    for _ in range(rounds):
        X = opt.ask(4)
        opt.tell(X, function(X), cost=cost(X))
    return opt


def places(opt):
    return np.array([each.x for each in opt.history])


def test_equal_costs_change_nothing_and_the_unit_little():
    assert np.array_equal(places(run(lambda X: 7)), places(run(lambda X: None)))
    seconds, hours = (places(run(lambda X, k=k: k * 9 ** X[:, 2], rounds=3)) for k in (3600, 1))
    assert np.allclose(seconds, hours, atol=1e-3)


def test_the_score_is_the_chance_for_the_cost():
    ratio = np.array([[0.3, np.log(5)], [2.0, np.log(2)]])
    score = PerCost(Maximum(Config())).loss(ratio)[0].sum(axis=1)
    assert np.exp(-score) == pytest.approx(norm.sf([0.3, 2.0]) / [5, 2])
    price = Cheapness(*view_of(run(lambda X: 9 ** X[:, 2], rounds=3)).beliefs().cost, np.eye(3) / 5)
    x = np.eye(3)[2] / 5
    assert price.at(x)[0] == pytest.approx(price.mean[2])
    assert price.at(x)[2] == pytest.approx(
        approx_fprime(x, lambda x: price.at(x)[0], 1e-5), abs=1e-2
    )


@pytest.mark.parametrize("objectives", [1, 2])
def test_an_idle_parameter_is_set_cheaply(objectives):
    def function(X):
        return np.column_stack([loss(X), X[:, 1]][:objectives])

    direction = ["minimize"] * objectives
    runs = [run(lambda X: 100 ** X[:, 2], seed, function, direction=direction) for seed in range(3)]
    assert np.median([places(opt)[8:, 2] for opt in runs]) < 0.15


@pytest.mark.parametrize("seed", range(3))
def test_cheap_useless_points_do_not_flood_a_run(seed):
    opt = run(lambda X: 1e9 ** X[:, 2], seed, lambda X: loss(X) + 9 * (X[:, 2] - 0.9) ** 2, 12)
    assert opt.best.y < -0.95 and (places(opt)[8:, 2] < 0.4).mean() < 0.3


def test_costs_are_kept_and_checked(tmp_path):
    opt = TSRSROptimizer(BOX, seed=0, journal=tmp_path / "run.jsonl")
    X = pd.DataFrame(opt.ask(3), index=list("abc"))
    for bad in (0, -1, np.inf, [1, 2], "slow"):
        with pytest.raises((ValueError, TypeError), match="cost"):
            opt.tell(X, [1, 2, None], cost=bad)
    opt.tell(X, [1, 2, None], cost=pd.Series({"c": 3, "b": None, "a": 5}))
    opt.amend(1, cost=4)
    opt.amend(0, y=0)
    twins = opt, pickle.loads(pickle.dumps(opt)), TSRSROptimizer.load(tmp_path / "run.jsonl")
    assert all([each.cost for each in twin.history] == [5, 4, 3] for twin in twins)
    again = TSRSROptimizer.from_table(opt.to_dataframe(), BOX, objective="value", cost="cost")
    assert again.history == opt.history


def test_minimize_takes_a_cost_or_the_time():
    found = minimize(lambda x: {"y": x[0], "cost": 1 + x[1]}, BOX, n_calls=7).optimizer
    assert [each.cost for each in found.history] == (1 + places(found)[:, 1]).tolist()
    timed = minimize(lambda x: time.sleep(0.01) or x[0], BOX, n_calls=3, cost="time").optimizer
    assert all(each.cost >= 0.009 for each in timed.history)
    with pytest.raises(ValueError, match='cost must be "time"'):
        minimize(sum, BOX, cost="money")


def objective(trial):
    return loss(np.array([[trial.suggest_float(name, 0, 1) for name in "abc"]]))[0]


def price(trial):
    return 100 ** trial.params["c"]


def test_the_sampler():
    study = optuna.create_study(sampler=TSRSRSampler(seed=0, cost=price))
    study.optimize(objective, n_trials=8)
    study.sampler = pickle.loads(pickle.dumps(study.sampler))
    study.optimize(objective, n_trials=20)
    assert np.median([trial.params["c"] for trial in study.trials[8:]]) < 0.15
    study.sampler = TSRSRSampler(cost="time")
    study.optimize(objective, n_trials=2)
    study.sampler = TSRSRSampler(cost=lambda trial: -1)
    with pytest.raises(ValueError, match="cost gave -1 for trial 0"):
        study.optimize(objective, n_trials=1)


@pytest.mark.filterwarnings("error")
def test_skopts_per_second():
    runs = [Optimizer(BOX, acq_func="EIps", n_initial_points=6, random_state=i) for i in range(5)]
    for opt in runs:
        for _ in range(8):
            X = np.array(opt.ask(4))
            opt.tell(X.tolist(), list(zip(loss(X), 100 ** X[:, 2], strict=True)))
    assert np.median([np.array(opt.Xi)[8:, 2] for opt in runs]) < 0.15


@pytest.mark.parametrize("cost", [0, -1, "free", float("inf"), [1, 2]])
def test_minimize_keeps_a_value_whose_cost_is_unusable(cost, caplog):
    found = minimize(lambda x: {"y": x[0], "cost": cost}, BOX, n_calls=3).optimizer
    assert [(each.y, each.cost) for each in found.history] == [
        (each.x[0], None) for each in found.history
    ]
    assert caplog.text.count(f"gave the cost {cost!r}, which is left out") == 3
