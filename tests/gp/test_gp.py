"""The Gaussian process against scikit-learn, dense algebra and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern

from tsrsr import GaussianProcess, Real, TSRSROptimizer
from tsrsr.config import Config
from tsrsr.gp.correlations import CORRELATIONS
from tsrsr.gp.data import Data, Hyperparameters
from tsrsr.gp.fitting import fit
from tsrsr.gp.joint import JointPosterior
from tsrsr.gp.kernels import Kernel, Stationary
from tsrsr.gp.likelihood import Likelihood
from tsrsr.gp.model import Model
from tsrsr.gp.posterior import Posterior, cholesky, invert_lower, precision_from
from tsrsr.gp.priors import Prior, starting_values
from tsrsr.gp.sparse import SparsePosterior
from tsrsr.gp.trend import Trend
from tsrsr.gp.warping import Warp, median

ORACLES = {
    "matern32": lambda scale: Matern(scale, nu=1.5),
    "matern52": lambda scale: Matern(scale, nu=2.5),
    "rbf": RBF,
}
BOX = [(-2, 3), (10, 50)]
EVERY_TERM = (
    *("lengthscale", "variance", "noise", "shear"),
    *("additive_variance", "additive_lengthscale", "bowl_variance", "curvature_variance"),
)


def sample(n, seed=0):
    X = np.random.default_rng(seed).uniform(*np.transpose(BOX), (n, 2))
    return X, 40 + 3 * np.sin(2 * X[:, 0]) + X[:, 1] / 10


def make_data(X, y, groups=None):
    groups = np.arange(X.shape[1]) if groups is None else np.array(groups)
    free = np.full(groups.max() + 1, np.nan)
    return Data(
        X, y, np.full(len(y), np.nan), groups, free > 0, GaussianProcess(), free, y, Config()
    )


def rich_model(kernel, softness=None, n=25):
    rng = np.random.default_rng(1)
    X = rng.random((n, 4)) - 0.5
    data = make_data(X, np.sin(5 * X).sum(axis=1), groups=[0, 1, 1, 2])
    values = {
        name: (start + 0.3 * rng.normal(size=len(start))).tolist()
        for name, start in starting_values(EVERY_TERM, data).items()
    }
    return data, Hyperparameters(kernel, softness, values)


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
@pytest.mark.parametrize("kernel", ORACLES)
def test_pinned_posterior_matches_scikit_learn(kernel, direction):
    (X, y), (grid, _) = sample(30), sample(50, seed=1)
    model = GaussianProcess(
        kernel=kernel, lengthscale=[0.8, 15], noise_std=0.1, signal_std=2.5, mean=41
    )
    opt = TSRSROptimizer(BOX, model=model, direction=direction)
    opt.tell(X, y)
    oracle = GaussianProcessRegressor(6.25 * ORACLES[kernel]([0.8, 15]), alpha=0.01, optimizer=None)
    mean, std = oracle.fit(X, y - 41).predict(grid, return_std=True)
    np.testing.assert_allclose(opt.predict(grid), [mean + 41, std], rtol=1e-7)


def test_the_papers_model_with_known_noise_matches_scikit_learn():
    (X, y), (grid, _) = sample(30), sample(50, seed=1)
    noise = np.linspace(0.01, 1, 30)
    model = GaussianProcess(kernel="matern32", lengthscale=3, noise_std=1e-3, learn=False)
    opt = TSRSROptimizer(BOX, model=model)
    opt.tell(X, y, noise_std=noise)
    oracle = GaussianProcessRegressor(
        Matern(3, nu=1.5), alpha=(noise / y.std()) ** 2, optimizer=None, normalize_y=True
    )
    expected = oracle.fit(X, y).predict(grid, return_std=True)
    np.testing.assert_allclose(opt.predict(grid), expected, rtol=1e-7)


def test_a_log_parameters_lengthscale_is_in_log_units():
    x, grid = np.geomspace(1e-4, 1, 7), np.geomspace(1e-4, 1, 20)
    model = GaussianProcess(kernel="rbf", lengthscale={"lr": 2}, noise_std=0.1, learn=False)
    opt = TSRSROptimizer({"lr": Real(1e-4, 1, log=True)}, model=model)
    opt.tell({"lr": x}, np.sqrt(x))
    oracle = GaussianProcessRegressor(
        RBF(2), alpha=0.01 / np.sqrt(x).var(), optimizer=None, normalize_y=True
    ).fit(np.log(x)[:, None], np.sqrt(x))
    np.testing.assert_allclose(opt.predict({"lr": grid})[0], oracle.predict(np.log(grid)[:, None]))


@pytest.mark.parametrize("softness", [None, 0.1])
@pytest.mark.parametrize("kernel", ORACLES)
def test_likelihood_gradient_matches_finite_differences(kernel, softness):
    likelihood = Likelihood(*rich_model(kernel, softness))
    gradient, curvature = likelihood(likelihood.start)[1]()
    numeric = approx_fprime(likelihood.start, lambda values: likelihood(values)[0], 1e-6)
    np.testing.assert_allclose(gradient, numeric, atol=2e-4)
    assert np.linalg.eigvalsh(curvature).min() > 0


def test_kernel_derivative_products_match_finite_differences():
    data, form = rich_model("matern52")
    likelihood, w = Likelihood(data, form), np.linspace(-1, 2, len(data.y))
    _, derivatives = likelihood.kernel_and_noise(likelihood.start)[0].gram(data.X)
    found = derivatives(np.eye(len(w)), w) | {"noise": (None, np.zeros((len(w), 1)))}
    numeric = approx_fprime(
        likelihood.start, lambda v: likelihood.kernel_and_noise(v)[0].matrix(data.X, data.X) @ w
    )
    np.testing.assert_allclose(np.hstack([found[n][1] for n in EVERY_TERM]), numeric, atol=1e-5)


def test_likelihood_is_the_gaussian_density_with_the_warps_jacobian():
    data, form = rich_model("matern32", 0.1)
    likelihood = Likelihood(data, form)
    kernel, noise = likelihood.kernel_and_noise(likelihood.start)
    mean = np.full(len(data.y), Model(data, form).posterior.prior_mean)
    density = multivariate_normal(mean, kernel.matrix(data.X, data.X) + np.diag(noise))
    slope = (likelihood.warp.warp(data.y + 1e-7) - likelihood.warp.warp(data.y - 1e-7)) / 2e-7
    expected = -density.logpdf(likelihood.z) - np.log(slope).sum() - 12.5 * np.log(2 * np.pi)
    found = likelihood(likelihood.start)[0] - likelihood._prior(likelihood.start)[0]
    assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_prior_is_the_product_of_its_stated_densities(seed):
    data, config = rich_model("matern52")[0], Config()
    count = len(data.lengthscale)
    slots = {"lengthscale": slice(0, count), "variance": slice(count, count + 1)}
    prior = Prior(slots | {"noise": slice(count + 1, count + 2)}, data)
    reaches = starting_values(("lengthscale",), data)["lengthscale"]
    centre = np.append(reaches, np.log([config.variance, config.noise]))

    def log_density(offset):
        common = offset[:count].mean()
        scattered = stats.t(config.lengthscale_degrees, common, config.lengthscale_scatter)
        side = config.variance_scales[int(offset[count] > 0)]
        return (
            scattered.logpdf(offset[:count]).sum()
            + stats.norm.logpdf([common, offset[-1] / config.noise_spread]).sum()
            + stats.cauchy.logpdf(offset[count] / side)
        )

    offset = np.random.default_rng(seed).normal(0, 2, count + 2)
    offset[count] = abs(offset[count]) * (-1) ** seed
    expected = log_density(0 * offset) - log_density(offset)
    assert prior(centre + offset)[0] == pytest.approx(expected)


@pytest.mark.parametrize("n", [1, 2, 7, 30])
def test_the_median_is_numpys(n):
    values = np.random.default_rng(n).normal(size=n)
    assert median(values) == np.median(values)


@pytest.mark.parametrize("kernel", ORACLES)
def test_conditioned_variance_and_input_gradients(kernel):
    data, form = rich_model(kernel)
    posterior, rng = Model(data, form).posterior, np.random.default_rng(2)
    candidates, extra = rng.random((40, 4)) - 0.5, rng.random((5, 4)) - 0.5
    conditioned = JointPosterior(posterior, candidates).conditioned(5)
    for rows in (extra[:3], extra[3:4], extra[4:]):
        conditioned.add(rows)

    X, k = np.vstack([data.X, extra]), posterior.kernel.matrix
    cross = k(X, candidates)
    solved = np.linalg.solve(k(X, X) + posterior.next_noise * np.eye(len(X)), cross)
    variance = np.diag(k(candidates, candidates) - cross.T @ solved)
    np.testing.assert_allclose(conditioned.variance, variance, rtol=1e-7)

    x = candidates[0]
    mean, std, *gradients = conditioned.at(x)
    assert (mean, std**2) == pytest.approx((posterior.mean(x[None])[0], variance[0]))
    numeric = approx_fprime(x, lambda z: np.array(conditioned.at(z)[:2]), 1e-7)
    np.testing.assert_allclose(gradients, numeric, atol=1e-4)
    np.testing.assert_allclose(posterior.mean_with_gradient(x)[1], numeric[0], atol=1e-4)


@pytest.mark.parametrize("at_once", [0, 150])
@pytest.mark.parametrize("dim", [2, 10])
@pytest.mark.parametrize("kernel", ORACLES)
def test_conditioning_on_points_that_crowd_noiseless_observations(kernel, dim, at_once):
    rng = np.random.default_rng(0)
    X = 0.3 + rng.normal(size=(700, dim)) * 10 ** rng.uniform(-7, -0.5, (700, 1))
    candidates, lengthscale = rng.random((50, dim)), np.full(dim, 0.3)
    prior = Kernel([Stationary(CORRELATIONS[kernel], 1.0, lengthscale, np.arange(dim))])
    posterior = Posterior(prior, X[:400], np.zeros(400), np.full(400, 1e-14), 1e-14)
    conditioned = JointPosterior(posterior, candidates).conditioned(300)
    for rows in np.split(X[400:], range(at_once + 1, 300)):
        conditioned.add(rows)

    def oracle(noise):
        gp = GaussianProcessRegressor(ORACLES[kernel](lengthscale), alpha=noise, optimizer=None)
        return gp.fit(X, np.zeros(700)).predict(candidates, return_std=True)[1] ** 2

    # Rounding forces some jitter, so the answer lies between those for two tiny noises.
    for variance in (conditioned.variance, [conditioned.at(x)[1] ** 2 for x in candidates]):
        assert np.all(variance >= 0.5 * oracle(1e-12) - 1e-9)
        assert np.all(variance <= 1.01 * oracle(1e-7))


@pytest.mark.parametrize("n", [1, 100, 101, 257, 403])
def test_inverses_of_any_size_match_numpy(n):
    root = np.random.default_rng(n).normal(size=(n, n))
    K = root @ root.T + np.eye(n)
    inverse = invert_lower(cholesky(K, 0.0, K.diagonal())[0])
    assert inverse == pytest.approx(np.linalg.inv(np.linalg.cholesky(K)), abs=1e-9)
    assert precision_from(inverse) == pytest.approx(np.linalg.inv(K), abs=1e-9)


def test_sparse_posterior_matches_dense_fitc_and_is_exact_with_every_row():
    data, form = rich_model("matern52", n=60)
    k = Model(data, form).posterior.kernel
    X, y, noise, grid = data.X, data.y, np.full(60, 0.05), data.X[:10] + 0.03
    exact = Posterior(k, X, y, noise, 0.05).predict(grid)
    every_row = SparsePosterior(k, X, y, noise, 0.05, None, np.arange(60)).predict(grid)
    np.testing.assert_allclose(every_row, exact, atol=1e-6)

    def low_rank(A, B):
        return k.matrix(A, X[:20]) @ np.linalg.solve(k.matrix(X[:20], X[:20]), k.matrix(X[:20], B))

    C, cross = low_rank(X, X), low_rank(grid, X)
    np.fill_diagonal(C, k.diagonal(X) + noise)
    variance = k.diagonal(grid) - np.diag(cross @ np.linalg.solve(C, cross.T))
    found = SparsePosterior(k, X, y, noise, 0.05, 0.0, np.arange(20)).predict(grid)
    np.testing.assert_allclose(found, [cross @ np.linalg.solve(C, y), variance**0.5], atol=1e-6)


@pytest.mark.parametrize("noise", [0.0, 0.5])
def test_many_observations_are_all_put_to_use(noise):
    (X, y), (grid, truth) = sample(3000), sample(200, seed=1)
    opt = TSRSROptimizer(BOX, seed=0)
    opt.tell(X, y + noise * np.random.default_rng(0).normal(size=len(y)))
    assert np.sqrt(np.mean((opt.predict(grid)[0] - truth) ** 2)) < 1e-3 + 0.12 * noise
    assert opt.ask(3).shape == (3, 2)


@pytest.mark.parametrize("softness", [None, 1.0, 0.1])
@pytest.mark.parametrize("scale", [1e-30, 1.0, 1e300])
def test_warp_is_increasing_standardised_and_invertible(softness, scale):
    y = scale * np.sort(np.random.default_rng(0).normal(size=20))
    warp = Warp(y, softness)
    z = warp.warp(y)
    assert (np.diff(z) > 0).all()
    assert (z.mean(), z.std()) == pytest.approx((0, 1))
    np.testing.assert_allclose(warp.unwarp(z), y, rtol=1e-10)


def test_fit_recovers_the_noise_and_the_relevant_input():
    rng = np.random.default_rng(0)
    X = rng.random((120, 3)) - 0.5
    data = make_data(X, np.sin(9 * X[:, 0]) + 0.1 * rng.normal(size=120))
    model = Model(data, fit(data, None).hyperparameters)
    noise = model.posterior.next_noise**0.5 / np.ptp(model.posterior.y) * np.ptp(data.y)
    assert noise == pytest.approx(0.1, rel=0.25)
    grid = np.array([[0.1, -0.4, 0.4], [0.1, 0.4, -0.4]])
    np.testing.assert_allclose(model.predict(grid)[0], np.sin(0.9), atol=0.1)


@pytest.mark.parametrize(
    ("function", "term"),
    [
        (lambda X: -((X @ [[3, 1, 0], [1, -2, 1], [0, 1, 1]]) ** 2).sum(axis=1), "bowl_variance"),
        (lambda X: np.sin(25 * X).sum(axis=1), "additive_variance"),
        (lambda X: np.sin(9 * X.sum(axis=1)), "shear"),
    ],
)
def test_the_evidence_finds_the_structure(function, term):
    X = np.random.default_rng(0).random((80, 3)) - 0.5
    assert term in fit(make_data(X, function(X)), None).hyperparameters.values


def test_the_terms_for_categories_and_related_studies_match_finite_differences():
    rng = np.random.default_rng(0)
    X, x, groups = rng.random((12, 3)) - 0.5, rng.random(3) - 0.5, np.arange(3)
    smooth = Kernel([Stationary(CORRELATIONS["rbf"], 1.0, np.full(2, 0.5), np.arange(2))])
    source = Posterior(smooth, X[:, :2], rng.normal(size=12), np.full(12, 0.1), 0.1)
    trend = Trend([source], [np.arange(2)], X[:1])
    y = rng.normal(size=12)
    data = replace(make_data(X, y), categories=groups > 0, extra_std=rng.random(12), trend=trend)
    names = ("lengthscale", "variance", "noise", "effect_variance")
    form = Hyperparameters("matern52", None, starting_values(names, data))
    likelihood, posterior = Likelihood(data, form), Model(data, form).posterior

    def slopes(function, at):
        return [(function(at + h) - function(at - h)) / 2e-4 for h in 1e-4 * np.eye(len(at))]

    expected = slopes(lambda values: likelihood(values)[0], likelihood.start)
    np.testing.assert_allclose(likelihood(likelihood.start)[1]()[0], expected, atol=1e-4)
    expected = slopes(lambda point: posterior.mean(point[None])[0], x)
    np.testing.assert_allclose(posterior.mean_with_gradient(x)[1], expected, atol=1e-3)
