"""Wrong readings, penalties and lone hits: what is doubted, what is believed, and who sees it."""

import pickle

import numpy as np
import pytest

from tsrsr import Integer, Pool, TSRSROptimizer
from tsrsr.benchmarks import hartmann6

CUBE = [(0, 1)] * 3


def bowl(X):
    return ((np.atleast_2d(X) - 0.4) ** 2).sum(axis=1)


def told(X, y, **options):
    opt = TSRSROptimizer([(0, 1)] * X.shape[1], seed=0, **options)
    opt.tell(X, y)
    return opt


def spoilt(errors, seed=0, **options):
    X = np.random.default_rng(seed).random((50, 3))
    y = bowl(X)
    y[list(errors)] += list(errors.values())
    return X, told(X, y, **options)


def run(opt, function, rounds):
    for _ in range(rounds):
        X = opt.ask(4)
        opt.tell(X, function(X))
    return opt


def test_poor_wrong_readings_are_named_and_not_followed():
    assert spoilt({})[1].suspects() == []
    X, opt = spoilt({20: 2, 33: 4})
    assert opt.suspects() == [(20, 0, "contradicted"), (33, 0, "contradicted")]
    np.testing.assert_allclose(opt.predict(X[[20, 33]])[0], bowl(X[[20, 33]]), atol=0.05)
    opt.amend(20, y=bowl(X[20])[0])
    opt.withdraw(3)
    assert [suspect.row for suspect in opt.suspects()] == [33]


def test_a_suspect_names_its_objective():
    X = np.random.default_rng(0).random((40, 2))
    y = np.column_stack([bowl(X), X.sum(axis=1)])
    y[11, 1], y[5, 0] = 9, 1e12
    opt = told(X, y, direction=["minimize"] * 2)
    assert opt.suspects() == [(5, 0, "penalty"), (11, 1, "contradicted")]


@pytest.mark.parametrize(("n", "d", "seed"), [(24, 3, 0), (96, 2, 1), (96, 5, 2), (384, 2, 3)])
@pytest.mark.parametrize("noise", [0, 0.3])
def test_a_screen_s_lone_hit_is_recommended_and_followed_up(n, d, seed, noise):
    rng = np.random.default_rng(seed)
    X = rng.random((n, d))
    opt = told(X, 45 * (np.arange(n) == 9) + noise * rng.random(n), direction="maximize")
    assert opt.suspects() == [] and opt.recommend().x.tolist() == X[9].tolist()
    assert np.linalg.norm(opt.ask(8) - X[9], axis=1).min() < 0.1 * d**0.5


def test_a_hit_in_a_pool_has_its_neighbours_tried():
    rows = np.random.default_rng(0).random((400, 3))
    opt = TSRSROptimizer(Pool(rows), direction="maximize", seed=0)
    opt.tell(rows[:40], 45.0 * (np.arange(40) == 9))
    nearest = rows[40:][np.linalg.norm(rows[40:] - rows[9], axis=1).argmin()]
    assert opt.suspects() == [] and opt.ask(4)[0].tolist() == nearest.tolist()


def climbed(seed):
    rng = np.random.default_rng(seed)
    centre, X = rng.uniform(0.2, 0.8, 3), rng.random((40, 3))

    def peak(X):
        return np.round(60 * np.exp(-((X - centre) ** 2).sum(axis=1) / 0.01), 1)

    X = np.vstack([X[np.linalg.norm(X - centre, axis=1) > 0.25][:23], centre + 0.04])
    return run(told(X, peak(X), direction="maximize"), peak, 8).best.y


def test_a_confirmed_hit_is_climbed():
    """About one run in eight needs more rounds than these."""
    assert np.median([climbed(seed) for seed in range(7)]) > 55


@pytest.mark.parametrize("seed", range(4))
def test_a_hit_is_doubted_once_a_retest_has_failed(seed):
    X, opt = spoilt({7: -3}, seed)
    assert opt.suspects() == [] and opt.recommend().x.tolist() == X[7].tolist()
    opt.tell(X[7], bowl(X[7]))
    assert opt.suspects() == [(7, 0, "contradicted")] and bowl(opt.recommend().x) < 0.05
    assert opt.best == opt.history[7]


@pytest.mark.parametrize("is_real", [False, True])
def test_among_wrong_readings_a_hit_gets_one_retest(is_real):
    X, opt = spoilt({7: -3, 20: 2, 33: 4})
    assert (7, 0, "not retested") in opt.suspects()
    twin = pickle.loads(pickle.dumps(opt))
    picks = np.vstack([opt.ask(3), opt.ask(3)])
    assert (np.linalg.norm(picks - X[7], axis=1) < 0.01).tolist() == [True] + [False] * 5
    assert twin.ask(3).tolist() == picks[:3].tolist()
    opt.tell(picks[0], bowl(picks[0]) - 3 * is_real)
    assert ((7, 0, "contradicted") in opt.suspects()) != is_real
    assert (opt.recommend().y < -2) == is_real


