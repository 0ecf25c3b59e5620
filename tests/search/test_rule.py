"""The selection rule against a dense, brute-force reading of Algorithm 1."""

import numpy as np
import pytest
from scipy.stats import ks_2samp
from sklearn.gaussian_process.kernels import Matern

from tsrsr import GaussianProcess, Pool, TSRSROptimizer
from tsrsr.benchmarks.methods.baselines import thompson
from tsrsr.config import Config
from tsrsr.gp.correlations import matern52
from tsrsr.gp.joint import JointPosterior
from tsrsr.gp.kernels import Kernel, Stationary
from tsrsr.gp.posterior import Posterior
from tsrsr.optimizer import view_of
from tsrsr.search import beliefs
from tsrsr.search.maximum import sample_maxima
from tsrsr.search.rule import ts_rsr

KERNEL, NOISE = Matern(0.3, nu=2.5), 0.05
MODEL = GaussianProcess(kernel="matern52", lengthscale=0.3, noise_std=NOISE, signal_std=1, mean=0)


def dense(X, y, points):
    """The posterior mean and covariance, straight from the textbook."""
    gain = KERNEL(points, X) @ np.linalg.inv(KERNEL(X) + NOISE**2 * np.eye(len(X)))
    return gain @ y, KERNEL(points) - gain @ KERNEL(X, points)


def ratio(X, y, earlier, f_star, points):
    seen = np.vstack([X, *earlier])
    variance = np.diag(dense(seen, np.zeros(len(seen)), points)[1])
    return (f_star - dense(X, y, points)[0]) / np.sqrt(variance)


class GivenMaxima:
    """The goal of one objective, with these in place of the sampled maxima."""

    def __init__(self, maxima):
        self.maxima = maxima

    def draw_optima(self, batch, rng):
        return self.maxima

    def loss(self, ratio):
        return ratio, 1.0


def give_maxima(opt, maxima):
    goal = GivenMaxima(view_of(opt).beliefs().objectives[0].warp(maxima))
    opt.internals.configure(Config(rule=lambda _, batch, rng: ts_rsr(goal, batch, rng)))


@pytest.mark.parametrize("n_pending", [0, 4])
@pytest.mark.parametrize("seed", range(4))
def test_batch_on_a_finite_set_matches_brute_force(seed, n_pending):
    rng = np.random.default_rng(seed)
    rows = rng.random((150, 2))
    X, pending = rows[:12], rows[12 : 12 + n_pending]
    y = np.sin(6 * X).sum(axis=1)
    opt = TSRSROptimizer(Pool(rows), direction="maximize", model=MODEL, seed=seed)
    opt.tell(X, y)
    opt.add_pending(pending)
    maxima = dense(X, y, rows)[0].max() + rng.exponential(0.4, size=10)
    give_maxima(opt, maxima)

    chosen = list(range(12, 12 + n_pending))
    for f_star in maxima:
        scores = ratio(X, y, rows[chosen], f_star, rows)
        scores[[*range(12), *chosen]] = np.inf
        chosen.append(scores.argmin())
    np.testing.assert_array_equal(opt.ask(10), rows[chosen[n_pending:]])


def test_picks_in_a_box_are_as_good_as_those_of_a_fine_grid():
    X = np.random.default_rng(0).random((10, 1))
    y, grid = np.sin(9 * X[:, 0]), np.linspace(0, 1, 1001)[:, None]
    opt = TSRSROptimizer([(0, 1)], direction="maximize", model=MODEL, seed=0)
    opt.tell(X, y)
    maxima = dense(X, y, grid)[0].max() + np.array([0.02, 0.5, 0.1, 1.0])
    give_maxima(opt, maxima)
    picks = opt.ask(4)
    for i, f_star in enumerate(maxima):
        scores = ratio(X, y, picks[:i], f_star, np.vstack([picks[i], grid]))
        assert scores[0] <= scores[1:].min() * 1.001


