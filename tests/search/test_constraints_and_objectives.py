"""Known constraints, measured constraints, and several objectives."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.stats import norm

from tsrsr import Categorical, Integer, Pool, TSRSROptimizer
from tsrsr.config import Config
from tsrsr.search.front import Front
from tsrsr.search.rule import regret_to_sigma

pytestmark = pytest.mark.filterwarnings("error")
SQUARE = [(0, 1)] * 2
BOTH = ["minimize", "minimize"]


def outside_disc(X, radius):
    return np.linalg.norm(X - 0.7, axis=-1) - radius


@pytest.mark.parametrize("design", ["sobol", "random", "max_variance"])
def test_a_known_constraint_with_a_one_percent_share_is_never_broken(design):
    radius = np.sqrt(0.01 / np.pi)
    opt = TSRSROptimizer(
        SQUARE, feasible=lambda x: outside_disc(x, radius) <= 0, seed=0, initial_design=design
    )
    for _ in range(6):
        X = opt.ask(4)
        assert (outside_disc(X, radius) <= 0).all()
        opt.tell(X, X.sum(axis=1))
    assert opt.best.y == pytest.approx(1.4 - radius * np.sqrt(2), abs=3e-3)


def test_a_known_constraint_on_a_pool_uses_up_the_feasible_rows():
    opt = TSRSROptimizer(Pool(np.arange(100)), feasible=lambda x: x[0] % 10 == 0, seed=0)
    for _ in range(5):
        X = opt.ask(2)
        opt.tell(X, X)
    assert sorted(seen.y for seen in opt.history) == list(range(0, 100, 10))
    with pytest.warns(UserWarning, match="replicates"):
        assert (opt.ask(3) % 10 == 0).all()


def test_nothing_feasible_is_an_error_that_changes_nothing():
    opt = TSRSROptimizer(SQUARE, feasible=lambda x: False)
    with pytest.raises(RuntimeError, match="No feasible point"):
        opt.ask(2)
    assert len(opt.pending) == 0


def test_it_finds_a_small_feasible_set_and_then_the_optimum_on_its_edge():
    opt = TSRSROptimizer(SQUARE, seed=0)
    for i in range(12):
        X = opt.ask(4)
        opt.tell(X, X.sum(axis=1), constraints=outside_disc(X, 0.03))
        if i == 0:
            assert opt.best is opt.recommend() is None
    assert opt.best.y == pytest.approx(1.4 - 0.03 * np.sqrt(2), abs=2e-3)
    assert outside_disc(opt.best.x, 0.03) <= 0
    assert outside_disc(opt.recommend().x, 0.03) <= 0


@pytest.mark.parametrize("scales", [(1, 1), (1e-6, -1e9)])
def test_a_concave_front_is_covered_whatever_the_scales(scales):
    directions = ["minimize" if scale > 0 else "maximize" for scale in scales]
    opt = TSRSROptimizer(SQUARE, direction=directions, seed=0)
    for _ in range(10):
        X = opt.ask(4)
        opt.tell(X, np.column_stack([X[:, 0], 1 - X[:, 0] ** 2 + (X[:, 1] - 0.4) ** 2]) * scales)
    front = np.array([seen.x for seen in opt.pareto_front])
    on_front = np.sort(front[abs(front[:, 1] - 0.4) < 0.05, 0])
    assert np.diff([0, *on_front, 1]).max() < 0.2
    mean, std = opt.predict([0.5, 0.4])
    assert std.shape == (1, 2)
    np.testing.assert_allclose(mean[0] / scales, [0.5, 0.75], atol=0.01)


def test_everything_at_once():
    space = {"x": (0, 1), "k": Integer(0, 4), "c": Categorical(["good", "bad", "crash"])}
    opt = TSRSROptimizer(space, direction=BOTH, feasible=lambda p: p["k"] != 2, seed=0)
    opt.ask(3)
    for _ in range(40):
        opt.ask()
        p = opt.pending[0]
        if p["c"] == "crash":
            opt.tell(p, None)
        else:
            y = [p["x"], 1 - p["x"] ** 2 + p["k"] / 4 + (p["c"] == "bad")]
            opt.tell(p, y, constraints=[p["x"] - 0.8, 0.1 - p["x"]])
    assert all(seen.x["k"] != 2 for seen in opt.history)
    assert all(0.1 <= seen.x["x"] <= 0.8 for seen in opt.pareto_front)
    assert sum(seen.x["k"] == 0 and seen.x["c"] == "good" for seen in opt.pareto_front) >= 10


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3, st.integers(-2, 1)), max_size=12))
def test_pareto_front_matches_its_definition(rows):
    opt = TSRSROptimizer([(0, 20)], direction=["minimize", "maximize", "minimize"])
    for i, (a, b, c, constraint) in enumerate(rows):
        opt.tell(i, [a, -b, c], constraints=constraint)
    feasible = {i: np.array(row[:3]) for i, row in enumerate(rows) if row[3] <= 0}
    expected = [
        i
        for i, y in feasible.items()
        if not any((other <= y).all() and (other < y).any() for other in feasible.values())
    ]
    assert [seen.x[0] for seen in opt.pareto_front] == expected


def test_the_composed_score_is_the_joint_chance_and_has_the_right_gradient():
    unwarped = SimpleNamespace(warp=lambda y: y)
    goal = Front([unwarped] * 3, np.zeros((1, 2)), np.ones(2), Config())
    score = partial(regret_to_sigma, goal, np.array([1.0, -0.5, 0.2]))
    mean, std = np.array([0.3, 0.1, -4.0]), np.array([0.5, 1.0, 0.4])
    value, by_mean, by_std = score(mean, std)
    powers = [1, 1, Config().constraint_caution]
    assert value == pytest.approx(-norm.logsf([1.0, -0.5, 0.2], mean, std) * powers)
    numeric = approx_fprime(np.append(mean, std), lambda v: score(v[:3], v[3:])[0].sum())
    np.testing.assert_allclose(np.append(by_mean, by_std), numeric, rtol=1e-4)


def test_unknown_and_infinite_constraint_values():
    opt = TSRSROptimizer(SQUARE, seed=0, n_initial=3)
    X = opt.ask(5)
    opt.tell(X, [1, 2, 3, 4, 5], constraints=[np.nan, np.inf, None, -np.inf, -1])
    assert opt.best.y == 4
    assert np.isfinite(opt.ask(2)).all()


def test_constraints_must_be_told_consistently():
    opt = TSRSROptimizer(SQUARE)
    opt.tell([0, 0], None)
    opt.tell([0, 1], 1.0, constraints=[-1, -2])
    with pytest.raises(ValueError, match="earlier points had 2"):
        opt.tell([1, 1], 1.0)
    with pytest.raises(ValueError, match="needs 2"):
        opt.tell([1, 1], 1.0, constraints=[1, 2, 3])
    assert len(opt.history) == 2


def test_best_with_several_objectives_points_to_the_front():
    with pytest.raises(ValueError, match="pareto_front"):
        _ = TSRSROptimizer(SQUARE, direction=BOTH).best