def test_a_retest_keeps_to_the_restrictions_and_is_not_repeated_if_it_fails():
    X = np.random.default_rng(0).dirichlet([1, 1, 1], 50)
    y = bowl(X)
    y[[7, 20, 33]] += -3, 2, 4
    opt = TSRSROptimizer(dict.fromkeys("abc", (0, 1)), feasible=["a + b + c == 1"], seed=0)
    opt.tell([dict(zip("abc", x, strict=True)) for x in X], y)
    assert all(point["a"] == 0.9 for point in opt.ask(2, fixed={"a": 0.9}))
    for is_retest in (True, False):
        (point,) = opt.ask()
        assert sum(point.values()) == pytest.approx(1)
        assert (np.linalg.norm([*point.values()] - X[7]) < 0.01) == is_retest
        opt.tell(point, None)


def test_a_hit_that_no_ask_can_retest_is_believed():
    X = np.random.default_rng(0).integers(0, 20, (50, 3))
    y = bowl(X / 20)
    y[[7, 20, 33]] += -3, 2, 4
    opt = TSRSROptimizer([Integer(0, 19)] * 3)
    opt.tell(X, y)
    assert {33} <= {suspect.row for suspect in opt.suspects()} <= {20, 33}
    assert opt.recommend().x.tolist() == X[7].tolist()
    assert abs(opt.ask()[0] - X[7]).sum() == 1


@pytest.mark.parametrize("seed", range(5, 9))
@pytest.mark.parametrize("wall", [lambda b: 30 * b**12, lambda b: 8.0 * (b > 0.85)])
def test_poor_results_that_agree_are_believed(wall, seed):
    opt = run(TSRSROptimizer([(0, 1)] * 2, seed=seed), lambda X: X[:, 0] + wall(X[:, 1]), 6)
    X = np.array([[0.1, 0.95], [0.5, 0.99], [0.8, 0.92]])
    opt.tell(X, y := X[:, 0] + wall(X[:, 1]))
    assert opt.suspects() == [] and (opt.predict(X)[0] > y / 2).all()


def test_the_wells_of_a_clean_function_are_not_suspects():
    X = np.random.default_rng(0).random((170, 6))
    assert told(X, hartmann6()(X)).suspects() == []


@pytest.mark.parametrize("n_spread", [5, 15])
@pytest.mark.parametrize("n_relevant", [1, 3])
def test_a_converged_cluster_does_not_make_the_rest_penalties(n_spread, n_relevant):
    X = np.random.default_rng(0).uniform(0.2, 1, (n_spread + 30, 3))
    X[n_spread:, :n_relevant] *= 1e-6
    opt = told(X, X[:, :n_relevant].sum(axis=1))
    assert opt.suspects() == []
    assert opt.predict(X[0])[0] == pytest.approx([X[0, :n_relevant].sum()], abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_converged_run_still_knows_the_rest_of_its_space(seed):
    opt = run(TSRSROptimizer(CUBE, seed=seed), bowl, 12)
    assert opt.best.y < 1e-6 and opt.suspects() == []
    assert opt.predict([0.9, 0.1, 0.8])[0] == pytest.approx([0.5], abs=0.1)
    opt.change_space([(0.7, 1), (0, 1), (0, 1)])
    assert run(opt, bowl, 3).best.y < 0.091


def test_replicates_of_a_good_start_do_not_set_the_scale():
    X = np.vstack([[[0.4] * 3] * 3, np.random.default_rng(0).random((6, 3))])
    assert told(X, bowl(X) + 1e-6 * np.arange(9)).suspects() == []


@pytest.mark.parametrize(
    ("ordinary", "penalties"),
    [
        ([0, 1], np.geomspace(1e7, 1e12, 12)),
        ([*range(1, 12)], np.geomspace(1e7, 1e12, 12)),
        ([3, 7, 9], np.full(12, 1e12)),
        ([6, 7, 9], 1e300 + np.zeros(12)),
    ],
)
def test_penalties_of_any_size_are_told_from_ordinary_values(ordinary, penalties):
    y = penalties.copy()
    y[ordinary] = np.linspace(1, 9, len(ordinary))
    suspects = told(np.random.default_rng(0).random((12, 2)), y).suspects()
    assert suspects == [(row, 0, "penalty") for row in range(12) if row not in ordinary]
