import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from optuna._hypervolume import compute_hypervolume
from scipy.optimize import approx_fprime, minimize

from tsrsr import Integer, Real
from tsrsr.benchmarks.measuring.published import PUBLISHED
from tsrsr.benchmarks.problems import boston
from tsrsr.benchmarks.problems.catalogue import PROBLEMS, SUITES
from tsrsr.benchmarks.problems.extensions import hypervolume
from tsrsr.benchmarks.problems.robot import push
from tsrsr.benchmarks.problems.task import from_unit, random_points, to_unit


def build(name, seed=0):
    return PROBLEMS[name].build(np.random.default_rng(seed))


def as_points(rows):
    return [{f"x{i}": value for i, value in enumerate(row)} for row in rows]


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_problem_evaluates_repeatably(name):
    task = build(name)
    points = random_points(task.space, 4, np.random.default_rng(0))
    values = task.evaluate(points)
    assert len(values) == 4
    assert np.isfinite(values).any()
    np.testing.assert_array_equal(values, build(name).evaluate(points))
    if name[-1].isdigit():
        assert len(task.space) == int(name.rsplit("-", 1)[1])


def test_the_paper_suite_is_the_papers():
    assert set(SUITES["paper"]) == {problem for problem, _ in PUBLISHED}
    assert len(SUITES["paper"]) == 12


@pytest.mark.parametrize("name", SUITES["practical"] + SUITES["moved"])
def test_the_seed_moves_the_function(name):
    points = random_points(build(name).space, 10, np.random.default_rng(0))
    assert np.nanmax(np.abs(build(name, 0).evaluate(points) - build(name, 1).evaluate(points))) > 0


@pytest.mark.parametrize(
    ("inputs", "disc"),
    [
        ((-3, -2, 10), (1.227, 0.818)),
        ((2.5, -4, 20), (-1.996, 3.193)),
        ((4, 4, 3), (0, 0)),
        ((-3, -2, 10, 1.0), (0.859, 1.100)),
        ((2.5, -4, 20, 2.5), (-2.547, 2.139)),
    ],
)
def test_robot_matches_the_authors_simulator(inputs, disc):
    assert push(*inputs) == pytest.approx(disc, abs=1e-3)


def test_robot_may_start_on_an_axis_or_the_origin():
    assert push(0, -3, 20)[1] > 1
    assert np.isfinite(push(0, 0, 20)).all()


def test_network_gradients_match_finite_differences():
    rng = np.random.default_rng(0)
    X, y, flat = rng.normal(size=(20, 3)), rng.normal(size=20), rng.normal(size=17)

    def unpack(w):
        return [w[:12].reshape(3, 4), w[12:16], w[16:]]

    expected = approx_fprime(flat, lambda w: np.mean((boston.predict(unpack(w), X)[0] - y) ** 2))
    found = np.concatenate([g.ravel() for g in boston.gradients(unpack(flat), X, y)])
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_network_beats_the_mean_price():
    point = {"units": 50, "learning_rate": 0.02, "weight_decay": 0.01, "momentum": 0.3}
    assert build("boston-4").evaluate([point])[0] < 25  # The prices' variance is 84.


@pytest.mark.parametrize("name", SUITES["constrained"])
def test_constrained_minimum_matches_slsqp(name):
    task = build(name)
    bounds = [(d.low, d.high) for d in task.space.values()]
    slack = {"type": "ineq", "fun": lambda x: -task.constraints(as_points([x]))[0]}
    starts = np.random.default_rng(0).uniform(*np.array(bounds).T, (20, len(bounds)))
    descents = [
        minimize(
            lambda x: task.evaluate(as_points([x]))[0],
            start,
            bounds=bounds,
            constraints=slack,
            tol=1e-12,
        )
        for start in starts
    ]
    assert min(d.fun for d in descents if d.success) == pytest.approx(task.minimum, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "sides", "rest"),
    [
        ("zdt2-5", [2000], [0] * 4),
        ("dtlz2-5", [45, 45], [0.5] * 3),
        ("branin-currin-2", [300] * 2, []),
    ],
)
def test_a_dense_front_nearly_reaches_the_largest_hypervolume(name, sides, rest):
    task = build(name)
    grid = np.stack(np.meshgrid(*(np.linspace(0, 1, n) for n in sides)), -1).reshape(-1, len(sides))
    values = task.evaluate(as_points([[*row, *rest] for row in grid]))
    assert 0.98 < hypervolume(values, task.reference) / -task.minimum < 1


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(0, 1000), st.integers(2, 4), st.integers(1, 15))
def test_hypervolume_matches_optuna(seed, objectives, n):
    values = np.random.default_rng(seed).random((n, objectives)).round(1)
    reference = np.full(objectives, 0.85)
    inside = values[np.all(values < reference, axis=1)]
    expected = compute_hypervolume(inside, reference) if len(inside) else 0
    assert hypervolume(values, tuple(reference)) == pytest.approx(expected)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.floats(0, 1), st.sampled_from([Real, Integer]), st.booleans())
def test_unit_scale_round_trips(u, kind, log):
    dimension = kind(1, 60, log=log)
    value = from_unit(dimension, u)
    assert 1 <= value <= 60
    assert from_unit(dimension, to_unit(dimension, value)) == pytest.approx(value)