def make_joint(n_points):
    rng = np.random.default_rng(0)
    X, points = rng.random((25, 2)), rng.random((n_points, 2))
    y = 2 * np.sin(4 * X).sum(axis=1)
    kernel = Kernel([Stationary(matern52, 1.0, np.full(2, 0.3), np.arange(2))])
    posterior = Posterior(kernel, X, y, np.full(25, NOISE**2), NOISE**2, 0.0)
    return JointPosterior(posterior, points), *dense(X, y, points)


@pytest.mark.parametrize("n_points", [40, 900])
def test_sampled_maxima_have_the_truncated_distribution(n_points):
    joint, mean, covariance = make_joint(n_points)
    rng = np.random.default_rng(1)
    expected = rng.multivariate_normal(mean, covariance, 6000, method="eigh").max(axis=1)
    maxima = sample_maxima(joint, 4000, Config(), rng)
    assert maxima.min() > mean.max()
    assert ks_2samp(maxima, expected[expected > mean.max()]).pvalue > 0.01
    assert abs(np.corrcoef(maxima[1:], maxima[:-1])[0, 1]) < 0.05


def test_a_draw_that_never_passes_falls_back_to_one_sigma_above():
    joint, mean, covariance = make_joint(3)
    maxima = sample_maxima(joint, 400, Config(max_redraws=0), np.random.default_rng(0))
    fallback = mean.max() + np.diag(covariance)[mean.argmax()] ** 0.5
    assert maxima.min() > mean.max()
    assert 50 < np.isclose(maxima, fallback).sum() < 250


def test_asks_with_no_new_data_build_one_model(monkeypatch):
    built, model = [], beliefs.Model
    monkeypatch.setattr(beliefs, "Model", lambda *args: built.append(1) or model(*args))
    opt = TSRSROptimizer([(0, 1)] * 2, seed=0)
    X = opt.ask(10)
    opt.tell(X, np.sin(5 * X).sum(axis=1))
    points = np.vstack([opt.ask(3), opt.ask(), opt.ask(2)])
    assert len(built) == 1
    assert len(np.unique(points, axis=0)) == 6


def test_the_rule_is_replaceable():
    def greedy(goal, batch, rng):
        for _ in range(batch.size):
            batch.take(np.where(batch.available, batch.joints[0].mean, -np.inf).argmax())

    rows = np.linspace(0, 1, 30)[:, None]
    opt = TSRSROptimizer(Pool(rows), direction="maximize", model=MODEL, n_initial=0)
    opt.internals.configure(Config(rule=greedy))
    opt.tell(rows[::5], np.sin(3 * rows[::5]))
    untried = np.delete(rows, np.s_[::5], axis=0)
    np.testing.assert_array_equal(opt.ask(3), untried[np.argsort(-opt.predict(untried)[0])[:3]])


@pytest.mark.parametrize("outputs", [{"constraints": True}, {"direction": ["minimize"] * 2}])
def test_another_rule_is_never_ignored(outputs):
    opt = TSRSROptimizer([(0, 1)] * 2, direction=outputs.get("direction", "minimize"), seed=0)
    opt.internals.configure(Config(rule=thompson))
    X = opt.ask(8)
    if "constraints" in outputs:
        opt.tell(X, X[:, 0], constraints=X[:, 1:] - 0.5)
    else:
        opt.tell(X, X)
    with pytest.raises(ValueError, match="thompson takes one objective and no constraints"):
        opt.ask()


def test_restarts_leave_a_solved_basin_and_the_plain_rule_is_selectable():
    rng = np.random.default_rng(0)
    closing_in = 0.3 + np.geomspace(0.1, 1e-4, 40)[:, None] * rng.uniform(-2, 2, (40, 5))
    X = np.vstack([rng.random((20, 5)), closing_in])
    y = 1e-3 * rng.normal(size=60) - np.exp(-5 * ((X - 0.3) ** 2).sum(axis=1))
    away = {}
    for restarts in (True, False):
        opt = TSRSROptimizer([(0, 1)] * 5, seed=0, restarts=restarts)
        opt.tell(X, y)
        away[restarts] = (np.linalg.norm(opt.ask(20) - 0.3, axis=1) > 0.2).sum()
    assert away[True] >= 10
    assert away[False] <= 3
