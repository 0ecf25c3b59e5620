"""Curves that mislead a stopping rule, and the rule's checks on itself."""

import math
import pickle

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, DotProduct, WhiteKernel

from tsrsr import TSRSROptimizer, minimize
from tsrsr.benchmarks.problems.shapes import SHAPES, shape
from tsrsr.history import regression

EPOCHS = np.arange(1, 21)


def follow(opt, x, reports, result):
    """Whether the run was stopped."""
    for step, value in reports[:-1]:
        opt.report(x, value, step)
        if opt.should_stop(x):
            opt.stop(x)
            return True
    opt.report(x, reports[-1][1], reports[-1][0])
    opt.tell(x, result)
    return False


def train(opt, x, values):
    opt.add_pending([x])
    return follow(opt, [x], list(enumerate(values)), values[-1])


@pytest.mark.parametrize("name", SHAPES)
def test_little_is_lost_to_stopping_on_any_shape(name):
    work, losses, n_stopped = shape(name), [], 0
    for seed in range(3):
        opt, results = TSRSROptimizer(work.space, seed=seed), []
        for _ in range(24):
            (x,) = opt.ask()
            reports = list(work.training(x))
            results.append(reports[-1].result)
            n_stopped += follow(opt, x, [report[:2] for report in reports], results[-1])
        losses.append(opt.best.y - min(results))
    # A best epoch is partly luck. Over 30 seeds its loss is 0.009, and 0.013 from seed to seed.
    assert np.mean(losses) < (0.033 if name == "best-epoch" else 0.015) and n_stopped


def test_a_run_that_is_ahead_of_the_best_one_goes_on():
    """Every finished run that began so well has ended badly, which the forecast knows."""
    opt = TSRSROptimizer([(0, 1)])
    train(opt, 0.0, (0.1 + 1 / EPOCHS).tolist())
    for x in np.linspace(0.6, 1, 8):
        opt.add_pending([x])
        for step, value in enumerate(0.5 / EPOCHS + 2 * (EPOCHS > 17)):
            opt.report([x], value, step)
        opt.tell([x], value)
    assert not train(opt, 0.85, (0.5 / EPOCHS).tolist())


def test_a_run_is_judged_with_its_settings():
    """High values of x start behind and end ahead. The same start with a low x is just poor."""
    opt = TSRSROptimizer([(0, 1)])

    def curve(floor, x):
        return (floor + 0.5 / EPOCHS + 0.6 * x * (EPOCHS < 15)).tolist()

    for x, floor in zip(np.linspace(0, 1, 9), [0.3, 0.5, 0.4] * 3, strict=True):
        opt.add_pending([x])
        for step, value in enumerate(curve(floor, x)):
            opt.report([x], value, step)
        opt.tell([x], value)
    assert train(opt, 0.05, curve(0.75, 0.05))
    assert not train(opt, 0.95, curve(0.21, 0.95))


def test_an_audit_finds_out_that_the_rule_is_wrong():
    """All that the rule has seen finish had no drop at the end. All that it stops has one."""
    opt, rng = TSRSROptimizer([(0, 1)]), np.random.default_rng(0)
    for x in (0.03, 0.02, 0.01, 0.0):
        assert not train(opt, x, (x + 1 / EPOCHS).tolist())
    stopped = [
        train(opt, x, (5 * x + 1 / EPOCHS - 6 * x * (EPOCHS > 18)).tolist())
        for x in np.sort(rng.uniform(0.8, 1, 24))
    ]
    assert stopped[0] and not any(stopped[-6:]) and opt.best.y < -0.9


def test_audits_grow_rarer_while_the_rule_is_right():
    opt = TSRSROptimizer([(0, 1)])
    for x in (0.03, 0.02, 0.01, 0.0):
        train(opt, x, (x + 1 / EPOCHS).tolist())
    xs = np.random.default_rng(0).uniform(0.5, 1, 100)
    finished = np.flatnonzero([not train(opt, x, (x + 1 / EPOCHS).tolist()) for x in xs])
    assert 3 <= len(finished) <= 10 and finished[-1] > 50


@pytest.mark.parametrize("gap", [math.nan, None, math.inf])
def test_gaps_between_validations_stop_nothing(gap):
    def training(x):
        for epoch in range(1, 22):
            yield (x[0] - 0.3) ** 2 + 1 / epoch if epoch % 10 == 1 else gap

    history = minimize(training, [(0, 1)], n_calls=15, seed=0).optimizer.history
    assert min(run.y for run in history if not run.stopped) < 1 / 21 + 1e-3
    assert {len(run.curve) for run in history} == {11, 21}


def test_the_first_fold_is_judged_and_survives_a_journal_and_a_pickle(tmp_path):
    def folds(x):
        return [(k, x + 1 / k - fold) for fold in range(3) for k in range(1, 11)]

    opt = TSRSROptimizer([(0, 1)], journal=tmp_path / "j")
    for x in (0.3, 0.2, 0.1):
        opt.add_pending([x])
        assert not follow(opt, [x], folds(x), x + 0.1)
    opt.save(tmp_path / "copy")
    twins = [TSRSROptimizer.load(tmp_path / "copy"), pickle.loads(pickle.dumps(opt))]
    for each in (*twins, opt):
        assert each.history[0].curve == dict(folds(0.3)[20:])
        each.add_pending([[0.05], [0.9]])
        assert not follow(each, [0.05], folds(0.05), 0.15)
        assert follow(each, [0.9], folds(0.9), 1.0)


def test_equal_pending_points_keep_a_curve_each_and_are_not_stopped():
    opt = TSRSROptimizer([(0, 1)])
    for x in (0.3, 0.2, 0.1):
        train(opt, x, (x + 1 / EPOCHS).tolist())
    opt.add_pending([[0.9], [0.9]])
    with pytest.warns(UserWarning, match="2 pending points are equal"):
        for step in range(10):
            for value in (5.0, 9.0):
                opt.report([0.9], value, step)
                assert not opt.should_stop([0.9])
    opt.tell([[0.9], [0.9]], [5, 9])
    assert [o.curve for o in opt.history[3:]] == [dict.fromkeys(range(10), v) for v in (5, 9)]


def test_the_regression_agrees_with_scikit_learn(monkeypatch):
    monkeypatch.setattr(regression, "_SIZES", np.array([4.0]))
    monkeypatch.setattr(regression, "_SMOOTH", np.array([0.6]))
    monkeypatch.setattr(regression, "_LOG_PRIOR", np.zeros(1))
    rng = np.random.default_rng(0)
    X, y = rng.random((9, 4)), rng.normal(size=8)
    F = np.column_stack([np.ones(9), X])
    ours = regression.Regression(X[1:], F[1:], y, np.full(5, 0.7), 0.5 * np.eye(5)[0])
    mean, covariance = ours.weights_at(X[0])
    kernel = 0.7 * DotProduct(1) + 2 * 0.6 * RBF(2 * regression._REACH) + WhiteKernel(2 * 0.4)
    oracle = GaussianProcessRegressor(kernel, optimizer=None).fit(X[1:], y)
    expected = np.ravel(oracle.predict(X[:1], return_std=True))
    assert (mean @ F[0], (F[0] @ covariance @ F[0]) ** 0.5) == pytest.approx(expected)
