import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize, rosen

from tsrsr import benchmarks
from tsrsr.benchmarks.problems import practical

KNOWN_MINIMA = [
    (benchmarks.ackley(2), 0),
    (benchmarks.ackley(3), 0),
    (benchmarks.rosenbrock(2), 0),
    (benchmarks.rosenbrock(5), 0),
    (benchmarks.bird(), -106.7645367),
    (benchmarks.branin(), 0.3978874),
    (benchmarks.hartmann6(), -3.3223680),
    (benchmarks.griewank(8), 0),
    (benchmarks.griewank(8, paper_variant=True), 0),
    (benchmarks.michalewicz(2), -1.8013034),
    (benchmarks.michalewicz(10), -9.6601517),
    (benchmarks.levy(1), 0),
    (benchmarks.levy(4), 0),
    (benchmarks.rastrigin(3), 0),
]


def uniform(f, n, seed=0):
    return np.random.default_rng(seed).uniform(*np.array(f.bounds).T, (n, len(f.bounds)))


def assert_minimum_is_global(f, seed=0):
    low, high = np.array(f.bounds).T
    assert np.all((low <= f.minimizer) & (f.minimizer <= high))
    nearby = np.clip(f.minimizer + 1e-4 * (uniform(f, 200, seed) - (low + high) / 2), low, high)
    assert np.nanmin(f(np.vstack([uniform(f, 2000, seed), nearby]))) >= f.minimum - 1e-10


@pytest.mark.parametrize(("f", "minimum"), KNOWN_MINIMA, ids=lambda f: getattr(f, "name", ""))
def test_minimum_is_the_published_one(f, minimum):
    assert f.minimum == pytest.approx(minimum, abs=1e-7)
    assert_minimum_is_global(f)
    assert minimize(f, f.minimizer, bounds=f.bounds).fun > f.minimum - 1e-10


@pytest.mark.parametrize("f", [f for f, _ in KNOWN_MINIMA], ids=lambda f: f.name)
def test_rows_and_single_points_agree(f):
    X = uniform(f, 5)
    singles = [f(list(x)) for x in X]
    assert all(type(value) is float for value in singles)
    np.testing.assert_allclose(f(X), singles)
    assert f(X[:0]).shape == (0,)


@pytest.mark.parametrize(
    ("f", "x", "value"),
    [
        (benchmarks.ackley(2), [1, 1], 20 - 20 * np.exp(-0.2)),
        (benchmarks.bird(), [0, 0], np.e),
        (benchmarks.bird(), [-1.582142, -3.130247], -106.7645367),
        (benchmarks.branin(), [3 * np.pi, 2.475], 0.3978874),
        (benchmarks.hartmann6(), [0.5] * 6, -0.5053150),
        (benchmarks.griewank(2), [0, np.pi * 2**0.5], 2 + 2 * np.pi**2 / 4000),
        (benchmarks.griewank(2, paper_variant=True), [0, np.pi], 1 + np.pi**2 / 4000),
        (benchmarks.levy(2), [5, 5], 2 + 10 * np.sin(1) ** 2),
        (benchmarks.rastrigin(2), [0.5, 1], 21.25),
        (benchmarks.rosenbrock(3), [0.3, -1, 2], rosen([0.3, -1, 2])),
    ],
)
def test_values_away_from_the_minimiser(f, x, value):
    assert f(x) == pytest.approx(value, abs=1e-6)


def test_prior_draws_have_the_rbf_covariance():
    draws = [benchmarks.gp_prior([(0, 0.1)], lengthscale=0.5, seed=seed) for seed in range(60)]
    grid = np.arange(0, 50, 0.5)[:, None]
    values = np.array([f(grid) for f in draws])
    assert values.mean() == pytest.approx(0, abs=0.06)
    for lag in range(3):
        covariance = np.mean(values[:, lag:] * values[:, : len(grid) - lag])
        assert covariance == pytest.approx(np.exp(-(lag**2) / 2), abs=0.08)


def test_prior_draw_knows_its_minimum():
    assert_minimum_is_global(benchmarks.gp_prior([(0, 1)] * 2, lengthscale=0.15, seed=3))


@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.integers(0, 2**32))
def test_practical_functions_know_their_minima(seed):
    rng = np.random.default_rng(seed)
    for f in [
        practical.ellipsoid(6, 1e4, rng),
        practical.plateaus(5, rng),
        practical.creases(3, rng),
        practical.wells(2, rng),
        practical.failing(4, rng),
        practical.embedded(benchmarks.branin(), 50, rng),
        practical.moved_copy(benchmarks.rosenbrock(4), rng, 0.4),
    ]:
        assert np.isfinite(f.minimum)
        assert_minimum_is_global(f, seed)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: benchmarks.bird()([1, 2, 3]), r"shape \(3,\)"),
        (lambda: benchmarks.ackley(0), "dim is 0"),
        (lambda: benchmarks.levy(2.5), "dim is 2.5"),
        (lambda: benchmarks.rosenbrock(1), "at least 2"),
        (lambda: benchmarks.gp_prior([(1, 0)], lengthscale=1), "low < high"),
        (lambda: benchmarks.gp_prior([(0, 1)], lengthscale=0), "lengthscale is 0"),
        (lambda: benchmarks.gp_prior([(0, 1)] * 9, lengthscale=0.1), "fewer inputs"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_import_needs_no_extra():
    extras = {"sklearn", "optuna", "torch", "matplotlib", "Box2D", "pandas"}
    code = f"import sys, tsrsr.benchmarks; print(sorted({extras} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
