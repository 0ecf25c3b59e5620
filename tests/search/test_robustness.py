"""Failures, and values on awkward scales."""

import gc

import numpy as np
import pytest

from tsrsr import TSRSROptimizer
from tsrsr.benchmarks import branin
from tsrsr.gp.model import Model

pytestmark = pytest.mark.filterwarnings("error")
BRANIN = branin()


def run(function, box, rounds=12, batch=4, seed=0):
    opt = TSRSROptimizer(box, seed=seed)
    for _ in range(rounds):
        X = opt.ask(batch)
        opt.tell(X, function(X))
    return opt


@pytest.mark.parametrize(
    "disguise",
    [
        lambda X, y: y,
        lambda X, y: y * 1e-30,
        lambda X, y: y * 1e200,
        lambda X, y: (y - 160) * 1e306,
        lambda X, y: y + 1e9,
        lambda X, y: np.where(X[:, 0] > 5, 1e12, y),
        lambda X, y: np.where(X[:, 1] > 6, 1e12 + y, y),
        lambda X, y: y + 1e12 * np.maximum(X[:, 0] - 5, 0),
    ],
    ids=["plain", "tiny", "huge", "extreme", "offset", "penalty", "mostly penalty", "ramp"],
)
def test_awkward_values_cost_no_quality(disguise):
    regrets = [
        BRANIN(run(lambda X: disguise(X, BRANIN(X)), BRANIN.bounds, seed=seed).best.x)
        - BRANIN.minimum
        for seed in range(3)
    ]
    assert np.median(regrets) < 1e-3


def test_tiny_and_huge_ranges_side_by_side():
    scale = np.array([1e-9, 1e9])
    opt = run(lambda X: np.cosh(X / scale - 0.3).sum(axis=1), [(0, 1e-9), (0, 1e9)])
    np.testing.assert_allclose(opt.best.x / scale, 0.3, atol=1e-3)


@pytest.mark.parametrize("value", [0.0, 7.0, np.nan, np.inf, None])
def test_it_keeps_exploring_while_all_values_are_alike(value):
    opt = run(lambda X: [value] * len(X), [(0, 1)] * 2)
    cells = {tuple(np.minimum(4 * seen.x, 3).astype(int)) for seen in opt.history}
    assert len(cells) == 16
    if value in (0.0, 7.0):
        assert opt.predict([0.3, 0.3])[0] == pytest.approx([value])
    else:
        assert opt.best is None
        assert all(seen.failed for seen in opt.history)


def test_points_told_twice():
    opt = TSRSROptimizer(BRANIN.bounds, seed=0)
    for _ in range(14):
        X = opt.ask(4)
        opt.tell(X, BRANIN(X))
        opt.tell(X, BRANIN(X))
    assert opt.best.y - BRANIN.minimum < 1e-3
    opt.tell(opt.best.x, opt.best.y + 1)
    assert np.isfinite(opt.ask(4)).all()


def test_500_evaluations_after_convergence():
    opt = run(lambda X: ((X - 0.3) ** 2).sum(axis=1), [(0, 1)] * 2, rounds=28, batch=20)
    assert opt.best.y < 1e-12
    assert len({tuple(seen.x) for seen in opt.history}) == 560
    np.testing.assert_allclose(opt.recommend().x, 0.3, atol=1e-3)


@pytest.mark.parametrize("failure", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("d", [2, 6])
def test_asks_keep_away_from_the_half_that_fails(d, failure):
    def function(X):
        return np.where(X[:, 0] > 0.5, failure, np.log1p(9 * ((X - 0.35) ** 2).sum(axis=1)))

    opt = run(function, [(0, 1)] * d, rounds=20, seed=int(np.nan_to_num(np.sign(failure))) + 1)
    assert np.mean([seen.failed for seen in opt.history[12:]]) < 0.15
    assert 0 <= opt.best.y < 0.01


def test_a_short_run_keeps_away_when_one_input_of_many_decides_failure():
    def function(X):
        ripples = (X - 0.4) ** 2 + 0.02 * (1 - np.cos(12 * (X - 0.4)))
        return np.where(X[:, 2] > 0.5, np.nan, ripples.sum(axis=1))

    runs = [run(function, [(0, 1)] * 6, rounds=40, batch=1, seed=seed) for seed in (1, 3, 5)]
    assert np.mean([seen.failed for opt in runs for seen in opt.history[12:]]) < 0.15


def test_random_failures_do_not_block_the_optimum():
    def regret(seed):
        rng = np.random.default_rng(seed)

        def function(X):
            return np.where(rng.random(len(X)) < 0.3, np.nan, BRANIN(X))

        return run(function, BRANIN.bounds, 20, seed=seed).best.y - BRANIN.minimum

    assert sum(regret(seed) > 1e-3 for seed in range(10)) <= 2  # About one run in 20 misses.


def test_it_recovers_when_nearly_everything_fails():
    def function(X):
        distance2 = ((X - 0.8) ** 2).sum(axis=1)
        return np.where(distance2 < 0.02, distance2, np.nan)

    assert run(function, [(0, 1)] * 2, rounds=20).best.y < 1e-4


def test_old_models_are_freed_without_the_garbage_collector():
    """Each holds megabytes at a thousand observations, and the collector comes seldom."""

    def models():
        return sum(type(each) is Model for each in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = models()
        opt = run(lambda X: np.where(X[:, 0] > 8, np.nan, BRANIN(X)), BRANIN.bounds)
        assert len(opt.history) == 48 and models() - before <= 3
    finally:
        gc.enable()
