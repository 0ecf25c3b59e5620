"""CloseTo: the measured value is modelled, and its distance is what counts."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.stats import foldnorm

from tsrsr import Categorical, CloseTo, Integer, JournalError, TSRSROptimizer, minimize, plots
from tsrsr.optimizer import view_of
from tsrsr.search.closeness import folded

BOX = [(0, 1)] * 3


def acidity(X):
    return 5 + 3 * X[:, 0] + 2 * np.sin(3 * X[:, 1]) - X[:, 2]


def run(function, direction, rounds=6, seed=0, **options):
    opt = TSRSROptimizer(BOX, direction=direction, seed=seed, **options)
    for _ in range(rounds):
        X = opt.ask(4)
        opt.tell(X, function(X))
    return opt


@given(st.floats(-30, 30), st.floats(0.5, 10))
def test_the_moments_are_a_folded_normals(miss, std):
    oracle = foldnorm(abs(miss) / std, scale=std)
    assert folded(miss, std)[:2] == pytest.approx((oracle.mean(), oracle.std()), rel=1e-6)


def test_the_gradients():
    model = view_of(run(acidity, CloseTo(7.4), 2)).beliefs().outputs[0]
    points = np.random.default_rng(0).random((8, 3)) - 0.5
    belief = model.joint(points).conditioned(2)
    belief.add(points[:2] + 0.1)
    for x, variance in zip(points, belief.variance, strict=True):
        assert belief.at(x)[1] ** 2 == pytest.approx(variance, rel=1e-5)
        for k in (0, 1):
            numeric = approx_fprime(x, lambda x, k=k: belief.at(x)[k], 1e-6)
            assert belief.at(x)[k + 2] == pytest.approx(numeric, abs=1e-3, rel=1e-2)


@pytest.mark.parametrize("seed", range(3))
def test_a_target_is_hit_and_reported_as_measured(seed):
    opt = run(acidity, CloseTo(7.4), seed=seed)
    assert opt.best.y == pytest.approx(7.4, abs=1e-3) == opt.recommend().y
    assert opt.predict([[0.5, 0.5, 0.5]])[0] == pytest.approx(8, abs=0.3)
    assert opt.direction == CloseTo(7.4) and "close to 7.4" in repr(opt) and opt.suspects() == []
    line = plots.plot_convergence(opt).lines[0].get_ydata()
    assert (np.diff(abs(line - 7.4)) <= 0).all() and line[-1] == opt.best.y
    assert opt.possible_gain() <= abs(opt.best.y - 7.4)


@pytest.mark.parametrize(("target", "nearest"), [(20, 10), (-3, 4)])
def test_a_target_out_of_reach(target, nearest):
    assert run(acidity, CloseTo(target)).best.y == pytest.approx(nearest, abs=0.3)


def test_a_target_among_objectives():
    opt = run(lambda X: np.column_stack([acidity(X), X[:, 0]]), [CloseTo(8), "minimize"], 10)
    losses = np.array([[abs(each.y[0] - 8), each.y[1]] for each in opt.history])
    beaten = [((losses <= row).all(1) & (losses < row).any(1)).any() for row in losses]
    assert opt.pareto_front == [o for o, b in zip(opt.history, beaten, strict=True) if not b]
    assert ((losses[:, 0] < 0.05) & (losses[:, 1] < 0.4)).any()
    assert plots.plot_pareto(opt).get_xlabel() == "value_0 (close to 8)"


def test_with_a_constraint_failures_a_penalty_and_discrete_parameters():
    space = {"x": (0, 1), "n": Integer(0, 5), "kind": Categorical(["a", "b", "c"])}
    opt = TSRSROptimizer(space, direction=CloseTo(3.3), seed=0)
    opt.tell({"x": 1, "n": 5, "kind": "b"}, 1e12, constraints=[1])
    for _ in range(8):
        points = opt.ask(4)
        y = [None if p["kind"] == "c" else 2 * p["x"] + p["n"] for p in points]
        opt.tell(points, y, constraints=[[p["x"] - 0.4] for p in points])
    assert opt.best.x["n"] == 3 and opt.best.y == pytest.approx(3.3, abs=0.01)


def test_a_journal_and_a_pickle(tmp_path):
    opt = run(acidity, CloseTo(7.4), 3, journal=(path := tmp_path / "run.jsonl"))
    twins = pickle.loads(pickle.dumps(opt)), TSRSROptimizer.load(path)
    assert all(twin.best == opt.best for twin in twins)
    assert np.array_equal(*(twin.ask(2) for twin in twins))
    with pytest.raises(JournalError, match=r"close to 7\.4, not close to 7"):
        TSRSROptimizer(BOX, direction=CloseTo(7), journal=path)


def test_minimize_stops_near_enough_and_lets_trainings_finish():
    def titrate(x):
        yield from [0, 1, acidity(x[None])[0]]

    result = minimize(titrate, BOX, direction=CloseTo(7.4), target=7.41, seed=0)
    assert abs(result.fun - 7.4) <= 0.01 and result.nfev < 30


def test_what_needs_a_direction_is_refused():
    opt = run(acidity, CloseTo(7.4), 2)
    with pytest.raises(ValueError, match="minimise or maximise"):
        opt.report(opt.ask()[0], 1.0, 1)
    with pytest.raises(ValueError, match="minimise or maximise"):
        TSRSROptimizer(BOX).learn_from(opt)
    with pytest.raises((TypeError, ValueError), match="CloseTo's target"):
        CloseTo(np.nan)
