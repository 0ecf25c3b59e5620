"""Importances, cross-validation, recommendations and pressed bounds."""

import numpy as np
import pytest
from scipy.stats import qmc
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from tsrsr import Categorical, GaussianProcess, Integer, TSRSROptimizer
from tsrsr.optimizer import view_of


def told(space, loss, count, **options):
    opt = TSRSROptimizer(space, seed=0, n_initial=count, **options)
    points = opt.ask(count)
    opt.tell(points, [loss(point) for point in points])
    return opt


def ishigami(x):
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


@pytest.mark.parametrize(
    ("bounds", "function", "totals"),
    [
        ([(-np.pi, np.pi)] * 3, ishigami, [0.558, 0.442, 0.244]),
        ([(0, 1)] * 4, lambda x: x @ [1, 3, 0, 2], [1, 9, 0, 4]),
    ],
)
def test_importances_are_the_known_sobol_indices(bounds, function, totals):
    shares = told(bounds, function, 200).importances()
    assert list(shares.values()) == sorted(shares.values(), reverse=True)
    found = [shares[f"x{j}"] for j in range(len(bounds))]
    np.testing.assert_allclose(found, np.divide(totals, sum(totals)), atol=0.04)


@pytest.mark.parametrize("tie", ["a + b == 1", "2*a - b == 0"])
def test_parameters_that_decide_each_other_matter_alike(tie):
    space = {"a": (0, 1), "b": (0, 2), "c": (0, 1)}
    shares = told(space, lambda p: np.cos(4 * p["b"]), 30, feasible=tie).importances()
    assert shares["a"] == pytest.approx(0.5, abs=0.04) == shares["b"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("count", "d"), [(8, 2), (25, 4)])
@pytest.mark.parametrize("noise", ["normal", "lognormal"])
def test_importances_of_pure_noise_come_with_a_warning(count, d, noise):
    draw = getattr(np.random.default_rng(3), noise)
    with pytest.warns(UserWarning, match="may be chance"):
        told([(0, 1)] * d, lambda x: draw(), count).importances()
    assert told([(0, 1)] * d, lambda x: 100 * x[1] + draw(), 20).importances()["x1"] > 0.8


def test_importances_with_branches_and_mixtures():
    space = {"kind": Categorical(list("pqr")), "own": (0, 1), "idle": Integer(0, 9), "held": (1, 1)}
    conditions = {"own": {"kind": ["p"]}}
    shares = told(space, lambda p: 2 * p.get("own", -0.5), 50, conditions=conditions).importances()
    assert list(shares)[:2] == ["kind", "own"] and shares["idle"] < 0.01 and shares["held"] == 0
    blend = told(dict.fromkeys("abcd", (0, 1)), lambda p: p["c"], 30, feasible="a+b+c+d == 1")
    assert blend.importances()["c"] > 0.6
    values, mean, _ = view_of(blend).effect("c")
    np.testing.assert_allclose(mean, values, atol=0.05)


def test_cross_validation_is_refitting_without_each_result():
    X = np.random.default_rng(0).random((15, 2))
    y = np.sin(4 * X).sum(axis=1)
    model = GaussianProcess(kernel="matern52", lengthscale=0.4, noise_std=0.1, signal_std=1, mean=0)
    opt = TSRSROptimizer([(0, 1)] * 2, model=model)
    opt.tell(np.vstack([[0, 0], X, [1, 1]]), [None, *y, 50])
    opt.withdraw(-1)
    for i, (mean, std) in enumerate(zip(*opt.cross_validate(), strict=True)):
        oracle = GaussianProcessRegressor(Matern(0.4, nu=2.5), alpha=0.01, optimizer=None)
        expected = oracle.fit(np.delete(X, i, 0), np.delete(y, i)).predict(X[[i]], return_std=True)
        assert (mean, std) == pytest.approx((expected[0][0], np.hypot(expected[1][0], 0.1)))
    assert i == 14


def test_bands_cover_unseen_points_of_a_skewed_function():
    def loss(X):
        return np.exp(3 * np.sin(3 * X).sum(axis=-1) / 2) + X[..., 0]

    opt = TSRSROptimizer([(0, 2)] * 4, seed=0)
    for _ in range(12):
        X = opt.ask(5)
        opt.tell(X, loss(X))
    X = 2 * qmc.Sobol(4, seed=0).random(512)
    mean, std = opt.predict(X)
    assert (abs(mean - loss(X)) < 1.96 * std).mean() > 0.88
    assert np.median(std) < loss(X).std()


def test_recommend_with_parameters_held():
    def loss(p):
        return (p["heat"] - {"water": 0.2, "oil": 0.8}[p["in"]]) ** 2 + (p["in"] == "water")

    opt = told({"heat": (0, 1), "in": Categorical(["water", "oil"])}, loss, 24)
    best = opt.recommend(fixed={"in": "water"})
    assert best.x == {"heat": pytest.approx(0.2, abs=0.05), "in": "water"}
    assert best.y == pytest.approx(1, abs=0.01)
    assert opt.recommend(fixed={"heat": 0.123}).x == {"heat": 0.123, "in": "oil"}
    assert not opt.pending


def test_the_summary_names_a_pressed_bound_and_no_idle_one():
    opt = TSRSROptimizer({"heat": (20, 90), "time": (0, 1), "idle": (0, 1)}, seed=0)
    for _ in range(6):
        points = opt.ask(4)
        opt.tell(points, [-p["heat"] / 70 + (p["time"] - 0.5) ** 2 for p in points])
    assert "upper bound of 'heat', 90" in repr(opt)
    assert "time" not in repr(opt) and "idle" not in repr(opt)
