"""Each baseline against its definition, computed densely with scikit-learn's GP."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import chisquare, norm
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from tsrsr import GaussianProcess, Pool
from tsrsr.benchmarks.measuring.protocol import run_one
from tsrsr.benchmarks.methods import baselines
from tsrsr.benchmarks.methods.builds import Build
from tsrsr.benchmarks.methods.registry import GROUPS

NOISE = 0.1
MODEL = GaussianProcess(
    kernel="matern32", lengthscale=0.4, noise_std=NOISE, signal_std=1, mean=0, learn=False
)


class Case:
    """A finite set whose first rows are observed."""

    def __init__(self, seed, told=12, untried=60):
        self.rows = np.random.default_rng(seed).random((told + untried, 2))
        self.told = told
        self.y = 3 * np.sin(5 * self.rows[:told]).prod(axis=1)
        self.mean, self.covariance = self.posterior([])
        self.std = np.sqrt(np.diag(self.covariance))
        self.width = np.sqrt(0.2 * np.log(len(self.rows) * (told + 1) ** 2 * np.pi**2 / 0.6))

    def posterior(self, picks):
        """Refitted as if the picks had returned their means."""
        y = np.append(self.y, self.mean[picks] if picks else [])
        gp = GaussianProcessRegressor(Matern(0.4, nu=1.5), alpha=NOISE**2, optimizer=None)
        gp.fit(self.rows[[*range(self.told), *picks]], y)
        return gp.predict(self.rows, return_cov=True)

    def greedy(self, score, size=5):
        picks = []
        for _ in range(size):
            mean, covariance = self.posterior(picks)
            values = score(mean, np.sqrt(np.diag(covariance)), picks)
            values[[*range(self.told), *picks]] = -np.inf
            picks.append(int(values.argmax()))
        return picks

    def batches(self, rule, size, count=1):
        optimizer = (
            Build()
            .changed(rule=rule)
            .optimizer(
                Pool(self.rows),
                direction="maximize",
                seed=0,
                n_initial=0,
                model=MODEL,
                restarts=False,
            )
        )
        optimizer.tell(self.rows[: self.told], self.y)
        for _ in range(count):
            batch = optimizer.ask(size)
            optimizer.cancel(batch)
            yield [int(np.flatnonzero((self.rows == x).all(axis=1))[0]) for x in batch]

    def chance_of_maximum(self):
        rest = slice(self.told, None)
        draws = np.random.default_rng(0).multivariate_normal(
            self.mean[rest], self.covariance[rest, rest], 200_000
        )
        return np.bincount(draws.argmax(axis=1)) / len(draws)


def improvement(mean, std, incumbent):
    z = (mean - incumbent) / std
    return std * (norm.pdf(z) + z * norm.cdf(z))


def assert_distributed(batches, weights):
    counts = Counter(tuple(sorted(batch)) for batch in batches)
    assert set(counts) <= set(weights)
    expected = np.array(list(weights.values())) * counts.total() / sum(weights.values())
    assert chisquare([counts[key] for key in weights], expected).pvalue > 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_bucb(seed):
    case = Case(seed)
    expected = case.greedy(lambda mean, std, _: mean + case.width * std)
    assert next(case.batches(baselines.bucb, 5)) == expected


@pytest.mark.parametrize("seed", range(3))
def test_ucb_pe(seed):
    case = Case(seed)
    relevant = case.mean + 2 * case.width * case.std >= max(case.mean - case.width * case.std)
    assert not relevant[case.told :].all()
    expected = case.greedy(
        lambda mean, std, picks: std * relevant if picks else mean + case.width * std
    )
    assert next(case.batches(baselines.ucb_pe, 5)) == expected


@pytest.mark.parametrize("seed", range(3))
def test_kriging_believer(seed):
    case = Case(seed)
    expected = case.greedy(
        lambda mean, std, picks: improvement(mean, std, max([*case.y, *case.mean[picks]]))
    )
    assert next(case.batches(baselines.kriging_believer, 5)) == expected


def small_case():
    case = Case(6, told=3, untried=4)
    assert case.chance_of_maximum().min() > 0.03
    return case


def test_thompson_draws_from_the_chance_of_being_the_maximum():
    case = small_case()
    weights = {(case.told + i,): chance for i, chance in enumerate(case.chance_of_maximum())}
    assert_distributed(case.batches(baselines.thompson, 1, 500), weights)


def test_stochastic_policy_is_boltzmann_in_the_improvement():
    case = small_case()
    gains = improvement(case.mean, case.std, case.y.max())
    weights = {(i,): np.exp(np.log(3) * gains[i] / np.ptp(gains)) for i in range(3, 7)}
    assert_distributed(case.batches(baselines.stochastic_policy, 1, 500), weights)


def test_dpp_thompson_weights_batches_by_their_determinant():
    case = small_case()
    chance = dict(enumerate(case.chance_of_maximum(), start=case.told))
    weights = {
        (i, j): chance[i]
        * chance[j]
        * np.linalg.det(np.eye(2) + case.covariance[np.ix_([i, j], [i, j])] / NOISE**2)
        for i, j in combinations(chance, 2)
    }
    assert_distributed(case.batches(baselines.dpp_thompson, 2, 500), weights)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(-30, 30) | st.floats(-1e5, -30), st.floats(1e-3, 10))
def test_log_improvement_and_its_derivatives(z, std):
    def cost(mean, std):
        return baselines.negative_log_improvement(0.0, np.array(mean), np.array(std))

    value, by_mean, by_std = cost(z * std, std)
    if z < -1:
        integral = quad(lambda u: u * np.exp(-u - 0.5 * (u / z) ** 2), 0, np.inf)[0] / z**2
        expected = np.log(std * integral) + norm.logpdf(z)
    else:
        expected = np.log(improvement(z * std, std, 0))
    assert -value == pytest.approx(expected, rel=1e-7, abs=1e-7)
    h = 1e-5 * std
    slope = (cost(z * std + h, std)[0] - cost(z * std - h, std)[0]) / (2 * h)
    assert by_mean == pytest.approx(slope, rel=1e-3)
    slope = (cost(z * std, std + h)[0] - cost(z * std, std - h)[0]) / (2 * h)
    assert by_std == pytest.approx(slope, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("method", GROUPS["paper"])
def test_each_rule_beats_random_search_on_a_box(method):
    ours, random = (run_one("ackley-2", name, 0, rounds=12) for name in (method, "random"))
    assert ours.best[-1] < random.best[-1] / 2
