"""The rule and its goals on a model that is not ours: Bayesian polynomial regression."""

import numpy as np
import pytest

from tsrsr.config import Config
from tsrsr.search.batch import Batch, Candidates
from tsrsr.search.front import Front
from tsrsr.search.maximum import Maximum
from tsrsr.search.restricted import make_region
from tsrsr.search.rule import ts_rsr
from tsrsr.space import make_space

NOISE, POWERS = 0.01, np.arange(7)
SPACE = make_space([(0, 1)])
GRID = np.linspace(0, 1, 41)[:, None]


def basis(points):
    return (2 * points) ** POWERS


def covariance(points):
    """Of the coefficients, whose prior is standard normal."""
    return np.linalg.inv(np.eye(len(POWERS)) + basis(points).T @ basis(points) / NOISE**2)


class Polynomial:
    def __init__(self, points, y):
        self.points = points
        self.weights = covariance(points) @ basis(points).T @ y / NOISE**2

    def mean(self, points):
        return basis(points) @ self.weights

    def joint(self, points):
        return AtCandidates(self, points)

    def warp(self, y):
        return y

    unwarp = warp


class AtCandidates:
    """Serves as the joint belief, and as the conditioned one."""

    def __init__(self, model, candidates):
        self.model, self.candidates, self.seen = model, candidates, model.points
        self.mean, self.std = model.mean(candidates), np.sqrt(self.variance)

    @property
    def variance(self):
        return np.diag(basis(self.candidates) @ covariance(self.seen) @ basis(self.candidates).T)

    def sample(self, indices, count, rng):
        weights = rng.multivariate_normal(self.model.weights, covariance(self.seen), count)
        return weights @ basis(self.candidates[indices]).T

    def conditioned(self, capacity):
        return AtCandidates(self.model, self.candidates)

    def add(self, points):
        self.seen = np.vstack([self.seen, points])

    def at(self, x):
        row, slope = basis(x), 2 * POWERS * (2 * x) ** (POWERS - 1).clip(0)
        pull = covariance(self.seen) @ row
        std = np.sqrt(row @ pull)
        weights = self.model.weights
        return row @ weights, std, np.array([slope @ weights]), np.array([slope @ pull / std])


def next_batch(X, outputs, make_goal, rng):
    models = [Polynomial(SPACE.features(X), y) for y in outputs]
    region, joints = (
        make_region(SPACE, {}, (), Config()),
        [m.joint(SPACE.features(GRID)) for m in models],
    )
    candidates = Candidates(
        region, GRID, GRID[:0], joints, region.allows, lambda x: np.full(1, 0.02)
    )
    batch = Batch(candidates, X, X[:0], 3)
    ts_rsr(make_goal(models), batch, rng)
    return np.array(batch.picks)


def hill(X):
    return -((2 * X[:, 0] - 1.426) ** 2)


@pytest.mark.parametrize("seed", range(3))
def test_the_rule_finds_its_maximum_between_the_candidates(seed):
    rng, X = np.random.default_rng(seed), np.array([[0.1], [0.3]])
    for _ in range(5):
        X = np.vstack([X, next_batch(X, [hill(X)], lambda _: Maximum(Config()), rng)])
    assert len(np.unique(X)) == 17 and not np.isin(X[2:], GRID).all()
    assert X[hill(X).argmax(), 0] == pytest.approx(0.713, abs=0.01)


def test_the_rule_keeps_to_its_constraint():
    rng, X = np.random.default_rng(0), np.array([[0.1], [0.9]])
    for _ in range(6):
        y, slack = hill(X), 0.51 - X[:, 0]

        def goal(models, y=y, slack=slack):
            return Front(models, y[slack >= 0, None], np.ptp(y, keepdims=True), Config())

        X = np.vstack([X, next_batch(X, [y, slack], goal, rng)])
    assert X[X <= 0.51].max() == pytest.approx(0.51, abs=0.01)
